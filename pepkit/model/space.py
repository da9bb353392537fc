"""The unknowns of a problem under construction, and what its oracles share."""

from collections.abc import Iterable
from typing import Any, TypeVar

from flint import fmpq

from pepkit.errors import InputError, LimitError
from pepkit.kernel.algebra import Scalar
from pepkit.kernel.classes.kind import nonnegative, positive, surely
from pepkit.kernel.linear import ONE, ZERO
from pepkit.limits import MAX_CERTIFICATE_DIGITS, MAX_TOTAL_DIGITS, MAX_VECTORS
from pepkit.model.algebra import Expression, Point
from pepkit.model.assumptions import Assumptions
from pepkit.model.floats import Shift, read
from pepkit.rationals import Rounding

Label = str | int | None
Item = TypeVar("Item", Point, Expression)


class Space:
    """The free vectors and function values of one problem. Vector 0 is the first solution."""

    def __init__(self) -> None:
        self.dimension = 1
        self.value_count = 0
        #: What a translation of the run, of an operator's answers or of a function's values moves.
        self.point_shifts: list[Shift] = [{0}]
        self.value_shifts: list[Shift] = []
        self.rounded: dict[Rounding, None] = {}
        self.assumptions = Assumptions()
        #: Each exact search's move, and the directions that it is a combination of.
        self.searches: list[tuple[Point, list[Point]]] = []
        self._with_origin = {0}
        self._reserved = range(0)
        self._bits = 0

    @property
    def origin(self) -> Point:
        return Point({0: ONE}, self)

    def new_vector(self) -> Point:
        self.dimension += 1
        if self.dimension > MAX_VECTORS:
            raise LimitError(f"the problem is past the limit of {MAX_VECTORS} points")
        return Point({self.dimension - 1: ONE}, self)

    def first_answer(self, may_be_position: bool) -> Point:
        """A new vector from which an operator's later answers are measured.

        Until a solution says so, a map's answers may be positions, like T x, or directions.
        """
        answer = self.new_vector()
        self.point_shifts.append(set(answer.vector))
        if may_be_position:
            self.point_shifts.append({0, *answer.vector})
            self._with_origin |= set(answer.vector)
            if len(self._with_origin) == 3:
                self.point_shifts.append(self._with_origin)
        return answer

    def new_value(self) -> Expression:
        self.value_count += 1
        if self.value_count > MAX_VECTORS:
            raise LimitError(f"the problem is past the limit of {MAX_VECTORS} values")
        return Expression((), {self.value_count - 1: ONE}, ZERO, self)

    def take(self, item: Item) -> Item:
        """The point or expression with its coefficients final, and its rounded floats noted."""
        if item.space is not self and (item.space is not None or isinstance(item, Point)):
            raise InputError(f"this {item.noun.split()[-1]} belongs to a different problem")
        final, roundings = item.final()
        self.note(roundings)
        return final

    def reserve_values(self, count: int) -> None:
        """Make sure that the last `count` values are used by nothing else."""
        spare = self._reserved if self._reserved.stop == self.value_count else range(0)
        if count > len(spare):
            start = self.value_count - len(spare)
            if start + count > MAX_VECTORS:
                raise LimitError(
                    f"with the unknowns that its refined classes need, the problem is past the "
                    f"limit of {MAX_VECTORS} values; use fewer steps, or the plain classes"
                )
            self._reserved, self.value_count = range(start, start + count), start + count

    def note(self, roundings: Iterable[Rounding]) -> None:
        self.rounded.update(dict.fromkeys(roundings))

    def number(self, given: Any, what: str) -> fmpq:
        """The number as the problem uses it, noted if it was rounded."""
        reading = read(given, what)
        self.note(reading.roundings)
        return reading.value

    def is_positive(self, value: Scalar) -> bool:
        """Whether that is known. A tracer's space knows it of some scalars with symbols too."""
        return surely(positive(value))

    def is_nonnegative(self, value: Scalar) -> bool:
        return surely(nonnegative(value))

    def admit(self, point: Point) -> Point:
        """`take`, which also refuses coefficients that have grown past the limits."""
        if not isinstance(point, Point):
            raise InputError(f"expected a point of this problem, not {type(point).__name__}")
        heights = [entry.height_bits() for entry in point.vector.values()]
        self._bits += sum(heights)
        if (
            max(heights, default=0) > 3 * MAX_CERTIFICATE_DIGITS
            or self._bits > 3 * MAX_TOTAL_DIGITS
        ):
            raise LimitError(
                "the method's exact coefficients grow past the limit on digits; "
                "use fewer steps, or numbers with fewer digits"
            )
        return self.take(point)
