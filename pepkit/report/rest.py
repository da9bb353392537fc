"""What a proof's identity leaves over: a nonnegative form, as squares or by its matrix.

Elimination turns a matrix of short numbers into squares of long ones. So a rounded proof gives the
matrix, and an exact proof, whose matrix has a low rank, gives the squares.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq

from pepkit.errors import LimitError
from pepkit.kernel import linear
from pepkit.kernel.linear import ONE, ZERO, Vector, add_multiple
from pepkit.kernel.semidefinite import Face, is_semidefinite
from pepkit.rationals import decimal_text, digits, rounded
from pepkit.report.basis import Basis
from pepkit.report.constants import length
from pepkit.theorem.printers import numerals
from pepkit.theorem.printers.blocks import Block, Formula, Math, Paragraph, listed, width_of
from pepkit.theorem.printers.numerals import Numeral
from pepkit.theorem.printers.tex import TeX
from pepkit.theorem.terms import Norm2, Term, combination

FULL_DIGITS = 5_000_000
TOO_LONG = f"the full proof is past the limit of {FULL_DIGITS} digits; export it without full"
_BRIEF_DIGITS = 600  # of all the squares
_SHORT_DIGITS = 7  # of one number in them, unless there is only one square
_MOST_ORDER, _ENTRY_DIGITS = 10, 14  # of a matrix that is printed
_MATRIX_WIDTH = 60  # digits; a wider matrix is given by its rows
_SCRIPT_SIZE = 0.8


class Square(NamedTuple):
    """weight * |sum_i coordinates[i] symbols[i]|^2."""

    weight: fmpq
    coordinates: Vector
    symbols: Sequence[Term]


def _eliminated(matrix: Sequence[Vector], order: Sequence[int]) -> Iterator[tuple[fmpq, Vector]]:
    """The pivots of a semidefinite matrix, each with its row."""
    rest = [dict(row) for row in matrix]
    for k in order:
        if row := dict(rest[k]):
            yield row[k], row
            for i, entry in row.items():
                add_multiple(rest[i], -entry / row[k], row)


class Rest:
    def __init__(self, slack: Sequence[Vector], basis: Basis, numeral: Numeral) -> None:
        self.slack, self.basis, self.printer = slack, basis, TeX(numeral)

    def in_full(self) -> Iterator[Block]:
        if not is_semidefinite(self.slack):
            return self._after_lemmas()
        if (squares := self._squares(FULL_DIGITS)) is None:
            raise LimitError(TOO_LONG)
        return self._as_squares(squares)

    def briefly(self, with_numbers: bool) -> Iterator[Block]:
        if not is_semidefinite(self.slack):
            return self._after_lemmas()
        if with_numbers and (squares := self._squares(_BRIEF_DIGITS)) is not None:
            numbers = [
                x for square in squares for x in (square.weight, *square.coordinates.values())
            ]
            if len(squares) == 1 or max(map(digits, numbers)) <= _SHORT_DIGITS:
                return self._as_squares(squares)
        matrix = self._as_matrix() if with_numbers else []
        return iter(matrix or self._in_words())

    def _after_lemmas(self) -> Iterator[Block]:
        words = (
            ", the rest, is a quadratic form. The exact check has shown that it is a sum of "
            "squares in every run, where the squares of the lemmas vanish."
        )
        yield Paragraph(["where ", Math("S"), words])

    def _in_words(self) -> list[Block]:
        words = (
            ", the rest, is a quadratic form. Exact arithmetic has checked that its matrix is "
            "positive semidefinite, so that it is a sum of squares."
        )
        return [Paragraph(["where ", Math("S"), words])]

    def _squares(self, budget: int) -> list[Square] | None:
        """As many squares as the slack's rank, or None if they take more than `budget` digits."""
        found = []
        for pivot, row in _eliminated(self.slack, range(len(self.slack))[::-1]):
            coordinates, symbols = self.basis.shortest(row)
            last = coordinates[max(coordinates)]
            scaled = {i: entry / last for i, entry in coordinates.items()}
            found.append(Square(last**2 / pivot, scaled, symbols))
            budget -= length(found[-1].weight) + sum(map(length, scaled.values()))
            if budget < 0:
                return None
        return found

    def _as_squares(self, squares: list[Square]) -> Iterator[Block]:
        count = len(squares)
        yield Paragraph([f"with the {f'sum of {count} squares' if count > 1 else 'square'}"])
        for k, (weight, coordinates, symbols) in enumerate(squares, 1):
            vector = combination((coordinates[i], symbols[i]) for i in sorted(coordinates))
            square = self.printer.term(combination([(weight, Norm2(vector))]))
            yield Formula(f"{'+' if k > 1 else 'S ='} {square}{'.' if k == count else ''}")

    def _as_matrix(self) -> list[Block]:
        """In the named basis. Nothing if it is large, or its entries are long."""
        basis, size = self.basis, len(self.slack)
        change = linear.transpose([basis.coordinates({i: ONE}) for i in range(size)], size)
        matrix = Face(change).restricted(self.slack)
        used = [i for i, row in enumerate(matrix) if row]
        scale = _decimal_factor(
            linear.common_denominator(linear.sparse(x for r in matrix for x in r.values()))
        )
        texts = [[_entry(matrix[i].get(j, ZERO) * scale) for j in used] for i in used]
        if len(used) > _MOST_ORDER or not all(map(all, texts)) or not numerals.short(scale):
            return []
        vectors = [self.printer.math(basis.terms[i]) for i in used]
        pivots = [
            numerals.decimal(decimal_text(p * scale, 2)) for p, _ in _eliminated(matrix, used)
        ]
        factor = "" if scale == 1 else rf"\frac{{1}}{{{scale}}}"
        form = Math(rf"S = {factor}\sum_{{i,j}} Q_{{ij}} \langle e_i, e_j\rangle")
        opening = ["where ", form, ", the vectors ", Math("e_i"), " are ", *_series(vectors)]
        words, formulas = _matrix(texts)
        reason = "This is positive semidefinite: exact elimination gives nonzero pivots of about "
        return [
            Paragraph([*opening, *words]),
            *formulas,
            Paragraph([reason, *_series(pivots), "."]),
        ]


def _series(formulas: Sequence[str]) -> list[str]:
    return [part for formula in formulas for part in (", ", Math(formula))][1:]


def _decimal_factor(denominator: int) -> fmpq:
    """The least factor that makes a decimal of every fraction with this denominator."""
    rest = fmpq(1, denominator) * fmpq(10) ** denominator.bit_length()
    return fmpq(rest.q)


def _entry(value: fmpq) -> str:
    is_short = rounded(value, _ENTRY_DIGITS) == value
    return f"{{{numerals.decimal(decimal_text(value, _ENTRY_DIGITS))}}}" if is_short else ""


def _matrix(texts: list[list[str]]) -> tuple[list[str], list[Formula]]:
    width = sum(max(map(width_of, column)) for column in texts)
    body = " \\\\ ".join(" & ".join(row) for row in texts)
    if width + 1.5 * len(texts) <= _MATRIX_WIDTH:
        matrix = rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"
    elif _SCRIPT_SIZE * width + 0.5 * len(texts) <= _MATRIX_WIDTH:
        matrix = rf"\left(\begin{{smallmatrix}} {body} \end{{smallmatrix}}\right)"
    else:
        rows = (f"Q_{{{i},j}} = {listed(row[:i])}" for i, row in enumerate(texts, 1))
        words = [", and the symmetric matrix ", Math("Q"), " has, for ", Math(r"j \le i"), ","]
        return words, [*map(Formula, rows)]
    return [", and"], [Formula(f"Q = {matrix}.")]
