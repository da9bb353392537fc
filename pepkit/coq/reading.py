"""The terms of a statement's tree as Coq formulas, with safe names for their symbols."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

from flint import fmpq, fmpz

from pepkit.coq import formulas
from pepkit.coq.formulas import Formula, Sort, atom, number, real, refusal, variable, whole
from pepkit.coq.library import defined_names
from pepkit.kernel.ratio import POWER, SEQUENCE, STEP
from pepkit.theorem import terms
from pepkit.theorem.symbols import GREEK_NAMES
from pepkit.theorem.terms import Applied, Index, Symbol, Term, is_number

#: Coq's keywords, and the names from its standard library that an export uses.
_RESERVED = frozenset(
    """as at by cofix else end exists exists2 fix for forall fun if in let match mod of return then
    using where with lazymatch multimatch IF Prop SProp Set Type Axiom CoFixpoint Definition
    Fixpoint Hypothesis Parameter Theorem Variable Admitted admit E INR Nat O R Req_le Rle_lt_dec
    Rle_refl Rle_trans Rmin Rmin_l Rmin_r Rmult_0_r S True Z conj eq_ind eq_refl eq_sym f_equal k
    ltac n nat pow1 pow_mult proj1 proj2 rate statement""".split()  # noqa: SIM905
)
_LONGEST_NAME = 40

#: The proof's own variables. They end in an underscore, as no name of the statement does.
OFFSET, STEP_COUNT, BASE_POWER = "j_", variable("k_", STEP), variable("t_", POWER)


class Names:
    """An identifier for each thing, and the types of those that the statement ranges over."""

    def __init__(self) -> None:
        self._given: dict[Hashable, str] = {}
        self.types: dict[str, str] = {}

    def of(self, key: Hashable, wish: str, type_: str | None = None) -> str:
        if key not in self._given:
            spelled = "".join(GREEK_NAMES.get(char, char) for char in wish.replace("*", "_star"))
            plain = unicodedata.normalize("NFKD", spelled).encode("ascii", "ignore").decode()
            name = re.sub(r"[^A-Za-z0-9']+", "_", plain)[:_LONGEST_NAME].strip("_").lstrip("'")
            name = name if name[:1].isalpha() else f"v{name}"
            while name in _RESERVED or name in defined_names() or name in self._given.values():
                name += "'"
            self._given[key] = name
        if type_ is not None:
            self.types.setdefault(self._given[key], type_)
        return self._given[key]

    def symbol(self, symbol: Symbol, type_: str | None = None, prefix: str = "") -> str:
        """All terms of a sequence share one name. `prefix` derives a name, as in `grad_f`."""
        label = None if isinstance(symbol.index, Index) else symbol.index
        if type_ is not None and label is None:
            type_ = f"nat -> {type_}"
        wish = f"{prefix}{symbol.name}{symbol.owner}_{label or ''}"
        return self.of((prefix, symbol.name, symbol.owner, label), wish, type_)

    def is_real(self, symbol: Symbol) -> bool:
        return self.types.get(self.symbol(symbol), "").endswith("R")


@dataclass(frozen=True)
class Moment:
    """The latest step that a condition is about: `k`, or in a `window`, k + j for any j >= 0."""

    k: int
    window: bool = False
    #: The equations that write a window's formulas in the kernel's variables k and t.
    rewrites: dict[str, None] = field(default_factory=dict)

    def step(self, k: int) -> str:
        if k < 0:
            raise refusal("its statement speaks of a step before the start")
        return "(S " * k + OFFSET + ")" * k if self.window else f"{k}%nat"


@dataclass(frozen=True)
class Reader:
    """Reads terms for the statement, or for the proof at one `moment`."""

    names: Names
    #: The terms that stand for something else: parameters, symbols, and a solution's subgradient.
    meanings: Mapping[Term, Formula] = field(default_factory=dict)
    #: The name of the sequence that the kernel has variables for, and its first term.
    sequence: tuple[str, Term] | None = None
    #: The kernel's base is a root to this power, and formulas are written in that root.
    order: int = 1
    #: The coefficients that go by a letter: the first step of each, and its values.
    tables: Mapping[Symbol, tuple[int, Sequence[Term]]] = field(default_factory=dict)
    #: The steps that the letters k and n stand for. Any other stays a letter.
    steps: Mapping[str, int] = field(default_factory=dict)
    moment: Moment | None = None
    #: Whether the k-th term is x[k], as in the statement.
    brackets: bool = False

    def at(self, moment: Moment, k: int | None = None) -> Reader:
        steps = dict.fromkeys("kn", moment.k if k is None else k)
        return replace(self, moment=moment, steps=steps, brackets=False)

    def _term_of(self, name: str, index: Index | str) -> str:
        if not isinstance(index, Index):
            return name
        if index.letter in self.steps:
            k = self.steps[index.letter] + index.offset
            if self.moment is not None:
                return f"{name} {self.moment.step(k)}"
            index = Index("", k)
        if self.brackets:
            return f"{name}[{index}]"
        return f"{name} ({index})%nat" if index.letter else f"{name} {index}%nat"

    def formula(self, term: Term, sort: Sort) -> Formula:
        match term:
            case Symbol() | Applied() if term in self.meanings:
                meaning = self.meanings[term]
                return real(meaning) if sort == "Q" else meaning
            case terms.Sum(addends) | terms.Polynomial(addends):
                return self._sum(addends, sort)
            case Applied():
                return self._applied(term)
            case terms.Norm2(vector):
                return formulas.norm2(self.formula(vector, "V"))
            case terms.Inner(left, right):
                return formulas.inner(self.formula(left, "V"), self.formula(right, "V"))
            case Symbol() if sort and term not in self.tables and not self._is_sequence(term):
                name = self.names.symbol(term, "E" if sort == "V" else "R")
                return atom(sort, self._term_of(name, term.index))
        if sort == "V" and is_number(term, 0):
            return formulas.ZERO_VECTOR
        return real(self._scalar(term)) if sort else self._scalar(term)

    def _sum(self, addends: Sequence[terms.Addend], sort: Sort) -> Formula:
        total = None
        for negative, coefficient, term in addends:
            if is_number(term, 1):
                own = self.formula(coefficient, sort)
            elif is_number(coefficient, 1):
                own = self.formula(term, sort)
            elif not sort:
                own = self._scalar(terms.Product((coefficient, term)))
            else:
                own = self.formula(coefficient, "") * self.formula(term, sort)
            if total is None:
                total = -own if negative else own
            else:
                total = total - own if negative else total + own
        return total or self.formula(terms.ZERO, sort)

    def _applied(self, term: Applied) -> Formula:
        if term.form in ("element", "subgradient"):
            point: Any = term.point
            if not isinstance(point, Symbol):
                raise refusal("it chooses an element of an operator at a point that has no name")
            prefix = "d" * (term.form == "subgradient") + f"{self.names.symbol(term.operator)}_"
            return atom("V", self._term_of(self.names.symbol(point, "E", prefix), point.index))
        prefix = {"gradient": "grad_", "adjoint": "adjoint_"}.get(term.form, "")
        name = self.names.symbol(term.operator, prefix=prefix)
        return atom("Q" if term.form == "value" else "V", name, self.formula(term.point, "V"))

    def _is_sequence(self, symbol: Symbol) -> bool:
        return self.sequence is not None and symbol.name == self.sequence[0]

    def _scalar(self, term: Term) -> Formula:
        match term:
            case fmpq() | fmpz():
                return number(term)
            case terms.Decimal(value):
                return number(value)
            case terms.Quotient(fmpz() as top, fmpz() as bottom):
                return number(fmpq(top, bottom))
            case terms.Quotient(top, bottom):
                return self.formula(top, "") / self.formula(bottom, "")
            case terms.Product():
                return reduce(Formula.__mul__, (self.formula(own, "") for own in _factors(term)))
            case terms.Power(base, exponent):
                return self._power(self.formula(base, ""), exponent)
            case Index():
                return self._step_count(term)
            case Symbol():
                return self._lettered(term)
        raise refusal(f"its statement has a term of the kind {type(term).__name__}")

    def _step_count(self, index: Index) -> Formula:
        if index.letter and index.letter not in self.steps:
            return variable(f"INR ({index})" if index.offset else f"INR {index}")
        k, moment = self.steps.get(index.letter, 0) + index.offset, self.moment
        if not index.letter or moment is None or not moment.window:
            return whole(k)
        moment.rewrites[f"(earlier_step Hk_ {moment.step(k)} {moment.k - k} eq_refl)"] = None
        return STEP_COUNT - whole(moment.k - k)

    def _power(self, root: Formula, exponent: Term) -> Formula:
        letter, slope, shift = linear_exponent(exponent)
        moment, k = self.moment, self.steps.get(letter, 0)
        if not letter or (letter in self.steps and not (moment and moment.window)):
            return root ** (slope * k + shift)
        text = (f"{slope} * " if slope > 1 else "") + (moment.step(k) if moment else letter)
        text += f" + {shift}" if shift else ""
        if moment is None:
            return Formula("", "Pow", (root, f"({text})" if " " in text else text))
        order = self.order
        excess = shift - slope * (moment.k - k)
        down = max(0, -(excess // order))
        times, up = slope // order, excess + order * down
        rewrite = f"(power_in_terms Ht_ Hbase_ ({text}) {times} {up} {down} ltac:(lia))"
        moment.rewrites[rewrite] = None
        return BASE_POWER**times * root**up / (root**order) ** down

    def _lettered(self, symbol: Symbol) -> Formula:
        """A term of the sequence, or a coefficient that goes by a letter."""
        index, moment = symbol.index, self.moment
        text = self._term_of(self.names.symbol(symbol), index)
        if moment is None:
            return variable(text)
        k = self.steps.get(index.letter, 0) + index.offset if isinstance(index, Index) else 0
        if symbol in self.tables:
            first, values = self.tables[symbol]
            return self.formula(values[k - first if len(values) > 1 else 0], "")
        assert self.sequence is not None
        if not k and not moment.window:
            return self.formula(self.sequence[1], "")
        if moment.k - k >= len(SEQUENCE):
            raise refusal(f"its proof takes more than {len(SEQUENCE)} terms of a sequence at once")
        return variable(text, SEQUENCE[moment.k - k])

    def _is_real(self, term: Term) -> bool:
        match term:
            case terms.Sum(addends):
                return any(self._is_real(addend.term) for addend in addends)
            case Applied(form):
                return form == "value"
            case Symbol():
                return self.names.is_real(term)
        return not is_number(term, 0)

    def claim(self, relation: terms.Relation) -> Formula:
        sides = relation.left, relation.right
        is_real = relation.sign != "=" or any(map(self._is_real, sides))
        left, right = (self.formula(side, "Q" if is_real else "V") for side in sides)
        if relation.sign == "=":
            return formulas.equal(left, right)
        make = formulas.at_most if relation.sign in ("<=", ">=") else formulas.below
        return make(left, right) if relation.sign in ("<=", "<") else make(right, left)

    def numeric_claim(self, relation: terms.Relation) -> Formula:
        """Between scalars, in the form in which the checker can use it for signs."""
        claim = self.claim(relation)
        sides = (relation.left, relation.right)[:: -1 if relation.sign in (">", ">=") else 1]
        return replace(claim, arguments=tuple(real(self.formula(side, "")) for side in sides))


def _factors(term: Term) -> list[Term]:
    if not isinstance(term, terms.Product):
        return [term]
    return [own for factor in term.factors for own in _factors(factor)]


def linear_exponent(exponent: Any) -> tuple[str, int, int]:
    """The letter, the slope and the shift of an exponent such as 2 k + 1."""
    if isinstance(exponent, Index):
        return exponent.letter, 1, exponent.offset
    if isinstance(exponent, terms.Product):
        factor, step = exponent.factors
        return linear_exponent(step)[0], linear_exponent(factor)[2], 0
    if isinstance(exponent, terms.Polynomial):
        first, last = exponent.addends
        slope, shift = (linear_exponent(own.coefficient)[2] for own in (first, last))
        return linear_exponent(first.term)[0], slope, shift
    return "", 0, int(exponent)
