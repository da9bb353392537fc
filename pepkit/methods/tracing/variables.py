"""What is known of k and of the symbols while a method is read: signs, roots and powers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import gcd, prod
from typing import NoReturn

from flint import fmpq

from pepkit.errors import InputError
from pepkit.kernel.descartes import WholeSteps
from pepkit.kernel.domain import DefinedSequence, Domain
from pepkit.kernel.ratio import (
    POWER,
    SEQUENCE,
    STEP,
    Polynomial,
    Ratio,
    Scalar,
    coefficients,
    parts,
    power,
    ratio,
    variable,
    variables_of,
)
from pepkit.kernel.signs import ANY, NONNEGATIVE, NONZERO, POSITIVE, Facts, Signs
from pepkit.methods.tracing.symbols import ZERO_SIGN, Symbolic, Undecided

#: Whether the facts give a value one of these signs. True must be proved.
Prover = Callable[[Facts, Scalar, Signs], bool]

#: So many steps may differ from the general one.
MAX_FIRST_STEPS = 12
_MAX_ROOT = 64  # the highest root that is tried of a base, to write two powers with one


def _whole_root(value: Scalar, degree: int) -> Scalar | None:
    """An r with r^degree = value, if there is one."""
    (above, top), (below, bottom) = (part.factor() for part in parts(value))
    factors, constant = [*top, *((f, -e) for f, e in bottom)], above / below
    if constant < 0 or any(exponent % degree for _, exponent in factors):
        return None
    root = fmpq(constant.p.root(degree), constant.q.root(degree))
    if root**degree != constant:
        return None
    return prod(
        (ratio(factor) ** int(exponent // degree) for factor, exponent in factors), start=root
    )


class Variables:
    """k and the symbols during one reading of a method, and what became of them in its code."""

    def __init__(
        self, domain: Domain, prover: Prover, root: Scalar | None = None, stride: int = 1
    ) -> None:
        self.domain, self._prover = domain, prover
        #: Every power is one of t = (root^stride)^k. The first power that is met gives the root.
        self.root, self._stride = root, stride
        if root is not None:
            self.domain = replace(domain, base=power(root, stride))
        #: The greatest common divisor of the exponents of root^k that were needed.
        self.common_exponent = 0
        #: The last k at which a comparison or a division may come out otherwise than at large k.
        self.last_exception = 0
        #: Divisors with terms of the sequence, whose sign may take an induction to prove.
        self.open_divisors: list[Scalar] = []
        #: The user's code may have caught a refusal, and gone another way.
        self.refusal: InputError | None = None
        self._powers: dict[Scalar, Scalar | None] = {}

    def number(self, value: Scalar) -> Symbolic:
        return Symbolic(value, self)

    @property
    def k(self) -> Symbolic:
        return self.number(variable(STEP))

    def define(self, name: str, start: Scalar, equation: Polynomial) -> None:
        """Give the domain its sequence. The kernel wants the leading coefficient positive."""
        lead = coefficients(equation, SEQUENCE[0])[-1]
        signed = -equation if self.proves(ratio(-lead), POSITIVE) else equation
        self.domain = replace(self.domain, sequence=DefinedSequence(name, start, ratio(signed)))

    def refuse(self, error: InputError) -> NoReturn:
        self.refusal = error
        raise error

    def proves(self, value: Scalar, signs: Signs, first: int = 1) -> bool:
        """Whether the value has one of these signs on the region, at every step from `first` on."""
        if not isinstance(value, Ratio):
            return Facts().holds(value, signs)
        return self._prover(self.domain.facts(first, onward=True), value, signs)

    def decide(self, value: Scalar, signs: Signs) -> bool | None:
        """Whether the sign is one of these at all late steps. None if neither answer is proved."""
        if not isinstance(value, Ratio):
            return self.proves(value, signs)
        if (steps := self.domain.facts(1, onward=True).steps_of(value)) is not None:
            return self._late_sign(value, steps, zeros_only=signs in (ZERO_SIGN, NONZERO)) in signs
        is_constant = not variables_of(value) & {STEP, POWER, *SEQUENCE}
        for first in (1,) if is_constant else (1, 2, 3, MAX_FIRST_STEPS + 1):
            for answer, wanted in ((True, signs), (False, ANY - signs)):
                if wanted != ZERO_SIGN and self.proves(value, wanted, first):
                    self.last_exception = max(self.last_exception, first - 1)
                    return answer
        return None

    def _late_sign(self, value: Ratio, steps: WholeSteps, *, zeros_only: bool) -> int:
        sign = 1 if value.top.leading_coefficient() > 0 else -1
        watched = value.top**2 if zeros_only else sign * value.top * value.bottom
        for k, _ in steps.not_positive(watched):
            self.last_exception = max(self.last_exception, k)
            if k > MAX_FIRST_STEPS:
                break  # too late for a first step, however much later the last one is
        return sign

    def require_nonzero(self, divisor: Scalar) -> None:
        """It is checked here, since a divisor that cancels leaves no trace in the coefficients."""
        if not divisor:
            raise ZeroDivisionError("division by zero")
        if not isinstance(divisor, Ratio):
            return
        for factor in (ratio(factor) for factor, _ in divisor.top.factor()[1]):
            if variables_of(factor).intersection(SEQUENCE):
                self.open_divisors.append(factor)
            elif not self.decide(factor, NONZERO):
                self.refuse(Undecided("a divisor is not shown to be nonzero on the whole region"))

    def positive_root(self, value: Scalar, degree: int) -> Scalar | None:
        """The root that is at least 0 on the region, if it is a rational function."""
        if degree > _MAX_ROOT or (root := _whole_root(value, degree)) is None:
            return None
        return next((r for r in (root, -root) if self.proves(r, NONNEGATIVE)), None)

    def as_power(self, decay: Scalar) -> Scalar | None:
        """decay^k as a power of t, if it is one."""
        if decay not in self._powers:
            self._powers[decay] = self._as_power(decay)
        return self._powers[decay]

    def _as_power(self, decay: Scalar) -> Scalar | None:
        if not self.proves(decay, POSITIVE):
            return None
        root, exponent = decay, 1
        for degree in range(2, _MAX_ROOT + 1):
            while (smaller := self.positive_root(root, degree)) is not None:
                root, exponent = smaller, exponent * degree
        if not self.proves(root - 1, NONNEGATIVE):
            root, exponent = 1 / root, -exponent
        if self.root is None and self.proves(root - 1, NONNEGATIVE):
            self.root, self.domain = root, replace(self.domain, base=root)
        if root != self.root or exponent % self._stride:
            return None
        self.common_exponent = gcd(self.common_exponent, exponent)
        return variable(POWER) ** (exponent // self._stride)
