"""What `optimize` returns."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from pepkit.certificate.document import Certificate
from pepkit.certify.result import Result
from pepkit.files import PathLike, write_atomically
from pepkit.inputs.formats import steps_text
from pepkit.methods.method import Method, Steps
from pepkit.rationals import decimal_text, exact_text, short_text
from pepkit.theorem.printers.notebook import theorem_latex

CUT_SHORT, INTERRUPTED = "The time limit cut the search short.", "The search was interrupted."
ENDINGS: dict[str, tuple[str, ...]] = {
    "settled": (),
    "unsettled": ("The search stopped before it had settled.",),
    "runaway": ("Numerically, the rate keeps falling as the steps grow: give bounds.",),
}


def local_only(what: str) -> str:
    return f"Best found: the search is local, and better {what} may exist."


def save_parameters(parameters: Mapping[str, Fraction], path: PathLike) -> None:
    values = {name: exact_text(value) for name, value in parameters.items()}
    steps_text((), suffix := Path(path).suffix.lower())  # the same suffixes are refused
    texts = {
        ".json": json.dumps(values, indent=1) + "\n",
        ".csv": f"{','.join(values)}\n{','.join(values.values())}\n",
    }
    plain = "".join(f"{name}={value}\n" for name, value in values.items())
    write_atomically(path, texts.get(suffix, plain))


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The best steps or parameters found, and what is proved about them."""

    #: Fractions, or for a matrix rows of them. For a function, its parameters.
    steps: Steps
    #: One result for each value of gamma, or each problem that the function returns.
    results: tuple[Result, ...]
    interrupted: bool
    notes: tuple[str, ...]
    _optima: tuple[Fraction, ...] | None
    #: The values found for the parameters in `over`.
    parameters: dict[str, Fraction] = field(default_factory=dict)

    def _ratios(self) -> list[Fraction | None]:
        units = self._optima or [Fraction(1)] * len(self.results)
        pairs = zip(self.results, units, strict=True)
        return [None if result.upper is None else result.upper / unit for result, unit in pairs]

    @property
    def result(self) -> Result:
        """The only result, or of several the worst."""
        ranks = [(ratio is None, ratio or 0) for ratio in self._ratios()]
        return self.results[ranks.index(max(ranks))]

    @property
    def lower(self) -> Fraction | None:
        """The rate is at least this."""
        return self.result.lower

    @property
    def upper(self) -> Fraction | None:
        """The rate is at most this."""
        return self.result.upper

    @property
    def exact(self) -> bool:
        """Whether the bounds are equal."""
        return self.result.exact

    @property
    def certificate(self) -> Certificate:
        """The proofs of the bounds, for the design that was found."""
        return self.result.certificate

    @property
    def method(self) -> Method | None:
        """The method, with what was found filled in."""
        return self.result.method

    @property
    def ratio(self) -> Fraction | None:
        """A proved bound on the worst ratio of the rate to the minimax optimum, if known."""
        return self._ratios()[self.results.index(self.result)] if self._optima else None

    @property
    def optimal(self) -> bool:
        """Whether the proved rate meets the minimax lower bound, exactly or to within `tol`."""
        return self.ratio is not None and self.ratio <= 1 + self.result.tol

    def save(self, path: PathLike) -> None:
        """Write the exact steps, or tuned parameters, as text, CSV or JSON, by the suffix."""
        if self.parameters:
            save_parameters(self.parameters, path)
        else:
            write_atomically(path, steps_text(self.steps, Path(path).suffix))

    def _standing(self) -> str:
        """All that it says of the optimum comes from proved upper bounds."""
        scope = self.method.minimax_scope if self.method else ""
        if self.ratio == 1:
            return (
                "Globally optimal: the proved rate equals Park and Ryu's lower bound exactly. "
                f"That bound holds for every {scope}."
            )
        if self.optimal:
            return (
                f"Globally optimal to within {decimal_text(self.result.tol)}: the proved rate is "
                f"that close, in relative terms, to Park and Ryu's lower bound for every {scope}."
            )
        if self.ratio is not None and len(self.results) > 1:
            ratio = decimal_text(self.ratio, 7, "up")
            return f"Best found: at most {ratio} times the minimax optimum in each setting."
        return local_only("values" if self.parameters else "steps")

    def _table(self) -> list[str]:
        lines = []
        for k, (result, ratio) in enumerate(zip(self.results, self._ratios(), strict=True), 1):
            given = result.method.parameters.items() if result.method else ()
            name = ", ".join(
                f"{key} = {short_text(v)}" for key, v in given if key not in self.parameters
            )
            bound = "no bound" if result.upper is None else decimal_text(result.upper, 7, "up")
            line = f"{name or f'Problem {k}'}: {'' if result.upper is None else 'tau <= '}{bound}"
            if self._optima and ratio is not None:
                line += f", {decimal_text(ratio, 7, 'up')} times the optimum"
            lines.append(line + ".")
        return lines if len(lines) > 1 else []

    def _found(self) -> list[str]:
        if self.parameters:
            values = (f"{name} = {decimal_text(v, 6)}" for name, v in self.parameters.items())
            return [f"Parameters, to 6 digits: {', '.join(values)}."]
        rows = [row if isinstance(row, tuple) else (row,) for row in self.steps]
        separator = "; " if any(len(row) > 1 for row in rows) else ", "
        listed = separator.join(", ".join(decimal_text(h, 6) for h in row) for row in rows)
        own = self.method is not None and self.method.steps == self.steps
        return [f"{'Steps' if own else 'Parameters'}, to 6 digits: {listed}."] if rows else []

    def _remarks(self) -> list[str]:
        return [*self._found(), *self._table(), *self.notes, self._standing()]

    def __str__(self) -> str:
        return "\n".join([str(self.result), *self._remarks()])

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        remarks = [*self.result.remarks(), *self._remarks()]
        return theorem_latex(self.certificate._statement, remarks)
