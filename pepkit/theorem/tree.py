"""A theorem's statement: its hypotheses and its conclusion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from pepkit.kernel.classes import Kind
from pepkit.theorem.terms import Bounds, Inclusion, Relation, Symbol, Term

if TYPE_CHECKING:
    from pepkit.theorem.naming import Naming
    from pepkit.theorem.notation import Notation

#: Words and formulas.
Phrase = list[str | Term]


@dataclass(frozen=True)
class Sampled:
    """A sample of a user's own class, which is defined by inequalities between its samples."""

    label: str
    point: Term
    answer: Term
    value: Term | None


@dataclass(frozen=True)
class Landmarks:
    """Further points that a class speaks of, such as a ball's centre."""

    role: str
    points: Sequence[Term]


@dataclass(frozen=True)
class Class:
    """A built-in class with its parameters, or a user's own with its inequalities."""

    kind: Kind
    parameters: Mapping[str, Term]
    #: Each in the samples p and q, with whether it speaks of q.
    rules: Sequence[tuple[Relation, bool]] = ()


@dataclass(frozen=True)
class Member:
    """The operator or function is in every one of the classes. `kind` is their intersection."""

    operator: Symbol
    kind: Kind
    classes: Sequence[Class]
    #: In a problem written out, the samples and the points that the class is about.
    facts: Sequence[Inclusion | Sampled | Landmarks] = ()


@dataclass(frozen=True)
class Solution:
    """`point` is a solution, of one of the kinds that a recurrence names."""

    kind: Literal["zero", "minimiser", "each", "fixed-point"]
    point: Symbol


@dataclass(frozen=True)
class Numbers:
    """A sequence: its term k is the largest root of the equation, for each k >= 1."""

    start: Relation
    term: Symbol
    equation: Relation


@dataclass(frozen=True)
class Resolved:
    """`answer` lies in `operator(point)`, and `point + step * answer = argument`."""

    inclusion: Inclusion
    step: Term
    argument: Term
    #: Whether only one point can satisfy that, so that it is the resolvent of the argument.
    is_unique: bool
    #: Whether the statement speaks of the answer elsewhere.
    names_answer: bool


@dataclass(frozen=True)
class Free:
    """Any vector."""

    vector: Symbol


@dataclass(frozen=True)
class Semidefinite:
    """The symmetric matrix with this lower triangle is positive semidefinite."""

    rows: Sequence[Sequence[Term]]


@dataclass(frozen=True)
class Table:
    """A coefficient that goes by a letter: its value at each step, or one number or formula."""

    symbol: Symbol
    values: Sequence[Term]


Fact = Relation | Inclusion | Resolved | Free | Semidefinite | Table


@dataclass(frozen=True)
class Steps:
    """What holds for k = first, ..., last, or for every k >= first if there is no last."""

    first: int
    last: int | None
    facts: Sequence[Fact]


@dataclass(frozen=True)
class Conclusion:
    """`measure <= bound * initial`, or `measure <= bound` if there is no initial error."""

    measure: Term
    bound: Term
    initial: Term | None = None


@dataclass(frozen=True)
class Note:
    """A sentence on how to read the theorem, without its full stop, and what it lists."""

    words: str
    items: Sequence[Phrase] = ()


@dataclass(frozen=True)
class Counterexample:
    """One run that meets the hypotheses.

    On a cycle the measure is at least the bound. Otherwise measure / bound^n does not tend to 0.
    """

    dimension: int
    #: Its linear operators, its start and its solution.
    given: Sequence[Phrase]
    period: int | None = None
    #: The steps before the cycle.
    lead: int = 0


@dataclass(frozen=True)
class Statement:
    """In any dimension, the hypotheses imply the conclusion."""

    members: Sequence[Member]
    conclusion: Conclusion
    #: The numbers that stay letters, and the inequalities that they satisfy.
    symbols: Sequence[Symbol] = ()
    region: Sequence[Relation] = ()
    sequence: Numbers | None = None
    solution: Solution | None = None
    #: What holds before the first step, or all that holds in a problem written out.
    facts: Sequence[Fact] = ()
    steps: Sequence[Steps] = ()
    #: The number of steps. None for every n >= 1, and for a problem written out.
    n: int | None = None
    is_written_out: bool = False
    #: The method's name, and the values of its parameters.
    title: str = ""
    parameters: Mapping[str, Term] = field(default_factory=dict)
    #: If the bound is the letter tau, what is proved of the least tau that will do.
    bounds: Bounds | None = None
    #: Whether that tau is the least for the classes' inequalities, and maybe not for their members.
    relaxed: bool = False
    notes: Sequence[Note] = ()
    #: If given, the statement is only that this run exists.
    counterexample: Counterexample | None = None
    #: What gave the vectors their symbols, for a proof that speaks of the same ones.
    names: Notation | Naming | None = field(default=None, compare=False)
