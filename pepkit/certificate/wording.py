"""A method's theorem in plain text, in parts. An algorithm's is read from its coefficients."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from pepkit.certificate.closed_form import closed_form
from pepkit.certificate.stated_algorithm import encode_algorithm, fits_a_setting
from pepkit.methods.catalogue import is_named
from pepkit.methods.method import Method
from pepkit.methods.recurrence import Call, Coefficient, Combination, Phase, Recurrence, lone_index
from pepkit.rationals import exact_text

_LONGEST_INLINE = 12  # characters of a number that is written inside a formula


@dataclass(frozen=True)
class Block:
    """What the steps k = first..last do."""

    first: int
    last: int
    lines: Sequence[str]
    #: The coefficients that the lines use by name, such as `a` or `a_k`, with their values.
    coefficients: Mapping[str, Coefficient]


@dataclass(frozen=True)
class Wording:
    title: str
    parameters: Mapping[str, Fraction]
    hypothesis: str
    #: How the state begins, where the blocks do not say.
    start: str
    blocks: Sequence[Block]
    measure: str
    initial: str
    #: Whether the bound is `tau * initial`, or `tau` if `initial <= 1`.
    homogeneous: bool
    #: The user's own names among the words.
    names: tuple[str, ...] = ()

    @property
    def factor(self) -> str:
        """The initial error, in brackets unless it is a norm."""
        return self.initial if self.initial.startswith("|") else f"({self.initial})"


def error_text(method: Method, index: str) -> str:
    """The measure, at the index "n", or the initial error, at "0"."""
    setting, notation = method.definition.setting, method.notation
    error = method.measure if index == "n" else method.initial
    assert setting is not None and notation is not None and error is not None
    return setting.error_text(error, notation, index)


class _PhaseWriter:
    def __init__(self, method: Method, phase: Phase, first: int, anchors: set[int]) -> None:
        recurrence, setting = _phases(method), method.definition.setting
        assert recurrence is not None and setting is not None
        self._recurrence, self._setting, self._first = recurrence, setting, first
        self._points = recurrence.unused_letters("wuvsrpq", method.parameters)
        self._letters = recurrence.unused_letters("abcde", method.parameters)
        self._coefficients: dict[str, Coefficient] = {}
        self._lines: list[str] = []
        state = recurrence.state
        self._known = [
            f"{state[0]}_0" if i in anchors else f"{name}_{{k-1}}" for i, name in enumerate(state)
        ]
        #: The new state that is still to be written.
        self._pending = {i: c for i, c in enumerate(phase.state) if i not in anchors}
        for position, call in enumerate(phase.calls, 1):
            is_measured = setting.family == "proximal" and position == len(phase.calls)
            self._known.append(self._answer(call, is_measured))
        if setting.family == "proximal" and not phase.calls and first > 1:
            residual = f"{recurrence.oracles[0]}~{state[0]}"
            self._lines.append(f"{residual}_k = {residual}_{{k-1}}")
        self._new_state()
        self.block = Block(first, first + phase.length - 1, self._lines, self._coefficients)

    def _scalar(self, coefficient: Coefficient) -> tuple[bool, str]:
        """Whether a minus goes in front, and the text; empty for 1."""
        if len(coefficient) > 1 and (formula := closed_form(coefficient, self._first)):
            return formula
        negative = max(coefficient) <= 0
        size = tuple(-value for value in coefficient) if negative else coefficient
        if (
            len(size) == 1
            and len(text := exact_text(size[0])) <= _LONGEST_INLINE
            and "e" not in text
        ):
            return negative, "" if text == "1" else text
        for name, known in self._coefficients.items():
            if known == size:
                return negative, name
            for sign, text in ((-1, f"(1 - {name})"), (1, f"(1 + {name})")):
                if tuple(1 + sign * value for value in known) == size:
                    return negative, text
        name = next(self._letters) + "_k" * (len(size) > 1)
        self._coefficients[name] = size
        return negative, name

    def _sum(self, combination: Combination) -> str:
        terms = []
        for index, coefficient in combination.items():
            negative, size = self._scalar(coefficient)
            terms.append(("- " if negative else "+ ") + f"{size} {self._known[index]}".strip())
        terms.sort(key=lambda term: term.startswith("-"))
        return " ".join(terms).removeprefix("+ ") or "0"

    def _named(self, combination: Combination, text: str) -> str:
        """Define the point in a line: as part of the new state if it is, else by a new letter."""
        index = next((i for i, c in self._pending.items() if c == combination), None)
        name = f"{next(self._points) if index is None else self._recurrence.state[index]}_k"
        self._pending.pop(-1 if index is None else index, None)
        self._lines.append(f"{name} = {text}")
        return name

    def _answer(self, call: Call, is_measured: bool) -> str:
        A, access = (
            self._recurrence.oracles[call.oracle],
            list(self._setting.oracles.values())[call.oracle],
        )
        x, answer = self._sum(call.point), {len(self._known): (Fraction(1),)}
        if " " in x and (call.step is None or is_measured):
            x = self._named(call.point, x)
        if call.step is not None:
            negative, size = self._scalar(call.step)
            size = f"(-{size})" if negative else f"({size})" if "/" in size else size
            scaled = f"{size} {A}".strip()
            name = self._named(answer, f"{'prox' if access == 'prox' else 'J'}_{{{scaled}}}({x})")
            if is_measured:
                divisor = f"({size})" if " " in size else size
                residual = f"({x} - {name})/{divisor}" if size else f"{x} - {name}"
                self._lines.append(f"{A}~{self._recurrence.state[0]}_k = {residual}")
            return name
        if not self._setting.homogeneous:  # the only setting whose answers are not unique
            return self._named(answer, f"any subgradient of {A} at {x}")
        return f"grad {A}({x})" if access == "gradient" else f"{A} {x}"

    def _new_state(self) -> None:
        for index, combination in self._pending.items():
            self._lines.append(f"{self._recurrence.state[index]}_k = {self._sum(combination)}")


def _algorithm_blocks(method: Method) -> tuple[str, list[Block]]:
    """The start and the phases. A point of the state that never moves is written as the start."""
    recurrence = _phases(method)
    assert recurrence is not None
    state, phases = recurrence.state, recurrence.phases
    anchors = {
        i for i in range(1, len(state)) if all(lone_index(phase.state[i]) == i for phase in phases)
    }
    blocks: list[Block] = []
    for phase in phases:
        blocks.append(
            _PhaseWriter(method, phase, blocks[-1].last + 1 if blocks else 1, anchors).block
        )
    moving = [f"{name}_0" for i, name in enumerate(state) if i and i not in anchors]
    return " = ".join([*moving, f"{state[0]}_0"]) if moving else "", blocks


def is_worded(method: Method) -> bool:
    """Whether a file can name the method or hold its recurrence, so that a theorem may too."""
    definition = method.definition
    if definition.setting is None or method.iterate == "best":
        return False
    if is_named(definition):
        is_residual = (definition.family, method.measure) == ("splitting", "residual")
        return definition.family != "primal-dual" and not is_residual
    return fits_a_setting(method)


def _phases(method: Method) -> Recurrence:
    stated, _ = encode_algorithm(method)

    def numbers(given):  # type: ignore[no-untyped-def]
        return tuple(map(Fraction, [given] if isinstance(given, str) else given))

    def terms(given):  # type: ignore[no-untyped-def]
        return {int(index): numbers(entry) for index, entry in given.items()}

    oracles = tuple(stated["oracles"])
    phases = (
        Phase(
            phase["length"],
            tuple(
                Call(
                    oracles.index(c["oracle"]),
                    terms(c["at"]),
                    numbers(c["step"]) if "step" in c else None,
                )
                for c in phase["calls"]
            ),
            tuple(map(terms, phase["state"])),
        )
        for phase in stated["phases"]
    )
    return Recurrence(oracles, tuple(stated["state"]), tuple(phases))


def wording(method: Method | None) -> Wording | None:
    """None if the theorem has to be stated from the program."""
    if method is None or not is_worded(method):
        return None
    setting, notation = method.definition.setting, method.notation
    assert setting is not None and notation is not None
    if not is_named(method.definition):
        title, parameters = f"own method {method.name}", setting.own(method.parameters)
        start, blocks = _algorithm_blocks(method)
        names = (*notation.oracles, *notation.state)
    else:
        title, parameters, start, names = method.name, dict(method.parameters), "", ()
        blocks = [Block(1, method.n, (method.definition.recursion or "").split("; "), {})]
    errors = error_text(method, "n"), error_text(method, "0")
    hypothesis = setting.hypothesis(notation)
    return Wording(
        title, parameters, hypothesis, start, blocks, *errors, setting.homogeneous, names
    )
