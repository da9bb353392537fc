"""Theorems for all n about algorithms with any classes, against `verify` and concrete runs."""

import runpy
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from concrete import SLOPE, STAR, START, TURN, Member, Plane, Wave, bowl, by_name

import pepkit as pk

KNOWN = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/theorem_methods.py"))
ROWS = {getattr(row.method, "name", row.method): row for row in KNOWN["THEOREMS"]}
Row, value = KNOWN["Row"], KNOWN["value"]


def made(classes, step, measure, initial=None, **options):
    method = pk.algorithm(classes, **options)(step)
    method.measure(measure)
    if initial is not None:
        method.initial(initial)
    return method


@dataclass(frozen=True)
class Firm(pk.OperatorClass):
    beta: Fraction

    def inequality(self, p, q):
        return pk.inner(p.u - q.u, p.x - q.x) >= self.beta * pk.norm2(p.u - q.u)


def forward(f, k, x, *, h):
    return x - h * f(x)


def answer(f, x):
    return pk.norm2(f(x))


def distance(x, star):
    return pk.norm2(x - star)


def tseng(A, B, k, x, *, h):
    y = A.resolvent(x - h * B(x), h)
    return y - h * (B(y) - B(x))


def averaged_descent(f, k, x, mean):
    x = x - f.gradient(x)
    return x, mean + (x - mean) / k


def further(classes, step, measure, claim, iterate="last", initial=None, solution=None, **example):
    return Row(
        made(classes, step, measure, initial, solution=solution), claim, example, (), iterate
    )


ROWS |= {
    "own class": further({"f": Firm(1)}, forward, answer, "1/(n+1)", h=1),
    "secant": further({"f": pk.RestrictedSecant(1, "1/2")}, forward, distance, "(3/4)^n", h="1/2"),
    "lojasiewicz": further(
        {"f": pk.Lojasiewicz(1, "1/5")}, forward, value, "(4/5)^n", initial=value, h=1
    ),
    "quadratic": further({"f": pk.Quadratic(1, "1/10")}, forward, distance, "0.81^n", h=1),
    "minty": further(
        {"f": pk.Lipschitz(1) & pk.WeakMinty("-1/10")},
        lambda f, k, x: x - f(x - f(x) / 2) / 4,
        answer,
        "200/(n+1)",
        "best",
    ),
    "tseng": further(
        {"A": pk.Monotone(), "B": pk.LipschitzMonotone(1)},
        tseng,
        lambda A, B, x, h: pk.norm2(A.resolvent(x - h * B(x), h) - x),
        "1/((1-h^2)*(n+1))",
        "best",
        h="1/2",
    ),
    "projections": further(
        {"C": pk.Indicator(), "D": pk.Indicator()},
        lambda C, D, k, x: D.prox(C.prox(x)),
        lambda C, x: pk.norm2(C.prox(x) - x),
        "1/(2*n)",
        solution="each",
    ),
    "averaged map": further(
        {"T": pk.Averaged("2/3")},
        lambda T, k, x: T(x),
        lambda T, x: pk.norm2(x - T(x)),
        "2/(n+1)",
        solution="fixed point",
    ),
    "mean": further(
        {"f": pk.QuadraticGrowth(1)},
        averaged_descent,
        lambda f, mean, star: value(f, mean, star),
        "1/(2*n)",
    ),
}

ROTATION, KINKED = Member(TURN, SLOPE), Member(slope=-SLOPE, kink=0.1)
BOWL = bowl(1, 0.5, 0.1)
MEMBERS = {
    "douglas_rachford": {"A": ROTATION, "B": KINKED},
    "davis_yin": {"A": ROTATION, "B": KINKED, "C": BOWL},
    "forward_backward": {"A": KINKED, "B": bowl(1, 0.1, 0.01, slope=SLOPE)},
    "anchored_peaceman_rachford": {"A": ROTATION, "B": KINKED},
    "nonconvex_descent": {"f": Wave()},
    "line_search": {"f": BOWL},
    "inexact_descent": {"f": BOWL},
    "fast_extragradient": {"F": Member(0.96 * TURN - np.diag([0.2, 0.2, 0]))},
    "own class": {"f": Member((np.eye(3) + TURN) / 2)},
    "secant": {"f": bowl(1, 0.5, 0.7)},
    "lojasiewicz": {"f": bowl(1, 0.2, 0)},
    "quadratic": {"f": BOWL},
    "minty": {"f": Member(0.96 * TURN - np.diag([0.09, 0.09, 0]))},
    "tseng": {"A": KINKED, "B": ROTATION},
    "projections": {"C": Plane(1, 0, 0), "D": Plane(3, 1, 0)},
    "averaged map": {"T": lambda x: STAR + (np.eye(3) + 2 * TURN) @ (x - STAR) / 3},
    "mean": {"f": BOWL},
}


def proved(row, claim=None, sizes=(1, 2, 4)):
    """The row's theorem, once it is seen to lie above the true rates."""
    found = pk.rate(row.method, claim or row.claim, iterate=row.iterate, **row.example)
    assert found.verdict == "proved"
    for n in sizes:
        result = pk.verify(row.method, n, tol="1e-2", iterate=row.iterate, **row.example)
        assert 0 < result.lower <= found.bound(n)
    return found


@pytest.mark.parametrize("name", MEMBERS)
def test_a_theorem_is_proved_and_a_concrete_run_obeys_it(name, monkeypatch):
    row, members = ROWS[name], MEMBERS[name]
    found, setting = proved(row), row.method.setting
    monkeypatch.setattr(pk, "norm2", lambda x: x @ x)
    numbers = {key: float(Fraction(x)) for key, x in row.example.items()}

    def error(table, k):
        state = dict.fromkeys(row.method.state, START)
        if k:
            state = pk.iterate.run(row.method, members, START, n=k, **row.example).state
        first = next(iter(table.values()))
        function = distance if first.is_generic else first.function
        scope = {**members, **numbers, **state, "x": state[row.method.state[0]]}
        return by_name(function, **scope, k=k, star=STAR)

    errors = [error(setting.measures, k) for k in range(21)]
    for n in range(1, 21):
        reached = min(errors[: n + 1]) if row.iterate == "best" else errors[n]
        assert reached <= float(found.bound(n)) * error(setting.initials, 0) * (1 + 1e-9)
    assert 0 < errors[2] < errors[0] * 2


def test_a_mean_of_proxes_has_a_value():
    row, h = ROWS["one_prox"], Member(kink=0.1)
    found = proved(row)
    for n in (1, 5, 30):
        x = pk.iterate.run(row.method, (BOWL, h.prox), START, n=n).point
        assert 0 < BOWL.value(x) + h.value(x) <= found.bound(n) * sum((START - STAR) ** 2)


def test_the_optimistic_gradient_method_is_proved_at_points_that_it_never_visits():
    found = proved(ROWS["optimistic-gradient"])
    run = pk.iterate.run("optimistic-gradient", Member(TURN), START, n=50, step="1/3")
    assert all(run.residuals[n] ** 2 <= found.bound(n) * 19.25 for n in range(1, 51))
    assert found._theorem._proof.probes


def test_chambolle_pock_on_a_bilinear_game():
    found, M = proved(ROWS["chambolle-pock"], "1/n", (1, 2)), np.array([[0.6, 0.8, 0], [0, 0, 0.5]])
    y_star, y0 = np.array([0.1, -0.2]), np.zeros(2)
    f = Member(slope=-M.T @ y_star, kink=0.3)

    def prox_h(y, step):  # of h(y) = <M x*, y> + |y - y*|^2 / 2
        return (y - step * (M @ STAR - y_star)) / (1 + step)

    for n in (1, 4, 40):
        state = pk.iterate.run("chambolle-pock", (f.prox, prox_h, M), (START, y0), n=n).state
        gap = 0.3 * abs(state["u"] - STAR).sum() + sum((state["v"] - y_star) ** 2) / 2
        assert 0 < gap <= found.bound(n) * (sum((START - STAR) ** 2) + y_star @ y_star)
    assert np.allclose(state["x"], STAR) and np.allclose(state["y"], y_star)


def test_admm_gets_its_theorem_with_no_claim():
    found, f = pk.rate("admm"), bowl(1, 0.5, 0.1, slope=SLOPE)
    assert found.formula == "1/(2*n)"
    assert all(0.99 < pk.verify("admm", n).lower / found.bound(n) <= 1 for n in (1, 3))
    for n in (1, 4, 40):
        state = pk.iterate.run("admm", (f, KINKED), (START, 0 * START), n=n).state
        gap = f.value(state["u"]) + KINKED.value(state["v"]) - SLOPE @ (state["u"] - state["v"])
        assert 0 < gap <= found.bound(n) * (sum((START - STAR) ** 2) + SLOPE @ SLOPE)


@pytest.mark.parametrize(
    ("name", "formula"),
    [("davis_yin", "2/(n+1)"), ("nonconvex_descent", "16/(7*n+8)"), ("line_search", "(81/121)^n")],
)
def test_the_bound_is_found_and_the_first_is_reported_on_the_way(name, formula):
    row, lines = ROWS[name], []
    found = pk.rate(row.method, iterate=row.iterate, progress=lines.append, **row.example)
    reported = [line.rpartition(" ")[2] for line in lines if line.startswith("proved so far")]
    assert found.formula == formula == reported[-1]
    assert reported[0] == ("2/n" if name == "davis_yin" else formula)


@pytest.mark.parametrize(
    ("name", "claim", "n"),
    [("davis_yin", "1/(2*n+1)", 1), ("nonconvex_descent", "4/(2*n+1)", 5)],
)
def test_a_false_claim_is_refuted(name, claim, n):
    row = ROWS[name]
    found = pk.rate(row.method, claim, iterate=row.iterate, **row.example)
    assert (found.verdict, found.counterexample) == ("refuted", n)


def test_a_measure_may_call_the_oracles_in_both_of_two_runs():
    def measure(f, x, other_x):
        return pk.norm2(f(other_x) - f(x))

    classes = {"f": pk.Cocoercive(1)}
    proved(further(classes, forward, measure, "1/(n+1)", "best", solution="other run", h=1))


def test_the_prox_of_a_function_that_is_not_known_to_be_convex():
    step, classes = lambda f, k, x: f.prox(x), {"f": pk.RestrictedSecant(1, "1/2")}
    proved(further(classes, step, distance, "(4/9)^n"))


def test_the_named_splitting_methods_have_a_residual():
    for name, claim in (("douglas-rachford", "1/(n+1)"), ("forward-backward", "2/(n+1)")):
        proved(Row(name, claim, {"measure": "residual"}), sizes=(2,))
    # Gu and Yang's n^n / (n+1)^(n+1) for a firmly nonexpansive map
    assert pk.verify("douglas-rachford", 2, measure="residual", claim="4/27").verdict == "proved"


@pytest.mark.parametrize(
    ("kind", "step", "reason"),
    [
        (pk.LipschitzConvex(1), forward, r"f in LipschitzConvex\(M=1\): it bounds a size"),
        (pk.ConvexConcave(), forward, r"f in ConvexConcave\(\): .* further points"),
        (
            pk.SmoothConvex(1),
            lambda f, k, x, *, h: x - f.inexact_gradient(x, absolute=h),
            "the assumption gradient_error.*constant term",
        ),
    ],
)
def test_what_rate_cannot_take_is_named_with_the_reason(kind, step, reason):
    with pytest.raises(pk.InputError, match=rf"test_any_classes.py:\d+: rate cannot take {reason}"):
        pk.rate(pk.algorithm({"f": kind})(step), h=1)
