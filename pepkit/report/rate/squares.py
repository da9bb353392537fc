"""What is left of a condition, as a sum of squares of few named vectors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce

from pepkit.errors import InvalidCertificate
from pepkit.kernel.algebra import gram_matrix
from pepkit.kernel.linear import ONE, Span, Vector, combine
from pepkit.kernel.lyapunov import squares
from pepkit.kernel.ratio import Scalar, parts, ratio
from pepkit.kernel.recurrence import SOLUTION, Combination, Name, Quadratic
from pepkit.kernel.run import Run
from pepkit.kernel.signs import ANY, NONNEGATIVE, Facts, Signs
from pepkit.theorem.notation import View

#: A weight, and the vector that is squared.
Square = tuple[Scalar, Combination]

_NAME_BITS = 20  # a name takes about as much room in print as a number of this many bits


def length(square: Square) -> int:
    """About how long it is in print."""
    weight, vector = square
    return weight.height_bits() + sum(_NAME_BITS + entry.height_bits() for entry in vector.values())


def _scalings(square: Square) -> Iterator[Square]:
    """The same square, with no denominator in its vector, or with an entry of 1."""
    weight, vector = square
    bottoms = (parts(entry)[1] for entry in vector.values())
    common = ratio(reduce(lambda a, b: a * b / a.gcd(b), bottoms))
    for factor in (common, *(1 / entry for entry in vector.values())):
        yield weight / (factor * factor), combine([(factor, vector)])


class Squares:
    """Squares in the names of one run. The `facts` must show that each weight has the `signs`."""

    def __init__(self, run: Run, view: View, facts: Facts, signs: Signs = NONNEGATIVE) -> None:
        self._run, self._view, self._facts, self._signs = run, view, facts, signs
        self._names = self._one_name_each()

    def _one_name_each(self) -> list[Combination]:
        """For each vector of the run: the solution, then the latest step, points first."""
        run = self._run
        state = {} if run.recurrence.step is None else run.recurrence.step.state
        copies = {p for p, to in state.items() if [n.lag for n in to] == [1] and (p, 1) not in to}

        def order(name: Name) -> tuple[bool, int, bool]:
            return name.text in copies, -1 if name.lag is None else name.lag, "." in name.text

        named: list[Combination] = []
        seen: list[Vector] = [{}]
        for name in sorted(run.vectors, key=order):
            if run.vectors[name] not in seen:
                seen.append(run.vectors[name])
                named.append({name: ONE})
        return named

    def _is_valid(self, square: Square) -> bool:
        """Elimination may divide by what vanishes somewhere, and the identity is for everywhere."""
        weight, vector = square
        is_finite = all(self._facts.holds(entry, ANY) for entry in vector.values())
        return is_finite and self._facts.holds(weight, self._signs)

    def _rewritings(self, vector: Combination) -> Iterator[Combination]:
        """The same vector with one more name in the place of two, in each way that there is."""
        own, span = list(vector), Span()
        if not all(span.add(self._run.vectors[name]) for name in own):
            return
        for name in self._names:
            if (found := span.weights(self._run.vector(name))) is not None and len(found) > 1:
                relation = combine([(ONE, name), *((-w, {own[i]: ONE}) for i, w in found.items())])
                for old in (old for old in vector if old in relation):
                    yield combine([(ONE, vector), (-vector[old] / relation[old], relation)])

    def _shortest_valid(self, options: Iterable[Square], below: float) -> Square | None:
        shorter = sorted((option for option in options if length(option) < below), key=length)
        return next(filter(self._is_valid, shorter), None)

    def shortened(self, square: Square) -> Square:
        """An equal square in fewer names and shorter numbers, whose first entry is positive."""
        square = self._shortest_valid(_scalings(square), math.inf) or square
        while True:
            vectors = filter(None, self._rewritings(square[1]))
            options = (option for vector in vectors for option in _scalings((square[0], vector)))
            if (shorter := self._shortest_valid(options, length(square))) is None:
                break
            square = shorter
        weight, vector = square
        is_negative = self._view.signed(next(iter(vector.values())))[0]
        return weight, combine([(-ONE, vector)]) if is_negative else vector

    def _eliminated(
        self, names: Sequence[Combination], matrix: Mapping[int, Vector]
    ) -> list[Square]:
        """The matrix as squares in the first of the names that are independent."""
        span = Span()
        taken = [name for name in names if span.add(self._run.vector(name))]
        change = {i: span.weights({i: ONE}) or {} for i in matrix}
        half = {i: combine((x, change[j]) for j, x in row.items()) for i, row in matrix.items()}
        rows = {
            j: combine((change[i][j], half[i]) for i in matrix if j in change[i])
            for j in range(len(taken))
        }
        return [
            (weight, combine((entry, taken[j]) for j, entry in sorted(vector.items())))
            for weight, vector in squares({j: row for j, row in rows.items() if row})
        ]

    def completed(self, quadratic: Quadratic) -> Quadratic:
        """With squares in the place of its products, if that is shorter."""
        size = sum(
            length((w, a)) + (length((ONE, b)) if a != b else 0) for w, a, b in quadratic.products
        )
        try:
            found = self.of_matrix(gram_matrix(self._run.form(quadratic)), size - 1)
        except InvalidCertificate:  # elimination met a zero pivot, as it does in a lone product
            found = None
        return replace(quadratic, products=[(w, v, v) for w, v in found]) if found else quadratic

    def of_matrix(self, matrix: Mapping[int, Vector], most_bits: int) -> list[Square] | None:
        """The shortest of a few eliminations, or None if none will do in so many bits."""
        names = self._names
        solution = [name for name in names if SOLUTION in name]
        answers = [name for name in names if any(part.text.endswith(".u") for part in name)]
        options = []
        for order in (names, [*solution, *answers, *names], [*solution, *reversed(names)]):
            found = self._eliminated(order, matrix)
            if sum(map(length, found)) <= 2 * most_bits:
                options.append([self.shortened(square) for square in found])
        valid = [option for option in options if all(map(self._is_valid, option))]
        best = min(valid, key=lambda option: sum(map(length, option)), default=None)
        return best if best is not None and sum(map(length, best)) <= most_bits else None
