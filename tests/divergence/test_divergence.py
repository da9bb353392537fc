"""What is called divergent really is: by known results, other searches, and runs on arrays."""

import json
import math
import random
from dataclasses import dataclass
from fractions import Fraction as F
from itertools import permutations, product

import numpy as np
import pytest
from flint import fmpq

import pepkit as pk
from pepkit.clock import Clock
from pepkit.divergence import divergence, factor_at_least, on_arrays
from pepkit.inputs import scheme
from pepkit.kernel.lyapunov import Bound
from pepkit.lyapunov.linear_factor import linear_bound
from pepkit.lyapunov.prover import Prover

POLYAK = {"mu": "1/25", "alpha": "25/9", "beta": "4/9"}
MU = F(1, 25)


def diverging(method, **options):
    return divergence(scheme(method, **options).recurrence, Clock())


def at_least(method, **options):
    return factor_at_least(scheme(method, **options).recurrence, Clock())


def iterates(method, certificate, n, **options):
    example, points = on_arrays(certificate), []
    keep = lambda k, x, residual: points.append(x)  # noqa: E731
    pk.iterate.run(method, example.operators, example.start, n=n, callback=keep, **options)
    return np.array(points)


def assert_cycles(method, certificate, **options):
    period = certificate.period
    points = iterates(method, certificate, 3 * period, **options)
    assert abs(points[-period:] - points[-2 * period : -period]).max() < 1e-9
    assert np.ptp(points[-period:], axis=0).max() > 0.1


def with_momentum(kind, solution=None):
    @pk.algorithm({"f": kind}, solution)
    def step(f, k, x, previous):
        return x - F(25, 9) * f(x) + F(4, 9) * (x - previous), x

    return step


@dataclass(frozen=True)
class Sector(pk.OperatorClass):
    single_valued = True

    def inequality(self, p, q):
        dx, du = p.x - q.x, p.u - q.u
        return pk.inner(du - MU * dx, dx - du) >= 0


@dataclass(frozen=True)
class Curved(pk.FunctionClass):
    """`SmoothConvex(1, MU)`, as Taylor, Hendrickx and Glineur write it."""

    single_valued = True

    def inequality(self, p, q):
        dx, du = p.x - q.x, p.u - q.u
        squares = pk.norm2(du) + MU * pk.norm2(dx) - 2 * MU * pk.inner(du, dx)
        return p.f >= q.f + pk.inner(q.u, dx) + squares / (2 * (1 - MU))


@dataclass(frozen=True)
class VouchedFor(Curved):
    sufficient = True


def polygon_fits(mu, alpha, beta, period):
    """Whether the gradients that take heavy ball round a regular polygon can be a function's."""
    z = np.exp(2j * np.pi / period)
    dx = 1 - z ** np.arange(1, period)
    g = (1 - z + beta * (1 - 1 / z)) / alpha
    slack = (g * (1 - dx) * dx.conj()).real + abs(dx) ** 2 * (mu + abs(g - mu) ** 2 / (1 - mu)) / 2
    return bool(slack.max() < 0)


@pytest.mark.parametrize(
    ("mu", "alpha", "beta", "period"),
    [
        ("1/25", "25/9", "4/9", 3),  # Lessard, Recht and Packard's example
        ("1/100", "1", "9/10", 7),
        ("1/200", "1/2", "19/20", 10),
        ("1/10000", "1/25", "995/1000", 44),
    ],
)
def test_heavy_ball_goes_round_its_cycle_on_arrays(mu, alpha, beta, period):
    found = diverging("heavy-ball", mu=mu, alpha=alpha, beta=beta)
    assert found.divergence == {"kind": "cycle", "period": period, "from_start": False}
    fits = [polygon_fits(float(F(mu)), float(F(alpha)), float(F(beta)), K) for K in range(3, 50)]
    assert period == 3 + fits.index(True) and on_arrays(found).solution.shape == (2,)
    assert_cycles("heavy-ball", found, mu=mu, alpha=alpha, beta=beta)


def test_the_concrete_function_is_smooth_and_strongly_convex_everywhere():
    f = on_arrays(diverging("heavy-ball", **POLYAK)).operators["f"]
    points, mu = np.random.default_rng(0).normal(size=(25, 2)), float(MU)
    for (x, g, value), (y, h, other) in permutations([(x, f(x), f.value(x)) for x in points], 2):
        excess = g - h - mu * (x - y)
        below = other + (h + mu / 2 * (x - y)) @ (x - y) + excess @ excess / (2 * (1 - mu))
        assert value >= below - 1e-10
    for y in points[:5]:
        x = f.prox(y, 3)
        assert x + 3 * f.gradient(x) == pytest.approx(y)


@pytest.mark.parametrize("L", [F(1, 10**9), F(10**9)])
def test_units_do_not_matter(L):
    options = {"L": L, "mu": L / 25, "alpha": F(25, 9) / L, "beta": "4/9"}
    assert diverging("heavy-ball", **options).period == 3
    assert at_least("heavy-ball", **options) == F(4, 9)


def least_period_by_a_problem(a, b, c, most):
    """A cycle of the inertial proximal gradient method, as a feasible point of a plain SDP."""
    for period in range(2, most + 1):
        pep = pk.Problem()
        f, h = pep.declare(pk.SmoothConvex(1, mu=MU)), pep.declare(pk.Convex())
        x = [pep.point() for _ in range(period)]
        for k in range(period):
            move = x[k] - x[k - 1]
            forward = x[k] + b * move - a * f.gradient(x[k] + c * move)
            h.record(x[(k + 1) % period], (forward - x[(k + 1) % period]) / a)
        pep.assume(pk.norm2(x[1] - x[0]) <= 1)
        pep.maximize(pk.norm2(x[1] - x[0]))
        if (pk.verify(pep, tol="1/10").lower or 0) > 0:
            return period
    return None


@pk.algorithm("composite")
def inertial(f, h, k, x, previous, *, a, b, c):
    move = x - previous
    return h.prox(x + b * move - a * f.gradient(x + c * move), a), x


@pytest.mark.parametrize(
    ("a", "b", "c"), [("5/2", "1/2", 0), ("25/9", "4/9", 0), ("3/2", "9/10", "1/10")]
)
def test_with_two_operators_the_period_is_that_of_the_plain_problem(a, b, c):
    options = {"mu": MU, "a": F(a), "b": F(b), "c": F(c)}
    found = diverging(inertial, **options)
    assert (found and found.period) == least_period_by_a_problem(F(a), F(b), F(c), 6)
    if found is not None:
        assert_cycles(inertial, found, **options)


@pytest.mark.parametrize(
    "kind", [pk.Indicator(), pk.StronglyConvex(MU), pk.Monotone(), pk.Comonotone("-1/100")], ids=str
)
def test_a_cycle_with_a_resolvent_runs_on_arrays(kind):
    @pk.algorithm({"f": pk.SmoothConvex(1, MU), "h": kind}, "each")
    def step(f, h, k, x, previous):
        return h.resolvent(x - F(14, 5) * f(x) + F(17, 20) * (x - previous), F(14, 5)), x

    found = diverging(step, iterate="best")
    assert found.kind == "cycle"
    assert_cycles(step, found)
    h, points = on_arrays(found).operators["h"], np.random.default_rng(1).normal(size=(8, 20))
    samples = [(x := h.resolvent(y, 2), (y - x) / 2) for y in points[:, : h.dimension]]
    for (x, u), (y, v) in permutations(samples, 2):
        assert (u - v) @ (x - y) >= -(u - v) @ (u - v) / 100 - 1e-9


def test_a_cycle_after_a_first_step_that_differs_and_with_a_repeated_call():
    @pk.algorithm("smooth-convex")
    def step(f, k, x, previous):
        if k == 1:
            return x - f.gradient(x), x
        change = f.gradient(x) - f.gradient(previous)
        return x - F(5, 2) * f.gradient(x) + F(3, 5) * (x - previous) - change / 100, x

    assert_cycles(step, diverging(step, mu=MU), mu=MU)


def test_a_cycle_that_takes_an_error_in_the_gradient():
    def method(error):
        @pk.algorithm({"f": pk.SmoothConvex(1, MU)})
        def step(f, k, x, previous):
            return x - 2 * f.inexact_gradient(x, relative=error) + F(9, 20) * (x - previous), x

        return step

    assert diverging(method(0)) is None
    assert_cycles(method("1/4"), diverging(method("1/4")))


def test_errors_alone_make_a_cycle_on_a_quadratic():
    @pk.algorithm({"f": pk.Quadratic(1, 1)})
    def step(f, k, x, previous):
        return x - f.inexact_gradient(x, relative="1/10") + F(19, 20) * (x - previous), x

    assert_cycles(step, diverging(step))


def test_a_cycle_of_a_method_without_memory_is_from_its_start():
    @pk.algorithm("smooth-convex")
    def step(f, k, x):
        return x - F(29, 10) * f.gradient(x - F(7, 20) * f.gradient(x))

    found = diverging(step, mu=MU)
    assert found.divergence == {"kind": "cycle", "period": 2, "from_start": True}
    assert at_least(step, mu=MU) < 1  # so no quadratic shows it
    assert_cycles(step, found, mu=MU)


@pytest.mark.parametrize(
    ("method", "options", "period", "from_start"),
    [
        ("picard", {}, 2, True),
        ("gradient-descent", {"step": 2}, 2, True),
        ("heavy-ball", {"alpha": 2, "beta": 0}, 2, True),
        ("heavy-ball", {"mu": "1/10", "alpha": 3, "beta": "1/2"}, 2, False),
        ("peaceman-rachford", {}, 2, True),
    ],
)
def test_cycles_on_the_edge_of_a_class(method, options, period, from_start):
    found = diverging(method, **options)
    assert (found.kind, found.period, found.from_start) == ("cycle", period, from_start)
    assert_cycles(method, found, **options)


def test_extragradient_with_the_step_1_stalls_away_from_any_solution():
    found = diverging("extragradient", step=1)
    assert found.divergence == {"kind": "cycle", "period": 1, "from_start": True}
    example = on_arrays(found)
    run = pk.iterate.run("extragradient", example.operators, example.start, n=9, step=1)
    assert list(run.residuals) == [1] * 10


@pytest.mark.parametrize(
    ("method", "options"),
    [("gradient-descent", {"measure": "distance"}), ("douglas-rachford", {"mu": 0})],
)
def test_coming_to_rest_at_another_solution_is_no_divergence(method, options):
    assert diverging(method, **options) is None
    assert at_least(method, **options) == 1


def test_a_state_that_no_run_reaches_proves_nothing():
    @pk.algorithm("smooth-convex")
    def step(f, k, x, shift, anchor):  # shift - anchor is 0 for ever, and would bias x if not
        return x - f.gradient(x) + shift - anchor, shift, anchor

    assert diverging(step, mu=MU) is None


def test_a_mode_that_the_measure_does_not_see_is_no_growth():
    @pk.algorithm("smooth-convex")
    def step(f, k, x, idle):
        return x - f.gradient(x), 3 * idle + x

    assert diverging(step, mu="1/2") is None
    assert at_least(step, mu="1/2") == F(1, 4)


@pytest.mark.parametrize(
    ("method", "options", "factor"),
    [
        ("gradient-descent", {"step": 3}, 4),
        ("proximal-gradient", {"step": "5/2"}, 2.25),
        ("extragradient", {"step": 2}, 13),  # |1 - 2 i + (2 i)^2|^2
        ("optimistic-gradient", {"step": 1}, 2 + math.sqrt(3)),
        ("heavy-ball", {"alpha": 4, "beta": "1/2"}, (5 + math.sqrt(17)) ** 2 / 16),
    ],
)
def test_growth_on_arrays_has_the_proved_factor(method, options, factor):
    found = diverging(method, **options)
    assert found.divergence == {"kind": "growth", "from_start": True}
    assert factor * (1 - 1e-7) <= found.factor_at_least <= factor
    *_, before, last = iterates(method, found, 40, **options)
    assert last @ last / (before @ before) == pytest.approx(factor)


@pytest.mark.parametrize(
    "kind", [pk.RestrictedSecant(1, MU), pk.Lojasiewicz(1, MU), VouchedFor()], ids=str
)
def test_other_classes_cycle_on_a_true_member(kind):
    found = diverging(with_momentum(kind))
    assert found.period == 3 and ("class's word" in str(found)) == isinstance(kind, Curved)
    assert_cycles(with_momentum(kind), found)


@pytest.mark.parametrize("kind", [Curved(), pk.SmoothConvex(1, MU) & pk.Lipschitz(1)], ids=str)
def test_samples_alone_prove_nothing_on_a_relaxed_class(kind):
    assert diverging(with_momentum(kind)) is None
    assert at_least(with_momentum(kind)) == F(4, 9)


@pytest.mark.parametrize("kind", [Sector(), pk.LipschitzMonotone(1, MU)], ids=str)
def test_growth_on_a_relaxed_class_has_a_member(kind):
    found = diverging(with_momentum(kind))
    A = np.array([on_arrays(found).operators["f"](e) for e in np.eye(2)])
    assert found.kind == "growth" and np.linalg.norm(A, 2) <= 1 + 1e-12
    assert np.linalg.eigvalsh(A + A.T).min() >= 2 * MU - 1e-12
    assert abs(iterates(with_momentum(kind), found, 60)[-1]).max() > 1e6


@pytest.mark.parametrize(
    ("method", "options", "factor"),
    [
        ("gradient-descent", {"mu": "1/10", "step": "19/10"}, F(81, 100)),
        ("gradient-descent", {"mu": "1/10", "iterate": "best"}, F(81, 100)),
        ("triple-momentum", {"mu": "1/25"}, F(16, 25)),
        ("ppm", {"mu": "1/10"}, F(100, 121)),
        ("peaceman-rachford", {"mu": "1/25", "step": 5}, F(4, 9)),  # Giselsson and Boyd
    ],
)
def test_published_factors_are_reached(method, options, factor):
    assert at_least(method, **options) == factor


def test_the_factor_with_a_relative_error_is_reached():
    @pk.algorithm({"f": pk.SmoothConvex(1, "1/10")})
    def step(f, k, x):
        return x - f.inexact_gradient(x, relative="1/4") * F(4, 5)

    assert at_least(step) == (1 - F(1, 10) * F(3, 5)) ** 2


def test_steps_that_change_get_neither():
    found = pk.rate("ohm", "4/(n+1)^2")
    assert found.divergence is None and found.factor_at_least is None


def test_no_point_of_a_seeded_grid_both_converges_and_diverges():
    rng, outcomes = random.Random(5), []
    for i, j in product(range(4), repeat=2):
        alpha, beta = i + F(rng.randint(1, 99), 100), (j + F(rng.randint(0, 95), 100)) / 4
        options = {"mu": "1/50", "alpha": alpha, "beta": beta, "measure": "distance"}
        recurrence = scheme("heavy-ball", **options).recurrence
        proved, found = linear_bound(Prover(recurrence, Clock())), divergence(recurrence, Clock())
        assert proved is None or found is None, options
        assert (found is not None and found.kind == "growth") == (alpha > 2 * (1 + beta))
        if proved is not None:
            assert factor_at_least(recurrence, Clock()) <= proved.certificate.factor
        outcomes.append("converges" if proved else found and found.kind)
    assert min(map(outcomes.count, ("converges", "cycle", "growth"))) >= 3
    assert outcomes.count(None) <= 1


@pytest.mark.parametrize("method", ["gradient-descent", "triple-momentum"])
def test_a_factor_is_called_tight(method):
    found = pk.rate(method, mu="1/4", measure="distance")
    assert found.factor == found.factor_at_least == found.slowest.factor_at_least
    assert "is tight" in str(found) and found.to_json()["divergence"] is None


def test_a_factor_with_a_gap_is_not_called_tight():
    found = pk.rate("heavy-ball", mu="1/10", alpha=1, beta="1/2", measure="distance")
    assert found.factor_at_least == F(1, 2) < found.factor
    assert "tight" not in str(found) and "at least 0.5" in str(found)


def test_on_a_region_the_factor_is_compared_at_one_point():
    options = {"measure": "distance", "for_all": "0 < mu < 1"}
    found = pk.rate("gradient-descent", "(1-mu)^(2*n)", **options)
    assert found.factor_at_least is None and "is tight" in str(found)


def test_only_a_run_from_the_start_refutes_a_claim():
    found = pk.rate("picard", "1000/n")  # past the n that verify is asked about
    assert (found.verdict, found.counterexample) == ("refuted", 251)
    assert found.certificate.from_start
    assert pk.rate("picard", "4").verdict == "proved"
    cycle = diverging("heavy-ball", **POLYAK)
    assert pk.divergence.refuting.breach(cycle, Bound(fmpq(1), fmpq(1, 2)), None) is None


def test_a_true_member_refutes_a_claim_on_a_relaxed_class():
    found = pk.rate("extragradient", "1000/n", step=2)
    assert (found.verdict, found.counterexample) == ("refuted", 3)  # 13^3 > 1000/3, 13^2 < 500


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--alpha 25/9 --beta 4/9", {"kind": "cycle", "period": 3, "from_start": False}),
        ("--alpha 4 --beta 1/2", {"kind": "growth", "from_start": True}),
    ],
)
def test_the_commands(cli, tmp_path, arguments, expected):
    proof, picture = tmp_path / "proof.json", tmp_path / "run.svg"
    given = ["heavy-ball", "--mu", "1/25", *arguments.split(), "--out", proof, "--plot", picture]
    status, out, _ = cli("rate", *given, "--json")
    report = json.loads(out)
    assert (status, report["bound"], report["divergence"]) == (3, None, expected)
    assert "does not converge" in report["report"] and "<svg" in picture.read_text()
    status, out, _ = cli("check", proof, "--json")
    (checked,) = json.loads(out)["certificates"]
    assert status == 0 and checked["divergence"] == expected
    assert report["report"].startswith(checked["theorem"])
    status, out, _ = cli("export", proof, "--format", "latex")
    assert status == 0 and "one can let" in out and len(out.splitlines()) < 80
    assert cli("export", proof, "--claim", "1")[0] == cli("standalone", proof)[0] == 2


def test_the_plot_shows_the_points_that_a_run_visits():
    found = diverging("heavy-ball", **POLYAK)
    drawn = pk.plot.divergence(found).lines[0].get_xydata()
    assert drawn == pytest.approx(iterates("heavy-ball", found, 3, **POLYAK))
    growth = pk.plot.divergence(diverging("gradient-descent", step=3)).lines[0].get_ydata()
    assert np.diff(growth) == pytest.approx(math.log10(4))


def test_bad_arguments_are_named():
    with pytest.raises(pk.InputError, match="certificate of a divergence"):
        on_arrays(None)
    with pytest.raises(pk.InputError, match="proves one"):
        pk.plot.divergence("heavy-ball")
    example = on_arrays(diverging("heavy-ball", **POLYAK))
    with pytest.raises(pk.InputError, match="dimension 2"):
        example.operators["f"]([1, 2, 3])
    with pytest.raises(pk.InputError, match="own method"):
        pk.iterate.run("gradient-descent", example.operators, example.start, n=3)


def test_growth_is_reported_though_one_step_is_unbounded_already():
    @pk.algorithm({"A": pk.Monotone()})
    def forward(A, k, x):
        return x - A(x)

    assert pk.rate(forward).to_json()["divergence"] == {"kind": "growth", "from_start": True}


@pk.algorithm({"f": pk.Convex(), "h": pk.Convex(), "M": pk.Linear(1)})
def primal_dual(f, h, M, k, x, y, *, t):
    new = f.prox(x - t * M.T(y), t)
    return new, h.prox(y + t * M(2 * new - x), t)


@primal_dual.solution
def saddle(f, h, M, x_star, y_star):
    f.record(x_star, -M.T(y_star))
    h.record(y_star, M(x_star))


@primal_dual.start
def anywhere(x, y):
    return x, y


@primal_dual.measure
def move(f, h, M, k, x, y, *, t):
    new = primal_dual(f, h, M, k, x, y, t=t)
    return pk.norm2(new[0] - x) + pk.norm2(new[1] - y)


def test_the_primal_dual_method_grows_past_the_known_step():
    assert diverging(primal_dual, t=F(115, 100)) is None  # t^2 < 4/3
    example = on_arrays(diverging(primal_dual, t=F(116, 100)))
    run = pk.iterate.run(primal_dual, example.operators, example.start, n=500, t=1.16)
    assert run.residual > 1e3
