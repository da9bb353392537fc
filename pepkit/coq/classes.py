"""Operators and their classes: the hypothesis that defines a class, and the rules that follow."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from flint import fmpq

from pepkit.coq.formulas import (
    ONE,
    TWO,
    ZERO,
    Formula,
    at_most,
    atom,
    below,
    equal,
    inner,
    norm2,
    number,
    real,
    refusal,
)
from pepkit.coq.reading import Reader
from pepkit.kernel.algebra import added
from pepkit.kernel.classes import Intersection, Rule, Stated
from pepkit.kernel.linear import combine
from pepkit.kernel.semidefinite import is_semidefinite
from pepkit.theorem.classes import P_F, P_U, P_X, Q_F, Q_U, Q_X, is_built_in
from pepkit.theorem.terms import Relation, Term
from pepkit.theorem.tree import Class, Member


class Sample(NamedTuple):
    """A point, an answer there, and the proof that it is one."""

    x: Formula
    u: Formula
    proof: str = "eq_refl"


class Consequence(NamedTuple):
    """What a lemma makes of the hypothesis, which stands for `{}`, and of some conditions."""

    lemma: str
    conditions: tuple[Formula, ...] = ()


@dataclass(frozen=True)
class Property:
    """One hypothesis on an operator, with the rule of the kernel that it implies."""

    text: str
    #: Of any two samples, or of any one if the rule is not `pairwise`.
    rule: Consequence
    claim: Callable[[Sample, Sample], Formula]
    pairwise: bool = True
    #: That the operator is mu-strongly monotone, and that mu.
    monotone: tuple[Consequence, Formula] | None = None
    #: That the function lies below its quadratics, and their curvature.
    smooth: tuple[str, Formula] | None = None
    #: That the function is mu-strongly convex, and that mu.
    convex: tuple[str, Formula] | None = None
    #: The name of the hypothesis in the proof.
    name: str = ""


class Operator:
    """A map, a relation, a function with its gradient, or a function with a domain."""

    def __init__(self, member: Member, reader: Reader, is_written_out: bool) -> None:
        names, symbol, kind = reader.names, member.operator, member.kind
        self.member, self._reader, self._is_written_out = member, reader, is_written_out
        is_function = kind.is_function or any(rule.template.values for rule in kind.rules)
        self.is_map = kind.single_valued and (is_built_in(kind) or not is_written_out)
        self.has_domain = any(
            own.kind.is_function and is_built_in(own.kind) and not own.kind.single_valued
            for own in member.classes
        )
        answers = "E -> E" if self.is_map else "operator E"
        type_ = "extended E" if self.has_domain else "E -> R" if is_function else answers
        self.name = self.answer = names.symbol(symbol, type_)
        if self.has_domain:
            self.answer = f"(subgradient {self.name})"
        elif is_function:
            self.answer = names.symbol(symbol, answers, "grad_" if self.is_map else "d")
        if self.has_domain and self.is_map:
            raise refusal(f"the class {kind} has no Coq definition yet")
        self.adjoint = names.symbol(symbol, answers, "adjoint_") if kind.linearity else None
        #: By the names of the kernel's rules.
        self.properties: dict[str, Property] = {}
        parts = list(kind.parts) if isinstance(kind, Intersection) else [""]
        for part, stated in zip(parts, member.classes, strict=True):
            for rule, own in self._properties(stated):
                name = f"H{self.name}_{len(self.properties) + 1}_"
                self.properties["_".join(filter(None, (part, rule)))] = replace(own, name=name)

    @property
    def relation(self) -> str:
        return f"(graph {self.answer})" if self.is_map else self.answer

    @cached_property
    def transposed(self) -> Operator:
        """The adjoint of a linear operator, which is in the same class."""
        assert self.adjoint is not None
        other, own = copy(self), self.properties["norm"]
        other.answer, other.adjoint = self.adjoint, self.answer
        other.properties = {"norm": replace(own, name=f"(adjoint_bounded {own.name})")}
        return other

    def sample_at(self, x: Formula) -> Sample:
        return Sample(x, atom("V", self.answer, x))

    def value(self, x: Formula) -> Formula:
        return atom("Q", self.name, x)

    def inclusion(self, x: Formula, u: Formula) -> str:
        if self.is_map:
            return str(equal(self.sample_at(x).u, u))
        return f"{self.answer.strip('()')} {x.argument} {u.argument}"

    def _properties(self, stated: Class) -> Iterator[tuple[str, Property]]:
        kind = stated.kind
        if isinstance(kind, Stated):
            yield from self._own(kind, stated)
            return
        given = {
            name: number(value)
            if isinstance(value := kind.parameters[name], fmpq | int)
            else self._reader.formula(term, "")
            for name, term in stated.parameters.items()
        }
        L, mu, M = (given.get(name, ZERO) for name in ("L", "mu", "M"))
        match kind.name:
            case "Monotone" | "StronglyMonotone":
                yield "", self._monotone(mu)
            case "Lipschitz":
                yield "", self._lipschitz(L)
            case "Averaged":
                yield "", self._averaged(given["theta"])
            case "Cocoercive":
                yield "", self._comonotone(given["beta"], "cocoercive")
            case "Comonotone":
                yield "", self._comonotone(given["rho"], "comonotone")
            case "LipschitzMonotone":
                yield from (("", self._monotone(mu)), ("lipschitz", self._lipschitz(L)))
            case "CocoerciveMonotone":
                yield "", self._monotone(mu)
                yield "cocoercive", self._comonotone(given["beta"], "cocoercive")
            case "Convex" | "StronglyConvex":
                yield "", self._convex(mu)
            case "Indicator" | "BoundedIndicator" | "BoundedStronglyConvex" if not kind.roles:
                yield "", self._convex(mu)
                if kind.vanishes:
                    yield "vanishes", self._vanishes()
                if "diameter" in given:
                    yield "width", self._narrow(given["diameter"])
            case "LipschitzConvex":
                yield "", self._convex(mu)
                yield "bounded", self._bounded(f"lipschitz_function {M.argument} {self.name}", M)
            case "SmoothConvex" | "SmoothLipschitzConvex" if mu != L:
                yield "", self._smooth_convex(L, mu)
                if "M" in given:
                    yield "bounded", self._bounded(f"norm_at_most {M.argument} {self.answer}", M)
            case "Smooth":
                yield "", self._curved(f"smooth {L.argument}", "{}", -L, L)
            case "SmoothWeaklyConvex":
                yield "", self._curved(f"curvature_between {mu.argument} {L.argument}", "{}", mu, L)
            case "Linear" if len(self.member.classes) == 1:
                text = f"bounded_linear {L.argument} {self.answer} {self.adjoint}"
                yield "norm", Property(text, Consequence("linear_rule {}"), _norm_at_most(L), False)
            case _:
                raise refusal(f"the class {kind} has no Coq definition yet")

    def _monotone(self, mu: Formula) -> Property:
        text, lemma = f"strongly_monotone {mu.argument}", Consequence("{}")
        if mu == ZERO:
            text, lemma = "monotone", Consequence("monotone_modulus {}")
        return Property(
            f"{text} {self.relation}",
            lemma,
            lambda p, q: at_most(mu * norm2(p.x - q.x), inner(p.u - q.u, p.x - q.x)),
            monotone=(lemma, mu),
        )

    def _comonotone(self, rho: Formula, name: str) -> Property:
        lemma, of = "{}", self.relation
        if name == "cocoercive":
            lemma, of = "(cocoercive_rule {})", self.answer
        monotone = Consequence(f"comonotone_modulus {lemma}", (at_most(ZERO, rho),)), ZERO
        return Property(
            f"{name} {rho.argument} {of}",
            Consequence(lemma),
            lambda p, q: at_most(rho * norm2(p.u - q.u), inner(p.u - q.u, p.x - q.x)),
            monotone=monotone if name == "cocoercive" or rho.head in ("Int", "Frac") else None,
        )

    def _lipschitz(self, L: Formula) -> Property:
        return Property(
            f"lipschitz {L.argument} {self.answer}",
            Consequence("lipschitz_rule {}"),
            lambda p, q: at_most(norm2(p.u - q.u), L**2 * norm2(p.x - q.x)),
        )

    def _averaged(self, theta: Formula) -> Property:
        return Property(
            f"averaged {theta.argument} {self.answer}",
            Consequence("averaged_rule {}"),
            lambda p, q: at_most(
                norm2(p.u - q.u - (ONE - theta) * (p.x - q.x)), theta**2 * norm2(p.x - q.x)
            ),
        )

    def _lower_model(self, mu: Formula, p: Sample, q: Sample) -> Formula:
        return self.value(q.x) + inner(q.u, p.x - q.x) + mu / TWO * norm2(p.x - q.x)

    def _convex(self, mu: Formula) -> Property:
        text, strongly = f"strongly_convex {mu.argument}", "{}"
        if mu == ZERO:
            text, strongly = "convex", "(convex_modulus {})"
        return Property(
            f"{text} {self.name}",
            Consequence(f"convex_rule {strongly}"),
            lambda p, q: at_most(self._lower_model(mu, p, q), self.value(p.x)),
            monotone=(Consequence(f"subgradient_modulus {self.name}"), ZERO),
            convex=(strongly, mu),
        )

    def _vanishes(self) -> Property:
        return Property(
            f"indicator {self.name}",
            Consequence("indicator_rule {}"),
            lambda p, _: equal(self.value(p.x), ZERO),
            pairwise=False,
        )

    def _narrow(self, diameter: Formula) -> Property:
        return Property(
            f"diameter_at_most {diameter.argument} {self.name}",
            Consequence("diameter_rule {}"),
            lambda p, q: at_most(norm2(p.x - q.x), diameter**2),
        )

    def _bounded(self, text: str, M: Formula) -> Property:
        lemma = Consequence("lipschitz_function_rule {}" if self.has_domain else "norm_rule {}")
        return Property(text, lemma, lambda p, _: at_most(norm2(p.u), M**2), pairwise=False)

    def _smooth_convex(self, L: Formula, mu: Formula) -> Property:
        if mu == ZERO:
            return self._curved(
                f"smooth_convex {L.argument}", "(smooth_convex_curvature {})", mu, L
            )
        return self._curved(f"smooth_strongly_convex {L.argument} {mu.argument}", "{}", mu, L)

    def _curved(self, text: str, between: str, mu: Formula, L: Formula) -> Property:
        def interpolates(p: Sample, q: Sample) -> Formula:
            square = ONE / (TWO * (L - mu)) * norm2(p.u - q.u - mu * (p.x - q.x))
            return at_most(self._lower_model(mu, p, q) + square, self.value(p.x))

        is_convex = mu == ZERO or text.startswith("smooth_strongly")
        return Property(
            f"{text} {self.name} {self.answer}",
            Consequence(f"curvature_rule {between}", (below(mu, L),)),
            interpolates,
            monotone=(Consequence(f"curvature_modulus {between}"), mu) if is_convex else None,
            smooth=(f"(curvature_below {between})", L),
        )

    def _own(self, kind: Stated, stated: Class) -> Iterator[tuple[str, Property]]:
        """A user's class means its inequalities, and what the user promises."""
        if kind.vanishes:
            raise refusal("a user's own class of indicators has no Coq definition yet")
        if self._is_written_out and not all(map(_holds_for_one_sample, kind.rules)):
            raise refusal("a rule of the user's own class may fail for a sample and itself")
        for rule, (relation, is_pairwise) in zip(kind.rules, stated.rules, strict=True):
            yield rule.name, self._own_rule(relation, is_pairwise)
        if kind.monotone:
            yield "is monotone", self._monotone(ZERO)

    def _own_rule(self, relation: Relation, is_pairwise: bool) -> Property:
        def claim(p: Sample, q: Sample) -> Formula:
            parts: dict[Term, Formula] = {P_X: p.x, P_U: p.u, P_F: self.value(p.x)}
            parts |= {Q_X: q.x, Q_U: q.u, Q_F: self.value(q.x)}
            return replace(self._reader, meanings={**self._reader.meanings, **parts}).claim(
                relation
            )

        px, pu, qx, qu = (atom("V", self._reader.names.symbol(s)) for s in (P_X, P_U, Q_X, Q_U))
        samples = [Sample(px, pu), Sample(qx, qu)]
        bound = [f"{p.x} {p.u}" for p in samples[: 1 + is_pairwise]]
        premises = "".join(f"{self.relation.strip('()')} {pair} -> " for pair in bound)
        text = f"(forall {' '.join(bound)} : E, {premises}{claim(*samples)})"
        return Property(text, Consequence("{}"), claim, is_pairwise)


def _norm_at_most(L: Formula) -> Callable[[Sample, Sample], Formula]:
    return lambda p, _: at_most(norm2(p.u), real(L**2 * norm2(p.x)))


def _holds_for_one_sample(rule: Rule) -> bool:
    """A program asks a rule of distinct samples only, and the definition asks it of any two."""
    folded = [combine((c, {j % 2: fmpq(1)}) for j, c in row.items()) for row in rule.matrix]
    rows = [added(folded[i], fmpq(1), folded[i + 2]) for i in (0, 1)]
    template = rule.template
    is_plain = not sum(template.values.values()) and template.constant >= 0
    return not rule.pairwise or (is_plain and is_semidefinite(rows))
