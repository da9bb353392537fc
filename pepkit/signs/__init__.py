"""Finds the lemmas by which the kernel knows a sign on a region, and points of a region.

Nothing here is trusted: every answer that says "proved" has passed `kernel.signs`.
"""

from __future__ import annotations

from dataclasses import replace

from pepkit.kernel.domain import Domain
from pepkit.kernel.lyapunov import Argument, Bound, Cases, Proof, Theorem, obligations
from pepkit.kernel.ratio import Scalar
from pepkit.kernel.signs import NONNEGATIVE, POSITIVE, Facts, Lemma, Signs
from pepkit.signs.search import SignSearch


def lemmas_for(facts: Facts, value: Scalar, signs: Signs) -> list[Lemma] | None:
    """Lemmas with which `facts.holds(value, signs)`; None if none were found."""
    return SignSearch(facts).lemmas_for(value, signs)


def holds(facts: Facts, value: Scalar, signs: Signs) -> bool:
    """Whether the facts prove that the value is finite, with one of these signs."""
    lemmas = lemmas_for(facts, value, signs)
    return lemmas is not None and facts.with_lemmas(lemmas).holds(value, signs)


def holds_on(domain: Domain, value: Scalar, signs: Signs, first_k: int = 1) -> bool:
    """`holds`, on the whole region and at every step from `first_k` on."""
    return holds(domain.facts(first_k, onward=True), value, signs)


def sign_on(domain: Domain, value: Scalar, first_k: int = 1) -> int | None:
    """1, 0 or -1, if the value is proved to have that one sign throughout."""
    if not value:
        return 0
    return next((s for s in (1, -1) if holds_on(domain, s * value, POSITIVE, first_k)), None)


def lies_below(bound: Bound, claim: Bound, domain: Domain) -> bool:
    """A sufficient test that a positive bound is at most the claim, at every n."""
    margins = claim.decay - bound.decay, claim.ratio - bound.ratio
    return all(holds_on(domain, margin, NONNEGATIVE) for margin in margins)


def with_lemmas(theorem: Theorem, proof: Proof | Cases) -> Proof | Cases | None:
    """The proof, with lemmas for all the signs that it needs; None if one was not found.

    Raises `InvalidCertificate` if the proof's algebra is wrong.
    """
    if isinstance(proof, Cases):
        first, second = (with_lemmas(*branch) for branch in proof.branches(theorem))
        return None if first is None or second is None else Cases(proof.polynomial, first, second)
    arguments = dict(proof.arguments)
    for name, facts, requirements in obligations(theorem, proof):
        argument = arguments.get(name, Argument())
        search = SignSearch(facts.with_lemmas(argument.lemmas))
        lemmas = {lemma.fact: lemma for lemma in argument.lemmas}
        for value, signs, *_ in requirements:
            if (needed := search.lemmas_for(value, signs)) is None:
                return None
            for lemma in needed:
                lemmas.setdefault(lemma.fact, lemma)
        if lemmas:
            arguments[name] = replace(argument, lemmas=list(lemmas.values()))
    return replace(proof, arguments=arguments)
