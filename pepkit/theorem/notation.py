"""A recurrence in a paper's notation: `T(y_{k-1})` for the answer of a call at `y[k-1]`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from pepkit.kernel.linear import combine
from pepkit.kernel.ratio import Scalar
from pepkit.kernel.recurrence import (
    LEAST,
    SOLUTION,
    Assumption,
    Call,
    Combination,
    Free,
    Name,
    Quadratic,
    Quantity,
    Recurrence,
    Step,
)
from pepkit.theorem import tree
from pepkit.theorem.formulas import signed
from pepkit.theorem.symbols import Alphabet, letter, read_name
from pepkit.theorem.terms import (
    ONE,
    ZERO,
    Addend,
    Applied,
    Form,
    Inclusion,
    Index,
    Relation,
    Sum,
    Symbol,
    Term,
    is_number,
    positive_first,
    product_of,
    total,
)

Part = Step | Quantity
_POINT_LETTERS, _ANSWER_LETTERS, _OPERATOR_LETTERS = "wvsrpqzoji", "guvsr", "gpABCDEFG"


def lone(combination: Combination) -> Name | None:
    """The name, if the combination is no more than that."""
    return next(iter(combination)) if list(combination.values()) == [ONE] else None


def names_in(part: Part) -> Iterator[Name]:
    for call in part.calls:
        if isinstance(call, Call):
            yield from (*call.argument, *(call.answer or ()))
    for assumption in part.assumptions:
        yield from assumption.value.names
    if isinstance(part, Step):
        yield from (name for combination in part.state.values() for name in combination)
    else:
        yield from part.value.names


def _in_terms_of(vector: Combination, points: Mapping[Name, Combination]) -> Iterator[Combination]:
    """The same vector, with one of the points in the place of one of its own names."""
    for point, own in points.items():
        for name, entry in own.items():
            if name in vector and isinstance(entry, fmpq):  # anything else might be 0 at some step
                factor = vector[name] * (1 / entry)
                yield combine([(factor, {point: ONE}), (ONE, vector), (factor * -ONE, own)])
                break


@dataclass(frozen=True)
class _Look:
    """How a call's sample is written."""

    #: None if calls of this name differ from step to step, so that every part needs its own symbol.
    operator: str | None
    #: How the answer is written in the operator and the point. None if it needs its own symbol.
    form: Form | None
    #: The other name of its point, if it has one.
    point: Name | None
    #: The answer that the call states, if that is simple enough to stand for itself.
    answer: tuple[tuple[Name, Scalar], ...] | None = None


class Notation:
    """The symbols of a recurrence, and of the `probes` that a proof adds to it.

    `bare` is for a program's theorem, which writes `T x` and measures the last iterate only once.
    """

    def __init__(
        self,
        recurrence: Recurrence,
        probes: Sequence[Call] = (),
        *,
        reserved: Iterable[str] = (),
        solution: str = "",
        bare: bool = False,
    ) -> None:
        self.recurrence, self.bare, self.alphabet = recurrence, bare, Alphabet()
        domain = recurrence.domain
        sequence = [domain.sequence.name] if domain.sequence else []
        for name in ("k", "n", *domain.symbols, *sequence, *reserved):
            self.alphabet.given(letter(name))
        self.operators = {A: self._stem(A, _OPERATOR_LETTERS) for A in recurrence.operators}
        self._stems = {point: self._stem(point, _POINT_LETTERS) for point in recurrence.state}
        self.star = read_name(solution) if solution else self._stems[recurrence.state[0]].at("*")

        self.at_solution = Quantity(recurrence.solution_calls, Quadratic())
        parts = [*recurrence.parts, Quantity(probes, Quadratic()), self.at_solution]
        steps = [part for part in parts if isinstance(part, Step)]
        self.constant = {
            p for p in recurrence.state if all(lone(step.state[p]) == (p, 1) for step in steps)
        }
        #: Every name that the recurrence itself speaks of, without its lag.
        self.used = {name.text for part in recurrence.parts for name in names_in(part)}
        self._looks: dict[str, set[_Look]] = defaultdict(set)
        #: The calls that another step speaks of. They must look the same in all steps.
        self._shared: set[str] = set()
        for part in parts:
            own = {call.name for near in self._near(part) for call in near.calls}
            for used in names_in(part):
                if (sample := used.text.partition(".")[0]) not in own or used.lag:
                    self._shared.add(sample)
            for call in part.calls:
                if isinstance(call, Call):
                    self._looks[call.name].add(self._look(call, part))
        calls = [call for part in parts for call in part.calls]
        self._order = {call.name: place for place, call in enumerate(calls)}
        for call in calls:
            self._name_parts(call)
        self.least = self.alphabet.letter("mM") if recurrence.iterate == "best" else Symbol("m")

    def _near(self, part: Part) -> list[Part]:
        """The parts whose calls this one means by a name without a lag."""
        recurrence = self.recurrence
        if self.bare and part is recurrence.measure and recurrence.iterate == "last":
            return [part, *recurrence.first_steps[-1:]]
        return [part]

    def _stem(self, name: str, others: str) -> Symbol:
        return self.alphabet.letter([name, *others])

    def _name_parts(self, call: Call | Free) -> None:
        """Give a letter to each part of the sample that has no other name."""
        wanted = {call.name: _POINT_LETTERS}
        if isinstance(call, Call):
            looks = {*self._looks[call.name], self.look(call.name, None)}
            is_function = self.recurrence.operators[call.operator].is_function
            wanted = {}
            if any(look.point is None for look in looks):
                wanted[f"{call.name}.x"] = _POINT_LETTERS
            if any(look.form is None and look.answer is None for look in looks):
                wanted[f"{call.name}.u"] = _ANSWER_LETTERS if is_function else _ANSWER_LETTERS[1:]
            if any(look.operator is None for look in looks):
                wanted[f"{call.name}.f"] = "t"
        for text, letters in wanted.items():
            if text in self._stems:
                continue
            if isinstance(call, Free) and call.name.endswith("*"):
                self._stems[text] = self._starred(call.name.removesuffix("*"))
            elif text.endswith((".u", ".f")) or not call.name.rstrip("'").isalpha():
                self._stems[text] = self.alphabet.letter(letters)
            else:
                self._stems[text] = self._stem(call.name, letters)

    def _starred(self, name: str) -> Symbol:
        """y* may share its letter with y_k. The state's first letter is that of the solution."""
        is_shared = name in self.recurrence.state[1:]
        return self._stems[name] if is_shared else self._stem(name, _POINT_LETTERS)

    def answer_form(self, operator: str) -> Form:
        kind = self.recurrence.operators[operator]
        if kind.single_valued:
            return "gradient" if kind.is_function else "image"
        return "subgradient" if kind.is_function else "element"

    def _look(self, call: Call, part: Part) -> _Look:
        kind = self.recurrence.operators[call.operator]
        is_plain_solution = call.name.endswith("*") and self.recurrence.solution != "stated"
        form: Form | None = None
        if call.adjoint:
            form = "adjoint"
        elif kind.single_valued or call.step is not None or is_plain_solution:
            form = self.answer_form(call.operator)
        point = lone(call.argument) if call.step is None else None
        if point is None and isinstance(part, Step):
            same = [{Name(f"{call.name}.x"): ONE}, *([call.argument] if call.step is None else [])]
            point = next((Name(p) for p, value in part.state.items() if value in same), None)
        is_simple = call.answer is not None and (part is self.at_solution or lone(call.answer))
        if form is None and call.step is None and call.answer is not None and is_simple:
            return _Look(call.operator, form, point, tuple(call.answer.items()))
        return _Look(call.operator, form, point)

    def look(self, sample: str, part: Part | None) -> _Look:
        """In this part, if the call is made there and no other speaks of it; else in all parts."""
        for near in () if part is None or sample in self._shared else self._near(part):
            for call in near.calls:
                if call.name == sample and isinstance(call, Call):
                    return self._look(call, near)
        if len(looks := self._looks[sample]) == 1:
            return next(iter(looks))
        operators, forms, points = (
            {getattr(look, field) for look in looks} for field in ("operator", "form", "point")
        )
        operator = operators.pop() if len(operators) == 1 else None
        form = forms.pop() if len(forms) == 1 and operator is not None else None
        return _Look(operator, form, points.pop() if len(points) == 1 else None)

    def is_implied(self, call: Call, part: Part) -> bool:
        """Whether the measure only takes a function's value where every step ends with its prox."""
        recurrence, point = self.recurrence, lone(call.argument)
        is_value = call.step is None and call.answer is None and f"{call.name}.u" not in self.used
        if part is not recurrence.measure or not is_value or not recurrence.measured_from:
            return False
        return (
            point is not None
            and point.lag == 0
            and all(
                any(
                    isinstance(own, Call)
                    and own.operator == call.operator
                    and lone(step.state.get(point.text, {})) == Name(f"{own.name}.x")
                    for own in step.calls
                )
                for step in recurrence.parts
                if isinstance(step, Step)
            )
        )

    def ordered(self, combination: Combination) -> Combination:
        """For a program, in the one order that its file keeps too: points, then calls."""

        def rank(name: Name) -> tuple[bool, bool, int, int]:
            text, state = name.text.partition(".")[0], self.recurrence.state
            place = state.index(text) if text in state else self._order.get(text, 0)
            return name.lag is None, text not in state, -(name.lag or 0), place

        return (
            {n: combination[n] for n in sorted(combination, key=rank)} if self.bare else combination
        )

    def symbol(self, name: Name, now: Index) -> Symbol:
        if name == SOLUTION:
            return self.star
        return self._stems[name.text].at("*" if name.lag is None else now.earlier(name.lag))

    def at(self, now: Index, part: Part | None = None) -> View:
        """`part` is the one that is made at the step `now`, if that is a letter."""
        return View(self, now, part, lambda value: signed(value, self.recurrence.domain, now))


@dataclass(frozen=True)
class View:
    """The notation at one step, from which the lags count back."""

    notation: Notation
    now: Index
    part: Part | None
    #: Whether a minus goes in front of a coefficient, and what follows that.
    signed: Callable[[Scalar], tuple[bool, Term]]

    def earlier(self, lag: int) -> View:
        return self.notation.at(self.now.earlier(lag), self.part)

    def look(self, sample: Name) -> _Look:
        part = self.part
        if part is None and not self.now.letter and sample.lag is not None:
            k = self.now.offset - sample.lag
            part = (
                self.notation.recurrence.step_at(k) if k > 0 else self.notation.recurrence.initial
            )
        return self.notation.look(sample.text, part)

    def times(self, factor: Scalar, term: Term) -> Addend:
        return Addend(*self.signed(factor), term)

    def total(self, terms: Iterable[tuple[Scalar, Term]]) -> Term:
        kept = [(factor, term) for factor, term in terms if factor and not is_number(term, 0)]
        addends = [self.times(factor, term) for factor, term in kept]
        if self.notation.bare:
            addends.sort(key=lambda addend: addend.negative)
        return total(positive_first(addends))

    def canonical(self, combination: Combination) -> Combination:
        """The same vector, with one name for each point."""
        return combine((entry, self._canonical(name)) for name, entry in combination.items())

    def _canonical(self, name: Name) -> Combination:
        recurrence, (sample, _, part) = self.notation.recurrence, name.text.partition(".")
        if part == "x" and (other := self.look(Name(sample, name.lag)).point) is not None:
            return self._canonical(other.earlier(name.lag or 0))
        if part == "u" and (answer := self.look(Name(sample, name.lag)).answer) is not None:
            return self.canonical({own.earlier(name.lag or 0): entry for own, entry in answer})
        if part == "u" and name.lag is None and recurrence.solution != "stated":
            if recurrence.solution == "fixed-point":
                return {SOLUTION: ONE}
            if recurrence.solution == "each" or len(recurrence.operators) == 1:
                return {}
        return {name: ONE}

    def name(self, name: Name) -> Term:
        """A point, an oracle's answer, or a function's value."""
        notation, (sample, _, part) = self.notation, name.text.partition(".")
        if name.text in notation.constant:
            start, first = notation.recurrence.start.get(name.text, {}), notation.at(Index(""))
            return (
                first.vector(start) if lone(start) else notation.symbol(Name(name.text), first.now)
            )
        if name.text == LEAST.text and name.text not in notation.recurrence.state:
            return notation.least.at(self.now.earlier(name.lag or 0))
        look = self.look(Name(sample, name.lag)) if part in ("u", "f") else None
        form = "value" if part == "f" else look and look.form
        if look is None or look.operator is None or not form:
            return notation.symbol(name, self.now)
        point = self.vector({Name(f"{sample}.x", name.lag): ONE})
        return Applied(form, notation.operators[look.operator], point, notation.bare)

    def vector(self, combination: Combination) -> Term:
        terms = self.canonical(self.notation.ordered(combination)).items()
        return self.total((entry, self.name(name)) for name, entry in terms)

    def quadratic(self, quadratic: Quadratic) -> Term:
        terms: list[tuple[Scalar, Term]] = [(quadratic.constant, ONE)]
        terms += [(entry, self.name(name)) for name, entry in quadratic.values.items()]
        for weight, a, b in quadratic.products:
            terms.append((weight, product_of(self.vector(a), self.vector(b))))
        return self.total(terms)

    def _call(self, call: Call, lag: int | None) -> Iterator[tree.Fact]:
        notation, sample = self.notation, Name(call.name, lag)
        kind, operator = (
            notation.recurrence.operators[call.operator],
            notation.operators[call.operator],
        )
        point, answer = (self.vector({sample.part(letter): ONE}) for letter in "xu")
        look, argument = self.look(sample), self.vector(call.argument)
        inclusion = Inclusion(answer, operator, point, kind.is_function)
        if call.step is not None:
            is_unique = kind.modulus is not None and not call.adjoint
            is_named = look.form is None or sample.part("u").text in notation.used
            step = self.total([(call.step, ONE)])
            yield tree.Resolved(inclusion, step, argument, is_unique, is_named)
        elif point != argument:
            yield Relation(point, "=", argument)
        if call.answer is not None and call.step is None and look.answer is None:
            yield Relation(answer, "=", self.vector(call.answer))
        if call.adjoint and look.form is None:
            yield Relation(answer, "=", Applied("adjoint", operator, point))
        elif call.step is None and look.form not in ("image", "gradient", "adjoint"):
            yield inclusion
        if look.operator is None and kind.is_function:
            yield Relation(self.name(sample.part("f")), "=", Applied("value", operator, point))

    def _assumption(self, assumption: Assumption) -> Relation:
        value = self.quadratic(assumption.value)
        if assumption.equality and isinstance(value, Sum) and value.addends[0].negative:
            value = total(addend._replace(negative=not addend.negative) for addend in value.addends)
        return Relation(value, "=" if assumption.equality else ">=", ZERO)

    def equations(self, state: Iterable[tuple[str, Combination]]) -> Iterator[Relation]:
        """Each point in the new ones before it where that is shorter, as momentum is written."""
        earlier: dict[Name, Combination] = {}
        for name, combination in state:
            combination = self.notation.ordered(combination)
            options = [combination, *_in_terms_of(combination, earlier)]
            point, value = self.name(Name(name)), self.vector(min(options, key=len))
            if point != value:
                earlier[Name(name)] = combination
                yield Relation(point, "=", value)

    def implied(self, part: Part) -> list[tree.Fact]:
        """The calls that `facts` leaves out."""
        calls = [c for c in part.calls if isinstance(c, Call) and self.notation.is_implied(c, part)]
        return [fact for call in calls for fact in replace(self, part=part)._call(call, 0)]

    def facts(self, part: Part) -> list[tree.Fact]:
        """All that the part does: its calls, its assumptions, and a step's new state."""
        view, lag = replace(self, part=part), None if part is self.notation.at_solution else 0
        facts: list[tree.Fact] = []
        for call in part.calls:
            if isinstance(call, Free):
                facts.append(tree.Free(self.notation.symbol(Name(call.name, lag), self.now)))
            elif not self.notation.is_implied(call, part):
                facts += view._call(call, lag)
        stated = map(view._assumption, part.assumptions)
        facts += [relation for relation in stated if not is_number(relation.left, 0)]
        if isinstance(part, Step):
            facts += view.equations(part.state.items())
        return list(dict.fromkeys(facts))
