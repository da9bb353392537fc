"""A sequence of coefficients that an equation defines, such as Nesterov's."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NoReturn

from pepkit.errors import InputError
from pepkit.kernel.domain import Domain
from pepkit.kernel.ratio import SEQUENCE, STEP, SYMBOLS, parts, substituted
from pepkit.methods import user_code
from pepkit.methods.scalars import Exact
from pepkit.methods.sequences import DIGITS, WORKING_DIGITS, root_of, to_digits
from pepkit.model.floats import read
from pepkit.rationals import Number, digits, to_fraction


@dataclass(frozen=True)
class Sequence:
    """Terms s_0 = start and, for k >= 1, the largest s_k with `equation(s_k, s_(k-1)) == 0`.

        THETA = Sequence(lambda theta, previous: theta**2 - theta - previous**2, start=1)

    The equation is a polynomial of degree 1 or 2 in its first argument. It may also ask by name for
    `k` and for parameters. As the default of a step's keyword, as in `theta=THETA`, it gives the
    step `theta(k)`, `theta(k - 1)` and so on. `rate` uses the exact terms; at one n they are
    rounded to 16 digits.
    """

    equation: Callable[..., Any]
    start: Number = 1

    def __post_init__(self) -> None:
        if not callable(self.equation) or len(user_code.arguments_of(self.equation)) < 2:
            raise InputError(
                "the equation of a sequence is a function of a term and the one before it, "
                "as in lambda s, previous: s**2 - s - previous**2"
            )
        read(self.start, "the start of a sequence")

    def __call__(self, k: Any) -> NoReturn:
        raise InputError(
            "a sequence has terms only as the default of a step's keyword, as in theta=THETA; "
            "pass that keyword on when you call one step from another"
        )

    def function(self, values: Mapping[str, Any]) -> Callable[[Any, Any, Any], Any]:
        """The equation's left side, of s_k, s_(k-1) and k."""
        current, previous, *_ = user_code.arguments_of(self.equation)

        def left_side(term: Any, before: Any, k: Any) -> Any:
            scope = {**values, "k": k, current: term, previous: before}
            return user_code.call_by_name(self.equation, scope)

        return left_side

    def terms(self, values: Mapping[str, Any], kind: Callable[..., Any]) -> Callable[[Any], Any]:
        """k -> s_k, rounded. With `kind` = int, as on arrays, the terms are floats."""
        left_side, known = self.function(values), [to_fraction(read(self.start).value)]

        def term(k: Any) -> Any:
            if k < 0 or k != int(k):
                raise InputError(f"a sequence has terms for k = 0, 1, 2, ..., but none for {k}")
            while len(known) <= k:
                known.append(self._next(left_side, known[-1], len(known)))
            value = known[int(k)]
            if kind is int:
                return float(value)
            return Exact(value if digits(value) <= DIGITS else to_digits(value))

        return term

    def _next(self, left_side: Callable[..., Any], previous: Fraction, k: int) -> Fraction:
        """Three values give the polynomial, and a fourth shows whether it is one."""
        below, c, above, far = (
            to_fraction(read(left_side(Exact(s), Exact(previous), Exact(k))).value)
            for s in (-1, 0, 1, 2)
        )
        a, b = (above + below) / 2 - c, (above - below) / 2
        if far != 4 * a + 2 * b + c or not (a or b):
            raise user_code.complaint(
                self.equation, "the equation must be a polynomial of degree 1 or 2 in the new term"
            )
        if not a:
            root = -c / b
        elif (discriminant := b * b - 4 * a * c) < 0:
            raise user_code.complaint(self.equation, f"the equation has no real root at k = {k}")
        else:
            root = -b / (2 * a) + root_of(discriminant) / (2 * abs(a))
        return root if digits(root) <= WORKING_DIGITS else to_digits(root, WORKING_DIGITS)


def approximate_terms(domain: Domain, last: int) -> list[float]:
    """s_0 to s_last at the domain's example, as long as they are real and floats can hold them."""
    assert domain.sequence is not None
    example = dict(zip(SYMBOLS, domain.example, strict=False))
    stated = list(parts(substituted(domain.sequence.equation, example))[0].terms())
    terms = [float(to_fraction(substituted(domain.sequence.start, example)))]
    with suppress(ArithmeticError, ValueError):
        for k in range(1, last + 1):
            c_b_a = [0.0, 0.0, 0.0]
            for powers, entry in stated:
                own, earlier, step = (int(powers[i]) for i in (*SEQUENCE[:2], STEP))
                c_b_a[own] += float(entry) * terms[-1] ** earlier * k**step
            c, b, a = c_b_a
            root = (math.sqrt(b * b - 4 * a * c) - b) / (2 * a) if a else -c / b
            if not math.isfinite(root):
                break
            terms.append(root)
    return terms
