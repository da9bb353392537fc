"""What the variables of a coefficient range over, and how they change from one step to the next."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flint import fmpq

from pepkit.errors import InvalidCertificate, LimitError
from pepkit.kernel.descartes import WholeSteps
from pepkit.kernel.ratio import (
    POWER,
    SEQUENCE,
    STEP,
    SYMBOLS,
    Ratio,
    Scalar,
    coefficients,
    parts,
    power,
    ratio,
    substituted,
    variable,
    variables_of,
)
from pepkit.kernel.signs import ANY, NONNEGATIVE, POSITIVE, Fact, Facts, Requirement


@dataclass(frozen=True)
class DefinedSequence:
    """s_0 = start, and for k >= 1, s_k is the largest root of a polynomial of degree 1 or 2."""

    name: str
    start: Scalar
    #: A polynomial in s_k, with s_(k-1), k and the symbols in its coefficients.
    equation: Scalar

    def has_root(self) -> Iterator[Requirement]:
        """What makes s_k exist, once the earlier terms do."""
        top, bottom = parts(self.equation)
        *lower, lead = map(ratio, coefficients(top, SEQUENCE[0]) or [top])
        foreign = variables_of(self.equation) - {STEP, *SYMBOLS, *SEQUENCE[:2]}
        if len(lower) not in (1, 2) or foreign or not bottom.is_one():
            raise InvalidCertificate(f"the equation of {self.name} is not of degree 1 or 2 in it")
        yield Requirement(lead, POSITIVE, f"the leading coefficient for {self.name}")
        if len(lower) == 2:
            discriminant = lower[1] ** 2 - 4 * lead * lower[0]
            yield Requirement(discriminant, NONNEGATIVE, f"the discriminant for {self.name}")

    @property
    def is_largest(self) -> Fact:
        """The polynomial rises at its largest root."""
        return Fact(ratio(parts(self.equation)[0].derivative(SEQUENCE[0])))


@dataclass(frozen=True)
class Domain:
    """k is a whole number. With no arguments, it is the only variable."""

    #: The names of the variables `SYMBOLS`, which stand for parameters.
    symbols: tuple[str, ...] = ()
    #: The inequalities that they meet.
    region: tuple[Fact, ...] = ()
    #: Values that meet them, since anything at all holds on an empty region.
    example: tuple[fmpq, ...] = ()
    #: Of the power t = base^k. It is at least 1, and may have symbols.
    base: Scalar | None = None
    sequence: DefinedSequence | None = None

    def contains(self, point: Sequence[fmpq]) -> bool:
        """Whether these values of the symbols lie in the region."""
        values = dict(zip(SYMBOLS, point, strict=False))
        return len(point) == len(self.symbols) and all(
            Facts().holds(substituted(fact.polynomial, values), fact.signs) for fact in self.region
        )

    def parameter(self, value: Scalar, what: str) -> Scalar:
        """The value, which must be the same at every step."""
        if variables_of(value) - set(SYMBOLS[: len(self.symbols)]):
            raise InvalidCertificate(f"{what} may depend on the symbols only")
        return value

    def is_defined(self) -> Iterator[Requirement]:
        """What must hold on the region for t and s_0 to be as the fields say."""
        for fact in self.region:
            self.parameter(fact.polynomial, "the region")
        if self.base is not None:
            excess = self.parameter(self.base, "the base of the power") - 1
            yield Requirement(excess, NONNEGATIVE, "the base of the power, less 1,")
        if self.sequence is not None:
            what = f"the start of {self.sequence.name}"
            yield Requirement(self.parameter(self.sequence.start, what), ANY, what)

    def earlier(self, value: Scalar, lag: int) -> Scalar:
        """The coefficient whose value at step k is that of `value` at step k - lag."""
        if not lag or not isinstance(value, Ratio):
            return value
        images = {STEP: variable(STEP) - lag}
        for index in (used := variables_of(value)).intersection(SEQUENCE):
            if index + lag not in SEQUENCE:
                raise LimitError(
                    f"a proof is past the limit of {len(SEQUENCE)} terms of a sequence"
                )
            images[index] = variable(index + lag)
        if POWER in used and self.base is not None:
            images[POWER] = variable(POWER) / power(self.base, lag)
        return substituted(value, images)

    def at(self, value: Scalar, k: int) -> Scalar:
        """The value at step k. The terms s_k, ..., s_1 stay variables, as they are irrational."""
        if not isinstance(value, Ratio):
            return value
        images = {STEP: fmpq(k)}
        if POWER in variables_of(value) and self.base is not None:
            images[POWER] = power(self.base, k)
        if self.sequence is not None and 0 <= k < len(SEQUENCE):
            images[SEQUENCE[k]] = self.sequence.start
        return substituted(value, images)

    def facts(
        self, k: int, onward: bool, invariants: Sequence[Fact] = (), *, unsettled: int = 0
    ) -> Facts:
        """What holds at step k or, if `onward`, at every step from k on.

        The `invariants` hold for every term of the sequence. While they are being proved, the
        latest term is `unsettled`: 1 leaves out its invariants, and 2 its equation too.
        """
        known, equations, steps = list(self.region), [], []
        if onward:
            known.append(Fact(variable(STEP) - k))
            steps.append(WholeSteps(k))
        if onward and self.base is not None:
            t, (top, bottom) = variable(POWER), map(ratio, parts(power(self.base, k)))
            known += [Fact(t, strict=True), Fact(t - 1), Fact(bottom * (bottom * t - top))]
            if isinstance(self.base, fmpq) and self.base > 1:
                steps.append(WholeSteps(k, self.base))

        def shifted(polynomial: Scalar, lag: int) -> Scalar:
            value = self.earlier(polynomial, lag)
            return value if onward else self.at(value, k)

        for lag in range(min(k + 1, len(SEQUENCE))) if self.sequence else ():
            assert self.sequence is not None
            stated = list(invariants) if lag or not unsettled else []
            if lag < min(k, len(SEQUENCE) - 1) and (lag or unsettled < 2):
                equations.append((SEQUENCE[lag], parts(shifted(self.sequence.equation, lag))[0]))
                stated.append(self.sequence.is_largest)
            moved = (Fact(shifted(fact.polynomial, lag), fact.strict) for fact in stated)
            known += [fact for fact in moved if parts(fact.polynomial)[1].is_one()]
        return Facts({}, equations, steps).given(known)
