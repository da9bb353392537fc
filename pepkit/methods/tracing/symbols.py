"""A symbolic step number k, and symbolic parameters, for users' code and formulas to compute with.

They offer arithmetic and the comparisons that can be proved, and refuse all else: whatever a step
learns about them must hold at every k and on the whole region.
"""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable
from copy import copy
from types import FrameType
from typing import TYPE_CHECKING, Any, NoReturn

from flint import fmpq

from pepkit.errors import InputError
from pepkit.kernel.linear import ONE
from pepkit.kernel.ratio import (
    POWER,
    SEQUENCE,
    STEP,
    Ratio,
    Scalar,
    coefficients,
    parts,
    power,
    ratio,
    variables_of,
)
from pepkit.kernel.signs import ANY, NONNEGATIVE, NONZERO, POSITIVE, Signs
from pepkit.model.floats import read
from pepkit.model.nonlinear import Unknown
from pepkit.model.sums import Oracle

if TYPE_CHECKING:
    from pepkit.methods.tracing.variables import Variables

#: Code that asks for a number's type only to pass the operation on to it.
_LIBRARIES = frozenset({"pepkit", "flint", "fractions", "numbers", "numpy", "sympy"})
_NEGATIVE, ZERO_SIGN = Signs({-1}), Signs({0})
_AS_NUMBER = "as a float, as an index, or in a remainder"
_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "absolute": abs,
    "square": lambda x: x * x,
    "sqrt": lambda x: x ** fmpq(1, 2),
    "maximum": lambda x, y: (x + y + abs(x - y)) / 2,
    "minimum": lambda x, y: (x + y - abs(x - y)) / 2,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
}


class NotRational(InputError):
    """Something was asked of k that no rational function of k, or of one power q^k, can say."""


class Undecided(InputError):
    """Something about a symbol may come out in different ways within the region."""

    def __init__(self, message: str = "", value: Scalar | None = None) -> None:
        super().__init__(message)
        #: For a comparison, the difference whose sign is not known.
        self.value = value


def reworded(error: InputError, message: str) -> InputError:
    """An error of the same kind, and about the same value."""
    other = copy(error)
    other.args = (message,)
    return other


def _is_users(frame: FrameType | None) -> bool:
    while frame is not None and frame.f_globals.get("__name__") == "abc":
        frame = frame.f_back
    return frame is not None and frame.f_globals.get("__name__", "").split(".")[0] not in _LIBRARIES


def _refusal(use: str) -> Callable[..., NoReturn]:
    def refuse(self: Symbolic, *_: Any, **__: Any) -> NoReturn:
        self._refuse_use(use)

    return refuse


def _comparison(signs: Signs) -> Callable[[Symbolic, Any], bool]:
    def compare(self: Symbolic, other: Any) -> bool:
        if other is None or isinstance(other, str):
            return NotImplemented  # type: ignore[no-any-return]
        return self.__sub__(other)._has_sign(signs)

    return compare


class Symbolic:
    """decay^k * factor, where the factor is a rational function and the decay has no k in it."""

    __slots__ = ("_decay", "_factor", "_variables")

    def __init__(self, factor: Scalar, variables: Variables, decay: Scalar = ONE) -> None:
        self._factor, self._variables = factor, variables
        self._decay = decay if factor else ONE
        if {STEP, POWER} <= variables_of(factor):
            self._fail("k is mixed with a power such as 2^k")

    def as_scalar(self) -> Scalar:
        """The value as a coefficient of the kernel."""
        return self._factor_beside(ONE)

    def as_product(self) -> tuple[Scalar, Scalar]:
        """The factor and the decay."""
        return self._factor, self._decay

    def _factor_beside(self, decay: Scalar) -> Scalar:
        if self._decay == decay or not self._factor:
            return self._factor
        if (rest := self._variables.as_power(self._decay / decay)) is None:
            self._fail("powers of two bases are mixed, or a base may lie on either side of 1")
        return self._made(self._factor * rest)._factor

    def _made(self, factor: Scalar, decay: Scalar = ONE) -> Symbolic:
        return Symbolic(factor, self._variables, decay)

    def _operand(self, value: Any) -> Symbolic:
        return value if type(value) is Symbolic else self._made(read(value).value)

    def __add__(self, other: Any) -> Symbolic:
        if isinstance(other, Unknown):
            return NotImplemented
        term = self._operand(other)
        if not (self._factor and term._factor):
            return self if self._factor else term
        decay = self._decay if self._decay == term._decay else ONE
        return self._made(self._factor_beside(decay) + term._factor_beside(decay), decay)

    def __mul__(self, other: Any) -> Symbolic:
        if isinstance(other, Unknown | Oracle):
            return NotImplemented
        factor = self._operand(other)
        return self._made(self._factor * factor._factor, self._decay * factor._decay)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Symbolic:
        return self._made(-self._factor, self._decay)

    def __pos__(self) -> Symbolic:
        return self

    def __abs__(self) -> Symbolic:
        """Where the value is 0 both answers are right, so a weak sign will do."""
        variables = self._variables
        if variables.proves(-self._factor, NONNEGATIVE) and variables.proves(self._decay, POSITIVE):
            return -self
        return self if self._has_sign(NONNEGATIVE) else -self

    def __sub__(self, other: Any) -> Symbolic:
        return NotImplemented if isinstance(other, Unknown) else self + -self._operand(other)

    def __rsub__(self, other: Any) -> Symbolic:
        return -self + self._operand(other)

    def __truediv__(self, other: Any) -> Symbolic:
        return NotImplemented if isinstance(other, Unknown) else self * self._operand(other) ** -1

    def __rtruediv__(self, other: Any) -> Symbolic:
        return self._operand(other) / self

    def __pow__(self, other: Any) -> Symbolic:
        exponent, exponent_decay = self._operand(other).as_product()
        top, bottom = parts(exponent)
        line = [ratio(entry) for entry in coefficients(top, STEP)]
        is_line = exponent_decay == 1 and bottom.is_one() and len(line) <= 2
        if not is_line or any(isinstance(entry, Ratio) for entry in line):
            self._fail("an exponent is not linear in k, or has a symbol in it")
        offset, slope = [*line, fmpq(0), fmpq(0)][:2]
        if not slope:
            return self._raised(offset)
        if variables_of(self._factor) & {STEP, POWER, *SEQUENCE} or self._decay != 1:
            self._fail("the base of a power with k in its exponent has k in it too")
        decay = self._raised(slope)._factor
        if not (decay and self._variables.proves(decay, NONNEGATIVE)):
            self._fail("the base of a power with k in its exponent is not shown to be positive")
        return self._made(self._raised(offset)._factor, decay)

    def __rpow__(self, other: Any) -> Symbolic:
        return self._operand(other) ** self

    def _raised(self, exponent: fmpq) -> Symbolic:
        factor, decay = self._factor, self._decay
        if exponent.q != 1:
            roots = [self._variables.positive_root(x, int(exponent.q)) for x in (factor, decay)]
            if roots[0] is None or roots[1] is None:
                self._fail(
                    "a power has an exponent that is not a whole number, and no exact root; "
                    "for the root of a parameter, give it as a square, as in --mu r^2"
                )
            factor, decay = roots[0], roots[1]
        if exponent < 0:
            self._variables.require_nonzero(factor)
            self._variables.require_nonzero(decay)
        return self._made(power(factor, int(exponent.p)), power(decay, int(exponent.p)))

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """numpy's scalars hand their arithmetic to this, and so does `np.sqrt`."""
        operation = _UFUNCS.get(ufunc.__name__)
        if operation is None or method != "__call__" or options:
            self._refuse_use(f"in numpy.{ufunc.__name__}")
        return operation(*map(self._operand, inputs))

    def _has_sign(self, signs: Signs) -> bool:
        variables = self._variables
        answer = variables.decide(self._factor, signs)
        if answer is None or not variables.proves(self._decay, POSITIVE):
            variables.refuse(
                Undecided(
                    "a step that branches on a symbol must take one branch on the whole region, "
                    "and that is not shown for this comparison; split the region",
                    self._factor,
                )
            )
        return answer

    def __bool__(self) -> bool:
        return self._has_sign(NONZERO)

    __eq__, __ne__ = _comparison(ZERO_SIGN), _comparison(NONZERO)
    __gt__, __ge__ = _comparison(POSITIVE), _comparison(NONNEGATIVE)
    __lt__, __le__ = _comparison(_NEGATIVE), _comparison(ANY - POSITIVE)

    def _fail(self, cause: str) -> NoReturn:
        self._variables.refuse(NotRational(cause))

    def _refuse_use(self, use: str) -> NoReturn:
        if variables_of(self._factor) & {STEP, POWER, *SEQUENCE} or self._decay != 1:
            self._fail(f"k is used {use}")
        hint = "; write its root as x ** 0.5" if use == _AS_NUMBER else ""
        self._variables.refuse(Undecided(f"a symbol is used {use}{hint}"))

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """`isinstance` asks for this, and would tell a step that it has no real number."""
        if _is_users(sys._getframe(1)):
            self._refuse_use("in a test of its type")
        return Symbolic

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__") or not _is_users(sys._getframe(1)):
            raise AttributeError(name)
        self._refuse_use(f"for its attribute {name}")

    def __copy__(self) -> Symbolic:
        return self

    def __deepcopy__(self, _: object) -> Symbolic:
        return self

    __float__ = __int__ = __index__ = __complex__ = __trunc__ = _refusal(_AS_NUMBER)
    __round__ = __floor__ = __ceil__ = __mod__ = __rmod__ = _refusal(_AS_NUMBER)
    __floordiv__ = __rfloordiv__ = __divmod__ = __rdivmod__ = _refusal(_AS_NUMBER)
    __and__ = __rand__ = __or__ = __ror__ = __xor__ = __rxor__ = _refusal("for its bits")
    __lshift__ = __rlshift__ = __rshift__ = __rrshift__ = __invert__ = _refusal("for its bits")
    __str__ = __repr__ = __format__ = __reduce_ex__ = _refusal("as text")
    __hash__ = _refusal("as a key, as of a table or a cache")
