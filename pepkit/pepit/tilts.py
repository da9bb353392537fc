"""Adding a linear function to f and taking it from h changes no iterate of a splitting method.

Nor does it change a potential function, whose values and products make up for each other. Rounded
weights miss that by 1e-16, and as nothing bounds such a tilt, the problem would be unbounded.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq

from pepkit.kernel.algebra import Product
from pepkit.kernel.linear import ONE, ZERO, Vector, combine
from pepkit.model.algebra import Expression
from pepkit.model.rules import Sample
from pepkit.pepit.numbers import NOISE, Numbers
from pepkit.sdp.floats import to_float

_CANCELLED = 64 * NOISE  # of the terms that make a coefficient


class Tilts:
    """A tilt is a free vector that is in all gradients of a function alike, and in no point."""

    def __init__(self, functions: Sequence[list[Sample]], numbers: Numbers) -> None:
        self._numbers, samples = numbers, [p for own in functions for p in own]
        self._sample_of = {index: p for p in samples for index in p.f.values}
        first = {j for own in functions for p in own[:1] for j in p.u.vector}
        #: Those that every expression so far is blind to.
        self._vectors = {
            j
            for j in first - {j for p in samples for j in p.x.vector}
            if all(p.u.vector.get(j) == own[0].u.vector.get(j) for own in functions for p in own)
        }

    def mended(self, expression: Expression) -> Expression:
        """Without a dependence on a tilt that is only rounding."""
        for j in sorted(self._vectors):
            terms = self._derivative(expression, j)
            sizes: dict[int, float] = defaultdict(float)
            for weight, vector in terms:
                for k, entry in vector.items():
                    sizes[k] += abs(to_float(weight * entry))
            rest = combine(terms)
            allowed = _CANCELLED if self._numbers.rounded else 0
            if any(abs(to_float(entry)) > allowed * sizes[k] for k, entry in rest.items()):
                self._vectors.remove(j)
            elif rest:
                self._numbers.rounded.update(dict.fromkeys(map(to_float, rest.values()), ZERO))
                rest = {k: entry / (1 + (k == j)) for k, entry in rest.items()}
                expression = replace(
                    expression, products=(*expression.products, (-ONE, {j: ONE}, rest))
                )
        return expression

    def _derivative(self, expression: Expression, j: int) -> list[tuple[fmpq, Vector]]:
        terms = [
            (w * a[j], b)
            for w, *pair in expression.products
            for a, b in (pair, pair[::-1])
            if j in a
        ]
        for index, weight in expression.values.items():
            if (p := self._sample_of.get(index)) and j in p.u.vector:
                terms.append((weight * p.u.vector[j], p.x.vector))
        return terms

    def left_out_of(self, squares: Sequence[Product]) -> list[Product]:
        rests = ({k: x for k, x in a.items() if k not in self._vectors} for _, a, _ in squares)
        return [(w, a, a) for (w, _, _), a in zip(squares, rests, strict=True) if a]
