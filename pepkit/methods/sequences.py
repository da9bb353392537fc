"""The irrational coefficients of gradient methods, rounded with integer arithmetic.

Every machine gets the same method. Stored certificates depend on it, so it must never change.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import count, islice, pairwise
from numbers import Rational
from typing import Any

from pepkit.errors import InputError
from pepkit.rationals import exact, rounded, square_root, to_fraction

DIGITS = 16  # of a coefficient that multiplies a vector
WORKING_DIGITS = 40  # of the sequences that those come from


def to_digits(value: Fraction, significant: int = DIGITS) -> Fraction:
    return to_fraction(rounded(exact(value), significant))


def root_of(value: Fraction) -> Fraction:
    return to_digits(square_root(value, WORKING_DIGITS), WORKING_DIGITS)


def _thetas() -> Iterator[Fraction]:
    """Nesterov's sequence, from theta_0 = 1."""
    theta = Fraction(1)
    while True:
        yield theta
        theta = (1 + root_of(1 + 4 * theta**2)) / 2


def _ogm_thetas(n: int) -> list[Fraction]:
    """theta_0, ..., theta_n, of which the last takes a longer stride."""
    thetas = list(islice(_thetas(), n))
    return [*thetas, (1 + root_of(1 + 8 * thetas[-1] ** 2)) / 2]


def silver_steps(L: Fraction) -> Iterator[Fraction]:
    rho = 1 + root_of(Fraction(2))
    for k in count(1):
        twos = (k & -k).bit_length() - 1
        yield to_digits(1 + rho ** (twos - 1)) / L


def nesterov_momenta() -> Iterator[Fraction]:
    return (to_digits((s - 1) / t) for s, t in pairwise(_thetas()))


def ogm_momenta(n: int) -> Iterator[tuple[Fraction, Fraction]]:
    return ((to_digits((s - 1) / t), to_digits(s / t)) for s, t in pairwise(_ogm_thetas(n)))


def ogm_g_momenta(n: int) -> Iterator[tuple[Fraction, Fraction]]:
    for s, t in pairwise(reversed(_ogm_thetas(n))):
        ratio = (2 * t - 1) / (2 * s - 1)
        yield to_digits((s - 1) / s * ratio), to_digits(ratio)


def item_weights(ratio: Any) -> Iterator[tuple[Fraction, Fraction]]:
    """b_k and d_k, for the ratio q = mu/L."""
    if not isinstance(ratio, Rational | float):
        raise InputError("the coefficients of item are irrational, so mu/L must be a number")
    if (q := Fraction(ratio)) >= 1:
        raise InputError("item needs mu < L")
    A = Fraction(0)
    while True:
        growth = 1 + root_of((1 + A) * (1 + q * A))
        next_A = to_digits(((1 + q) * A + 2 * growth) / (1 - q) ** 2, WORKING_DIGITS)
        yield to_digits(A / ((1 - q) * next_A)), to_digits(growth / (1 + q + q * A))
        A = next_A


def condition_root(q: Any) -> Any:
    """sqrt(q): exact if it is rational, or a rational function of symbols."""
    return _rounded_root(Fraction(q)) if isinstance(q, Rational | float) else q ** Fraction(1, 2)


@lru_cache(maxsize=16)
def _rounded_root(q: Fraction) -> Fraction:
    root = square_root(q, WORKING_DIGITS)
    return root if root**2 == q else to_digits(root)
