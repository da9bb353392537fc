"""One step, or one measure, while it is traced: the space that its points and oracles live in."""

from __future__ import annotations

import numbers
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from flint import fmpq

from pepkit.errors import InputError, LimitError
from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.ratio import Ratio, Scalar
from pepkit.kernel.recurrence import Assumption, Combination, Free, Name, Quadratic
from pepkit.kernel.signs import NONNEGATIVE, POSITIVE
from pepkit.limits import MAX_CERTIFICATE_DIGITS
from pepkit.methods.scalars import float_bits, is_rounded_float
from pepkit.methods.tracing.naming import Calls
from pepkit.methods.tracing.points import LINEAR, TracedPoint
from pepkit.methods.tracing.symbols import Symbolic
from pepkit.model.algebra import Constraint, Expression
from pepkit.model.floats import read
from pepkit.model.nonlinear import Unknown
from pepkit.model.space import Space
from pepkit.rationals import digits

if TYPE_CHECKING:
    from pepkit.methods.tracing.tracer import Tracer


class Stage(Space):
    """Its vectors and values have names, where a problem's have numbers."""

    def __init__(self, tracer: Tracer, calls: Calls, anchor: Name) -> None:
        super().__init__()
        self.tracer, self.calls, self._anchor = tracer, calls, anchor
        #: How many stages came before it.
        self.position = tracer.stages
        #: The largest relative error of a float that was met, and 0 if all numbers were exact.
        self.float_error = ZERO

    @property
    def latest(self) -> Stage:
        return self.tracer.stage

    def point(self, name: Name) -> TracedPoint:
        return TracedPoint({name: ONE}, self)

    @property
    def origin(self) -> TracedPoint:
        """Any point will do, since a free vector is added to it."""
        return self.point(self._anchor)

    def new_vector(self) -> TracedPoint:
        return self.point(Name(self.calls.add(Free(""))))

    def own(self, point: TracedPoint) -> Any:
        """The point's combination, in the names of this step."""
        if point.space is self:
            return point.vector
        if point.space.tracer is not self.tracer or not self.tracer.remembers:
            raise InputError(
                "this uses a point that an earlier step put aside; return it as part of the state"
            )
        lag = self.position - point.space.position
        return {name.earlier(lag): weight for name, weight in point.vector.items()}

    def admit(self, point: Any) -> TracedPoint:
        if type(point) is not TracedPoint:
            is_number = isinstance(point, numbers.Number | Symbolic)
            hint = "; the arguments are the oracles, then k, then the state" if is_number else ""
            raise InputError(f"an oracle takes a point{hint}")
        return TracedPoint(self._meant(self.own(point)), self)

    def take(self, item: Any) -> Any:
        if not isinstance(item, Expression):
            return self.admit(item)
        if item.space is not None and item.space is not self:
            raise InputError("this uses an expression that an earlier step put aside")
        return super().take(item)

    def _meant(self, combination: Combination) -> Combination:
        if not self.float_error:
            return combination
        return self.tracer.translation.mended(combination, self.float_error)

    def quadratic(self, expression: Expression) -> Quadratic:
        final = self.take(expression)
        products = [(w, self._meant(a), self._meant(b)) for w, a, b in final.products]
        return Quadratic(products, final.values, final.constant)

    def stated_assumptions(self) -> list[Assumption]:
        """An empty one says that some minimiser is only known to be a stationary point."""
        stated, weaker = self.assumptions.scalar, self.assumptions.necessary_only
        word = self.calls.word
        found = [
            Assumption(word(name), self.quadratic(item.expression), item.equality, name in weaker)
            for name, item in stated.items()
        ]
        if weaker.keys() - stated.keys():
            found.append(Assumption(word("stationary"), Quadratic(), necessary_only=True))
        return found

    def number(self, given: Any, what: str = "a coefficient") -> Scalar:
        if type(given) is fmpq or type(given) is Ratio:
            return given
        if type(given) is Symbolic:
            return given.as_scalar()
        if type(given) is int or isinstance(given, Fraction):
            value = fmpq(given.numerator, given.denominator)
        else:
            value = self._inexact(given, what)
        if value.height_bits() > MAX_CERTIFICATE_DIGITS and digits(value) > MAX_CERTIFICATE_DIGITS:
            raise LimitError(f"a coefficient is past the limit of {MAX_CERTIFICATE_DIGITS} digits")
        return value

    def _inexact(self, given: Any, what: str) -> fmpq:
        if isinstance(given, Unknown):
            raise InputError(
                f"{LINEAR}, but this multiplies or divides by {given.noun} "
                "(a parameter goes after the * in the signature)"
            )
        if getattr(given, "shape", None) == () and not isinstance(given, numbers.Real):
            given = given.item()
        if not isinstance(given, numbers.Real | Decimal | str):
            raise InputError(
                f"a point can only be scaled by a real number, not {type(given).__name__}"
            )
        value = read(int(given) if isinstance(given, bool) else given, what).value
        if is_rounded_float(given):
            self.float_error = max(self.float_error, fmpq(1, 2 ** float_bits(given)))
        return value

    def reciprocal(self, given: Any) -> Scalar:
        if not (divisor := self.number(given)):
            raise InputError("division by zero")
        if isinstance(divisor, Ratio):
            self.tracer.variables.require_nonzero(divisor)
        return 1 / divisor

    def is_positive(self, value: Scalar) -> bool:
        return self.tracer.has_sign(value, POSITIVE)

    def is_nonnegative(self, value: Scalar) -> bool:
        return self.tracer.has_sign(value, NONNEGATIVE)


def assume(constraint: Constraint) -> None:
    """In a step: keep only the runs that meet this, as in `assume(gap <= norm2(x - y) / 4)`.

    It bounds an error, such as the gap of `inexact_prox`, and is a hypothesis of the theorem.
    """
    stage = constraint.expression.space if isinstance(constraint, Constraint) else None
    if not isinstance(stage, Stage):
        raise InputError(
            "assume takes a comparison of expressions in the points of a step, such as "
            "norm2(u) <= norm2(v); a Problem has an assume of its own"
        )
    stage.latest.take(constraint.expression)
    stage.assumptions.add(stage.assumptions.numbered("assumption"), constraint)
