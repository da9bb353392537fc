"""The values that the symbols of a proof range over, and what holds for all of them.

A power such as gamma^k becomes an unknown of its own, so that every coefficient is a rational
function. That only enlarges the domain, so a sign that is proved there is true.
"""

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import sympy
from sympy.core.function import AppliedUndef

from pepkit.errors import InputError
from pepkit.kernel.signs import NONNEGATIVE, NONZERO, POSITIVE, Signs
from pepkit.symbolic.algebra import Scalar, scalar
from pepkit.symbolic.signs import Known, cancelled, has_signs

ORDERINGS = (sympy.Ge, sympy.Gt, sympy.Le, sympy.Lt)
_UNKNOWNS = (sympy.Symbol, sympy.Indexed, AppliedUndef)  # h, h[k] and h(k)


def refuse_bool(comparison: object, what: str) -> None:
    """Python's bool has lost what was compared, and `h == 1` only compares two spellings."""
    if isinstance(comparison, bool):
        raise InputError(
            f"{what} is the bool {comparison}, not a comparison; "
            "between scalars, == and != give one: write sympy.Eq(h, 1), or <= or >="
        )


class _End(NamedTuple):
    value: Scalar
    strict: bool


class Domain:
    """Real symbols, within the bounds `given` and their own sympy assumptions of sign."""

    def __init__(self, given: Iterable[Any]) -> None:
        self._lower: dict[Scalar, _End] = {}
        self._upper: dict[Scalar, _End] = {}
        self._powers: dict[tuple[Scalar, Scalar], Scalar] = {}
        self._signs: dict[tuple[Scalar, Signs], bool] = {}
        for condition in given:
            if condition is not sympy.true:
                self._restrict(condition)
        self.bounds = [end.value for end in (*self._lower.values(), *self._upper.values())]
        for symbol in self._dependents_first(self._lower.keys() | self._upper.keys())[::-1]:
            self._require_some_value(symbol)

    def _require_some_value(self, symbol: Scalar) -> None:
        """Anything at all holds on an empty domain."""
        low, high = self._ends(symbol)
        if low and high:
            is_empty = self.is_nonnegative if low.strict or high.strict else self.is_positive
            if is_empty(low.value - high.value):
                raise InputError(f"no value of {symbol} is within the bounds in given")

    def _restrict(self, condition: Any) -> None:
        refuse_bool(condition, "a bound in given")
        if condition is sympy.false:
            raise InputError("a bound in given is false for every value of its symbol")
        if isinstance(condition, ORDERINGS) and not condition.lhs.is_Symbol:
            condition = condition.reversed
        if not isinstance(condition, ORDERINGS) or not condition.lhs.is_Symbol:
            raise InputError(f"given takes bounds on a symbol, such as k >= 1, not {condition}")
        symbol, value, strict = condition.lhs, scalar(condition.rhs), "=" not in condition.rel_op
        ends, inward = (self._lower, 1) if ">" in condition.rel_op else (self._upper, -1)
        if symbol in ends:
            raise InputError(f"given bounds {symbol} twice on the same side")
        if symbol.is_integer and value.is_Rational and not value.is_integer:
            value, strict = inward * sympy.ceiling(inward * value), False
        if strict and symbol.is_integer and value.is_integer:
            value, strict = value + inward, False
        ends[symbol] = _End(value, strict)

    def _ends(self, symbol: Scalar) -> tuple[_End | None, _End | None]:
        low, high = self._lower.get(symbol), self._upper.get(symbol)
        if low is None and symbol.is_positive and symbol.is_integer:
            low = _End(sympy.S.One, False)
        if low is None and symbol.is_nonnegative:
            low = _End(sympy.S.Zero, bool(symbol.is_positive))
        if high is None and symbol.is_nonpositive:
            high = _End(sympy.S.Zero, bool(symbol.is_negative))
        return low, high

    def _dependents_first(self, symbols: Iterable[Scalar]) -> list[Scalar]:
        """The symbols and all that bound them, each before those in its bounds."""
        needs: dict[Scalar, set[Scalar]] = {}
        pending = set(symbols)
        while pending:
            symbol = pending.pop()
            needs[symbol] = {x for end in self._ends(symbol) if end for x in end.value.free_symbols}
            pending |= needs[symbol] - needs.keys()
        try:
            return list(TopologicalSorter(needs).static_order())[::-1]
        except CycleError:
            raise InputError("the bounds in given refer to each other in a circle") from None

    def _power(self, base: Scalar, exponent: Scalar) -> Scalar:
        """The unknown that stands for base^exponent, with the bound that monotonicity gives."""
        if (base, exponent) not in self._powers:
            unknown = sympy.Dummy(f"{base}^{exponent}", positive=True)
            least = self._ends(exponent)[0] if exponent.is_Symbol else None
            if least and least.value.is_Integer:
                if self.is_nonnegative(base - 1):
                    self._lower[unknown] = _End(base**least.value, False)
                elif self.is_nonnegative(1 - base):
                    self._upper[unknown] = _End(base**least.value, False)
            self._powers[base, exponent] = unknown
        return self._powers[base, exponent]

    def _without_powers(self, expression: Scalar) -> Scalar:
        replacements = {}
        for power in expression.atoms(sympy.Pow):
            if power.exp.is_number or not self.is_positive(power.base):
                continue
            base, product = sympy.factor(power.base), sympy.S.One
            for term, times in sympy.expand(power.exp).as_coefficients_dict().items():
                product *= (base if term == 1 else self._power(base, term)) ** times
            replacements[power] = product
        return expression.xreplace(replacements)

    def simplified(self, expression: Scalar) -> Scalar:
        """The expression as one factored fraction: 0 if it cancels."""
        fraction = cancelled(self._without_powers(expression))
        powers = {unknown: base**exponent for (base, exponent), unknown in self._powers.items()}
        return sympy.factor(fraction).xreplace(powers)

    def _has_signs(self, expression: Scalar, signs: Signs) -> bool:
        if (expression, signs) not in self._signs:
            plain = self._without_powers(expression)
            bounds = [
                (inward * (symbol - end.value), end.strict)
                for symbol in self._dependents_first(plain.free_symbols)[::-1]
                for inward, end in zip((1, -1), self._ends(symbol), strict=True)
                if end
            ]
            self._signs[expression, signs] = has_signs(plain, signs, bounds, self._sign_of_part)
        return self._signs[expression, signs]

    def _sign_of_part(self, part: Scalar) -> list[Known]:
        """What sympy knows of a root or a function, once it is told about the arguments."""
        known = part.xreplace({inner: self._stand_in(inner) for inner in _arguments(part)})
        if known.is_nonnegative:
            return [(part, bool(known.is_positive))]
        return [(-part, bool(known.is_negative))] if known.is_nonpositive else []

    def is_nonnegative(self, expression: Scalar) -> bool:
        return self._has_signs(expression, NONNEGATIVE)

    def is_positive(self, expression: Scalar) -> bool:
        return self._has_signs(expression, POSITIVE)

    def doubtful_divisor(self, expressions: Iterable[Scalar]) -> Scalar | None:
        """A denominator that cannot be shown to be nonzero throughout, if there is one."""
        powers = {power for expression in expressions for power in expression.atoms(sympy.Pow)}
        divisors = {power.base for power in powers if not self.is_nonnegative(power.exp)}
        for divisor in sympy.ordered(divisors):  # smallest first, so inner before outer
            if not self._has_signs(divisor, NONZERO):
                return divisor
        return None

    def doubtful_real(self, expressions: Iterable[Scalar]) -> Scalar | None:
        """A part that cannot be shown to be a real number throughout, if there is one."""
        parts = {part for expression in expressions for part in _parts(expression)}
        return next((part for part in sympy.ordered(parts) if not self._keeps_real(part)), None)

    def _keeps_real(self, part: Scalar) -> bool:
        """Whether it is real, if its arguments are and no denominator vanishes."""
        if isinstance(part, _UNKNOWNS):
            return part.is_real is not False
        if part.is_Add or part.is_Mul:
            return bool(part.is_commutative)
        if part.is_Pow:
            return bool(part.exp.is_integer) or self.is_nonnegative(part.base)
        if isinstance(part, sympy.log):
            return self.is_positive(part.args[0])
        stand_ins = {inner: self._stand_in(inner) for inner in _arguments(part)}
        return bool(part.xreplace(stand_ins).is_real)

    def _stand_in(self, value: Scalar) -> Scalar:
        """An unknown that tells sympy what the domain knows about this real value."""
        if value.is_number:
            return value
        facts = {
            "integer": value.is_integer,
            "nonnegative": self.is_nonnegative(value),
            "positive": self.is_positive(value),
        }
        return sympy.Dummy(real=True, **{fact: True for fact in facts if facts[fact]})


def _arguments(part: Scalar) -> Iterator[Scalar]:
    """The nearest expressions inside, past the tuples of a sum or the cases of a Piecewise."""
    for argument in () if isinstance(part, sympy.Symbol | sympy.Indexed) else part.args:
        yield from [argument] if isinstance(argument, sympy.Expr) else _arguments(argument)


def _parts(expression: Scalar) -> Iterator[Scalar]:
    yield expression
    for argument in _arguments(expression):
        yield from _parts(argument)
