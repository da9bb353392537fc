"""The proofs of the paper hold, and stop holding when anything that they rest on is changed."""

import inspect
import json
import textwrap
from dataclasses import replace
from fractions import Fraction

import pytest
import sympy

from pepkit.kernel.classes import operators
from pepkit.methods import fixed_point, proximal
from pepkit.symbolic import equivalence, lower_bound, lyapunov, paper
from pepkit.symbolic.algebra import Inequality, Quadratic, Vector
from pepkit.symbolic.goals import Equal, Positive, attempt_all
from pepkit.symbolic.setting import CASES, N, k

CLAIMS = list(paper.claims())
TINY = sympy.Rational(1, 10**30)


def test_the_command_proves_every_claim_for_both_cases(cli):
    status, out, err = cli("prove", "--json")
    assert (status, err) == (0, "")
    assert json.loads(out) == {
        "holds": True,
        "identities": [
            {"name": claim.name, "statement": claim.statement, "holds": True} for claim in CLAIMS
        ],
    }
    names = [claim.name for claim in CLAIMS]
    assert len(set(names)) == len(names)
    assert [name.replace(">", "=") for name in names[::2]] == names[1::2]


def test_the_claims_are_about_symbols_and_not_about_a_few_values():
    for claim in CLAIMS:
        if claim.name.startswith(("lyapunov-decrement", "os-ppm-rate", "momentum-equals-anchor")):
            goal = claim.goals[-1]
            side = goal.left if isinstance(goal, Equal) else goal.claim.slack
            symbols = sympy.Tuple(*side.terms.values()).free_symbols
            assert symbols & {k, N}
            assert (CASES[0].gamma in symbols) == ("gamma > 1" in claim.name)


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.name)
def test_a_perturbed_coefficient_fails_and_shows_the_residual(claim):
    for goal in claim.goals[-2:]:
        if isinstance(goal, Equal):
            left = goal.left if isinstance(goal.left, Vector) else Quadratic.of(goal.left)
            error = type(left)([(next(iter(left.terms), ()), TINY)])
            proof = replace(goal, left=left + error).attempt()
            assert proof.residual.terms == error.terms
        elif isinstance(goal, Positive):
            proof = replace(goal, value=-goal.value).attempt()
        else:
            slack = goal.claim.slack
            tighter = slack - Quadratic([(("y_0", "y_0"), TINY * slack.terms["y_0", "y_0"])])
            proof = replace(goal, claim=Inequality(tighter)).attempt()
        assert not proof
        assert proof.residual.terms
        assert str(proof.residual) in str(proof)


def edit(monkeypatch, function, old, new):
    """Change a function's source, for everyone who has imported it."""
    source, namespace = textwrap.dedent(inspect.getsource(function)), {}
    assert old in source
    exec(source.replace(old, new, 1), function.__globals__, namespace)
    monkeypatch.setattr(function, "__code__", namespace[function.__name__].__code__)


EDITS = {
    equivalence.sums: [
        ("geometric-sums", fixed_point.geometric_sum, "ratio**terms - 1", "ratio**terms - 2"),
        ("anchor-weights", fixed_point.next_anchor_weight, "gamma * gamma", "gamma"),
        ("anchor-weights", fixed_point.anchor_weights, "gamma / gamma", "1 / gamma"),
        ("anchor-weights", fixed_point.anchor_weight, "q ** (k + 1)", "q ** (k + 2)"),
    ],
    equivalence.operators: [
        ("monotone-to-contractive", operators.strongly_monotone, "mu * dx", "2 * mu * dx"),
        ("contractive-to-monotone", proximal.unit_resolvent_of, "(1 / (1 +", "(2 / (1 +"),
        ("residuals-agree", proximal.contraction_of, "(1 / gamma) * y", "y"),
        ("contractive-iff-averaged", operators.Averaged.inequality, "1 - self", "2 - self"),
        ("monotone-to-contractive", operators.in_disc, "centre - radius", "centre - 2 * radius"),
    ],
    equivalence.methods: [
        ("momentum-form", proximal.os_ppm_momentum, "2 * mu * ratio", "mu * ratio"),
        ("momentum-form", proximal.os_ppm, "= x, residual, weight", "= y, residual, weight"),
        ("momentum-form", proximal._os_ppm, "resolvent(y, 1)", "resolvent(y, 2)"),
        ("anchor-equals-oc-halpern", fixed_point._oc_halpern, "T(y)", "T(y0)"),
        ("momentum-equals-anchor", proximal.os_ppm_momentum, "(gamma * ratio", "(ratio"),
        ("anchor-equals-oc-halpern", fixed_point.blend, "(1 - weight)", "(1 + weight)"),
        ("anchor-equals-oc-halpern", fixed_point.halpern, "weight, y0,", "weight, y,"),
        ("anchor-equals-oc-halpern", fixed_point.oc_halpern, "weights(gamma)", "weights(1)"),
    ],
    lyapunov.decrease: [
        ("lyapunov-forms-agree", lyapunov._potential, "(1 - 1 / power)", "(1 - 2 / power)"),
        ("lyapunov-base-step", proximal.os_ppm, "residual = y - x", "residual = x - y"),
        ("lyapunov-decrement", lyapunov.step_weight, "2 * (1 +", "3 * (1 +"),
        ("lyapunov-signs", lyapunov.step_weight, "index - 1", "index - 2"),
    ],
    lyapunov.rates: [
        ("os-ppm-rate", proximal.minimax_rate, "mu, n)", "mu, n + 1)"),
        ("oc-halpern-rate", fixed_point.minimax_rate, "1 + 1 / gamma", "2 / gamma"),
    ],
    lower_bound.projection: [
        ("solution-solves", lower_bound.Chain.offset, "(N + 1)", "N"),
        ("solution-norm", lower_bound.Chain.solution, "N + 1 - index", "N - index"),
        ("normal-is-orthogonal", lower_bound.Chain.bands, "-1 /", "1 /"),
        ("projection-identity", lower_bound.Chain.normal, "index - 1", "1 - index"),
        ("bounds-match", fixed_point.minimax_rate, "n + 1", "n + 2"),
    ],
}
EDIT_ROWS = [(part, *row) for part, rows in EDITS.items() for row in rows]


def test_every_claim_has_an_edit_that_breaks_it():
    assert {row[1] for row in EDIT_ROWS} == {claim.name.split()[0] for claim in CLAIMS}


@pytest.mark.parametrize(("part", "name", "function", "old", "new"), EDIT_ROWS)
def test_editing_the_code_breaks_the_proof(monkeypatch, part, name, function, old, new):
    edit(monkeypatch, function, old, new)
    proof = attempt_all(next(claim for claim in part(CASES[0]) if claim.name == name).goals)
    assert not proof
    assert proof.residual.terms


def test_the_command_reports_a_false_identity(cli, monkeypatch):
    monkeypatch.setattr(paper, "_PARTS", (equivalence.sums,))
    assert cli("prove")[1].endswith("4 of 4 proved\n")
    edit(monkeypatch, fixed_point.geometric_sum, "ratio * terms", "ratio * terms + 1")
    status, out, _ = cli("prove")
    assert status == 1
    assert "geometric-sums (gamma > 1): proved" in out
    assert "geometric-sums (gamma = 1): not proved: the two sides differ; residual: 1\n" in out
    status, out, _ = cli("prove", "--json")
    record = json.loads(out)
    assert (status, record["holds"]) == (1, False)
    assert record["identities"][1]["failure"].endswith("residual: 1")


@pytest.mark.parametrize("n", [0, 1, 4])
def test_the_proved_entries_are_those_of_the_worst_case_operator(n):
    from pepkit.worst_case import worst_operator

    gamma, size = Fraction(3, 2), n + 1
    operator, chain = worst_operator(n, gamma=gamma, exact=True), lower_bound.Chain(sympy.S(gamma))
    at, (diagonal, below, corner) = {N: n, lower_bound.s: 1}, chain.bands()
    H = sympy.Matrix(size, size, lambda i, j: {0: diagonal, 1: below}.get(i - j, 0))
    H[0, n] += corner
    b = -operator.G(operator.start)
    assert list(b) == [chain.offset().subs(at)] + [0] * n
    assert [list(operator.G(e) + b) for e in sympy.eye(size).tolist()] == H.T.tolist()
    assert list(operator.solution) == [chain.solution(j + 1).subs(at) for j in range(size)]
