"""A list of coefficients as a short rational function of k, or of a power of k, where it is one."""

from collections.abc import Iterator, Sequence

from flint import fmpq, fmpq_mat

from pepkit.kernel.domain import Domain
from pepkit.kernel.ratio import POWER, STEP, Scalar, variable

_MOST_DEGREE = 6  # of numerator and denominator together
_MOST_BITS = 160  # a longer formula reads no better than a table


def _fit(values: Sequence[fmpq], places: Sequence[fmpq], x: Scalar, most: int) -> Scalar | None:
    """The fraction in x of least degree through a few values that also gives all the others."""
    for degree in range(1, min(most, len(values) - 2) + 1):
        for top in range(degree + 1):
            rows = [
                [t**i for i in range(top + 1)] + [-value * t**i for i in range(degree - top + 1)]
                for t, value in zip(places[: degree + 2], values, strict=False)
            ]
            kernel, nullity = fmpq_mat(rows).numer_denom()[0].nullspace()
            if nullity:
                entries = [kernel[i, 0] for i in range(degree + 2)]
                p, q = entries[: top + 1], entries[top + 1 :]
                pairs = zip(places, values, strict=True)
                if all(_at(q, t) and _at(p, t) == _at(q, t) * value for t, value in pairs):
                    return _at(p, x) / _at(q, x)
    return None


def _at(coefficients: Sequence[int], x: Scalar) -> Scalar:
    return sum((fmpq(c) * x**i for i, c in enumerate(coefficients)), fmpq(0))


def _base(values: Sequence[fmpq]) -> fmpq | None:
    """The q > 1 for which the values could be (a q^k + b)/(c q^k + d).

    Such a map keeps cross ratios, and that of 1, q, q^2, q^3 is q + 2 + 1/q.
    """
    a, b, c, d = values[:4]
    if a == b or c == d:
        return None
    middle = (c - a) * (d - b) / ((b - a) * (d - c)) / 2 - 1
    square = middle**2 - 1
    if middle <= 1 or not (square.p.is_square() and square.q.is_square()):
        return None
    return middle + fmpq(square.p.isqrt(), square.q.isqrt())


def _candidates(values: Sequence[fmpq], first: int) -> Iterator[tuple[Scalar | None, Domain]]:
    steps = [fmpq(k) for k in range(first, first + len(values))]
    for shift in (0, 1, -1, 2):  # few values show k/(k+2) only as 1 - 2/(k+2)
        found = _fit([value - shift for value in values], steps, variable(STEP), _MOST_DEGREE)
        yield None if found is None else found + shift, Domain()
    if len(values) > 4 and (base := _base(values)) is not None:
        powers = [base ** int(k) for k in steps]
        yield _fit(values, powers, variable(POWER), 2), Domain(base=base)


def closed_form(values: Sequence[fmpq], first: int) -> tuple[Scalar, Domain] | None:
    """A formula such as k/(k+1) that equals the values at k = first, first + 1, ..."""
    for formula, domain in _candidates(values, first):
        if formula is not None:
            return (formula, domain) if formula.height_bits() <= _MOST_BITS else None
    return None
