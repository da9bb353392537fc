"""A user's algorithm or problem builder gets what a named method gets."""

import dataclasses
import json
import math
import pickle
from fractions import Fraction as Q
from itertools import islice
from types import SimpleNamespace

import cloudpickle
import numpy as np
import pytest

import pepkit as pk
from pepkit.certificate.statement import fingerprint
from pepkit.methods import fixed_point, proximal


@pk.algorithm("smooth-convex")
def heavy_ball(f, k, x, previous, *, alpha, beta=0):
    return x - alpha * f.gradient(x) + beta * (x - previous), x


@pk.algorithm("fixed-point")
def anchored(T, k, y, y0, *, a):
    weight = a / (k + a)
    return weight * y0 + (1 - weight) * T(y), y0


def descent(n, *, step=1):
    pep = pk.Problem()
    f = pep.declare(pk.SmoothConvex(1), "f")
    star, x = pep.zero_of(f), pep.point()
    pep.assume(pk.norm2(x - star) <= 1)
    for _ in range(n):
        x = x - step * f.gradient(x)
    pep.maximize(f.value(x) - f.value(star))
    return pep


def verify(subject, n=None, **options):
    return pk.verify(pk.method(subject, n, **options))


def program_of(subject, n, **options):
    """A hash of the problem alone."""
    return fingerprint(None, pk.method(subject, n, **options).problem().program())


@pytest.mark.parametrize("subject", [heavy_ball, "heavy-ball"])
def test_heavy_ball(subject):
    assert verify(subject, 5, alpha=1, beta="1/5").upper == pytest.approx(0.03883434, rel=1e-6)
    result = verify(subject, 5, alpha=1, beta=0)
    assert result.lower <= Q(1, 22) <= result.upper


def test_a_copy_of_ohm_is_the_same_problem_and_as_exact():
    assert program_of(anchored, 30, a=1) == program_of("ohm", 30)
    result = verify(anchored, 30, a=1)
    assert result.lower == result.upper == result.minimax == Q(4, 31**2)


def test_copies_in_the_other_settings_are_the_same_problems():
    @pk.algorithm("monotone")
    def ppm(A, k, x, *, steps):
        return A.resolvent(x, steps(k))

    @pk.algorithm("composite")
    def ista(f, h, k, x, *, L):
        return h.prox(x - f.gradient(x) / L, 1 / L)

    @pk.algorithm("lipschitz-monotone")
    def eg(F, k, x):
        return x - 0.5 * F(x - 0.5 * F(x))

    @pk.algorithm("fixed-point")
    def dual(T, k, y, previous, *, n):
        image = T(y)
        return y + (n + 1 - k) / (n + 2 - k) * (image - previous), image

    options = {"steps": "k", "gamma": 2, "measure": "residual"}
    assert program_of(ppm, 3, **options) == program_of("ppm", 3, **options)
    assert program_of(ista, 3, L=2, mu=1) == program_of("proximal-gradient", 3, L=2, mu=1)
    assert program_of(eg, 3) == program_of("extragradient", 3, steps="1/2")
    assert program_of(dual, 3) == program_of("dual-oc-halpern", 3)


def test_a_function_that_builds_a_problem():
    result = verify(descent, 3, step="1/2")
    assert result.lower <= Q(1, 8) <= result.upper < Q(1, 7)
    assert result.method.parameters == {"step": Q(1, 2)}


def test_k_and_parameters_are_exact_and_behave_as_numbers_do():
    table = [Q(3, 2), 1, "4/3"]

    @pk.algorithm("smooth-convex")
    def mixed(f, k, x, *, L, repeats=1, scale=None, verbose=False):
        assert isinstance(k, Q) and scale is None and not verbose
        step = Q(table[k - 1]) * 0.1 * k * 2**-k / np.sqrt(L)
        for _ in range(repeats):
            x -= np.float64(1) * step * f.gradient(x)
        return x

    method = pk.method(mixed, 3, L=4)
    assert program_of(mixed, 3, L=4) == program_of(
        "gradient-descent", 3, L=4, steps=["3/80", "1/40", "1/40"]
    )
    assert not method.is_rounded


def test_a_witness_names_only_what_the_theorem_names():
    @pk.algorithm("smooth-convex")
    def midpoint(g, k, z):
        return z - g.gradient(z - g.gradient(z) / 2)

    points = pk.method(midpoint, 1, initial="value").problem().points
    assert set(points) == {"z*", "z_0", "grad g(z_0)", "z_1"}


def test_float_weights_are_an_affine_combination_and_say_so():
    @pk.algorithm("fixed-point")
    def rough(T, k, y, y0):
        w = 1 / math.sqrt(k + 1)
        return w * y0 + (1 - w) * T(y), y0

    @pk.algorithm("fixed-point")
    def typed(T, k, y):
        return 0.7 * y + (1 - 0.7) * T(y)

    result = verify(rough, 4)
    assert result.upper == pytest.approx(verify("halpern", 4, steps="1/sqrt(k+1)").upper, rel=2e-6)
    assert "rounded coefficients: the weights in y_k" in str(result)
    assert program_of(typed, 3) == program_of("km", 3, steps="3/10")
    assert not pk.method(typed, 3).is_rounded


@pytest.mark.parametrize(
    ("name", "options", "rate"),
    [
        # Taylor, Hendrickx and Glineur (2018): all three contract by (1 - mu/L)^2 a step.
        ("gradient-descent", {"mu": "1/4", "measure": "distance"}, Q(3, 4) ** 4),
        ("gradient-descent", {"mu": "1/4", "initial": "value"}, Q(3, 4) ** 4),
        ("proximal-gradient", {"mu": "1/4", "initial": "value"}, Q(3, 4) ** 4),
        ("gradient-descent", {"measure": "gradient"}, Q(1, 9)),  # 1/(n+1)^2
        ("picard", {"gamma": 2, "measure": "distance"}, Q(1, 16)),
        ("ppm", {"mu": 1, "measure": "distance"}, Q(1, 16)),
    ],
)
def test_measure_and_start_are_choices(name, options, rate):
    result = verify(name, 2, **options)
    assert result.lower <= rate <= result.upper <= rate * Q("1.00001")
    assert result.minimax is None


def test_the_last_subgradient_iterate_has_zamani_and_glineurs_rate():
    """For steps h > 1/s^2: (s^2/2 - n) h + 1/(2 s^2 h), for s_1 = 1, s_(k+1) = s_k + 1/s_k."""
    s, h = Q(29, 10), Q(1, 2)  # s_4
    result = verify("subgradient", 3, steps=h)
    assert result.lower <= (s**2 / 2 - 3) * h + 1 / (2 * s**2 * h) <= result.upper
    assert "|x_0 - x*|^2 <= 1" in str(result)
    assert "tau *" not in str(result)


def test_the_strongly_convex_methods_contract_at_their_published_rates():
    def final(name, curvature):
        f = SimpleNamespace(gradient=lambda x: curvature * x)
        return list(pk.method(name, 60, mu="1/9").iterates([f], Q(1)))[-2:]

    before, last = final("triple-momentum", Q(1, 9))
    assert last / before == pytest.approx(Q(2, 3), rel=1e-4)
    before, last = final("triple-momentum", Q(1))
    assert last / before == pytest.approx(Q(-2, 3), rel=1e-4)
    # Nesterov's Theorem 2.2.3: (L + mu)/2 (1 - sqrt(mu/L))^n.
    assert verify("nesterov-strongly-convex", 4, mu="1/9").upper <= Q(5, 9) * Q(2, 3) ** 4
    assert not pk.method("triple-momentum", 2, mu="1/9").is_rounded
    assert pk.method("triple-momentum", 2, mu="1/10").is_rounded


def test_fista_with_simple_momentum_has_the_rate_of_taylor_hendrickx_and_glineur():
    result = verify("fista-momentum", 4)
    assert result.lower <= Q(2, 4**2 + 5 * 4 + 2) <= result.upper
    result = verify("nesterov-momentum", 4)
    assert result.lower <= Q(2, 4**2 + 5 * 4 + 6) <= result.upper


def test_a_fixed_step_gradient_method_with_a_diagonal_matrix_is_gradient_descent():
    diagonal = program_of("fixed-step-gradient", 2, steps=[[1], [0, "3/2"]])
    assert diagonal == program_of("gradient-descent", 2, steps="1, 3/2")


@pytest.mark.parametrize("mu", [Q(0), Q(1, 20)])
def test_the_closed_forms_are_the_recursions_of_the_symbolic_proofs(mu):
    def T(y):
        return Q(1, 3) - y / 2

    def J(y, step):
        return (y + step) / (1 + 2 * step)

    steps = pk.method("oc-halpern", 6, mu=mu).iterates([T], Q(1))
    assert list(steps) == list(islice(fixed_point.oc_halpern(T, Q(1), 1 + 2 * mu), 6))
    for name, used in (("os-ppm", mu), ("appm", Q(0))):
        steps = pk.method(name, 6, mu=mu).iterates([SimpleNamespace(resolvent=J)], Q(1))
        assert list(steps) == [x for x, _ in islice(proximal.os_ppm(J, Q(1), used), 6)]


def test_a_method_cannot_be_changed_behind_its_theorem():
    method = pk.method("km", n=3, steps="1/2")
    with pytest.raises(pk.InputError, match="n = 10 needs 10 steps"):
        dataclasses.replace(method, n=10)
    with pytest.raises(pk.InputError, match="gamma must be at least 1"):
        dataclasses.replace(method, parameters={"gamma": Q(1, 2)})
    with pytest.raises(TypeError, match="cannot be changed"):
        method.parameters["gamma"] = 2
    given = {"gamma": Q(1)}
    longer = dataclasses.replace(pk.method("ohm", 3), n=4, parameters=given)
    given["gamma"] = Q(2)
    assert longer.parameters == {"gamma": 1}
    assert pk.verify(longer).upper == Q(4, 25)


def test_a_namesake_of_a_named_method_is_not_stated_as_it():
    ohm = pk.method("ohm", 2)
    picard = dataclasses.replace(ohm.definition, step=lambda T, k, y, y0: (T(y), y0))
    text = str(pk.verify(dataclasses.replace(ohm, definition=picard)).certificate)
    assert "(own method ohm" in text and "y_k = T y_{k-1}" in text


def test_the_coefficients_are_read_once():
    weights = [Q(1, 2)]

    @pk.algorithm("fixed-point")
    def fickle(T, k, y):
        return y + weights[0] * (T(y) - y)

    result = verify(fickle, 1)
    weights[0] = Q(1, 3)
    assert "y_k = 1/2 y_{k-1} + 1/2 T y_{k-1}" in str(result)


def test_the_minimax_rate_counts_calls_and_needs_unit_steps():
    @pk.algorithm("fixed-point")
    def twice(T, k, y):
        return T(T(y))

    @pk.algorithm("monotone")
    def ppm(A, k, x, *, step):
        return A.resolvent(x, step)

    assert pk.method(twice, 2).minimax == Q(4, 25)
    assert pk.method(twice, 2).minimax_scope.endswith("with 4 calls of the operator")
    assert pk.method(ppm, 3, step=1, measure="residual").minimax == Q(1, 9)
    assert pk.method(ppm, 3, step=10, measure="residual").minimax is None
    assert "unit resolvent steps" in pk.method("os-ppm", 3).minimax_scope


def test_rounding_survives_the_problem_and_says_which():
    method = pk.method("km", steps="1/2, sqrt(1/2)")
    assert "rounded steps: step 2." in str(pk.verify(method))
    assert [item.used for item in method.problem().program().rounded] == [method.steps[1]]
    assert pk.method("ogm", 2).problem().program().rounded
    assert pk.method("ohm", 2, gamma=math.sqrt(2)).long_numbers() == ["gamma"]
    assert not pk.method("oc-halpern", 30, gamma=1.1).problem().program().rounded


def test_methods_cross_between_processes():
    named = pk.method("km", 2, steps="1/2")
    assert pickle.loads(pickle.dumps(named)) == named
    for method in (pk.method(heavy_ball, 2, alpha=1), pk.method(descent, 2)):
        assert fingerprint(pickle.loads(pickle.dumps(method))) == fingerprint(method)

    @pk.algorithm("smooth-convex")
    def local(f, k, x, y):
        return heavy_ball(f, k, x, y, alpha=1 / k)

    copy = pickle.loads(cloudpickle.dumps(local))
    assert fingerprint(pk.method(copy, 2)) == fingerprint(pk.method(local, 2))


def test_the_fingerprint_follows_the_mathematics():
    def scaled(factor):
        return pk.algorithm("smooth-convex")(lambda f, k, x: x - factor * f.gradient(x))

    prints = [fingerprint(pk.method(scaled(factor), 2)) for factor in (1, 1.0, 2)]
    assert prints[0] == prints[1] != prints[2]
    assert fingerprint(pk.method(descent, 2)) != fingerprint(pk.method(descent, 2, step=2))


def test_a_file_on_the_command_line(cli, tmp_path):
    (tmp_path / "tuning.py").write_text("BETA = 0.2\n")
    (tmp_path / "my.py").write_text(
        "from pepkit import algorithm\n"
        "from tuning import BETA\n"
        "print('loading')\n"
        "@algorithm('smooth-convex')\n"
        "def ball(f, k, x, previous, *, rate):\n"
        "    return x - rate * f.gradient(x) + BETA * (x - previous), x\n"
        "if __name__ == '__main__':\n"
        "    raise SystemExit(1)\n"
    )
    command = ["verify", f"{tmp_path}/my.py:ball", "-n", 5, "--set", "rate=1", "--json"]
    status, out, _ = cli(*command)
    assert status == 0
    assert Q(json.loads(out)["upper"]) == pytest.approx(0.03883434, rel=1e-6)
    (tmp_path / "tuning.py").write_text("BETA = 0.0\n")
    assert Q(json.loads(cli(*command)[1])["upper"]) == pytest.approx(1 / 22, rel=1e-6)


def test_numpy_may_set_up_the_state():
    @pk.algorithm("smooth-convex")
    def momentum(f, k, x, v):
        v = (np.zeros_like(x) if k == 1 else v / 5) + f.gradient(x)
        return np.copy(x) - v, v

    assert float(pk.verify(momentum, 5).upper) == pytest.approx(0.03883434, rel=1e-6)


def test_a_listed_coefficient_takes_no_parameters_name():
    @pk.algorithm("fixed-point")
    def slow(T, k, y, *, a):
        return y + a / math.sqrt(k + 1) * (T(y) - y)

    text = str(pk.verify(slow, 3, a=1))
    assert "b_k" in text and "a_k" not in text


@pytest.mark.parametrize(
    "command",
    [
        "verify my.py:built -n 1",
        "sweep my.py:built -n 1:2 --jobs 1 --out rows.csv",
        "optimize my.py:built -n 1 --over a=0:1 --restarts 0",
        "rate my.py:talkative --gamma 2 --claim 1/2^n --measure distance",
    ],
)
def test_what_a_method_prints_spoils_no_json(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.py").write_text(
        "import pepkit as pk\n"
        "@pk.algorithm('fixed-point')\n"
        "def talkative(T, k, y, *, a=1):\n"
        "    print('hello')\n"
        "    return y + a * (T(y) - y)\n"
        "def built(n, *, a=1):\n"
        "    return pk.method(talkative, n, a=a).problem()\n"
    )
    status, out, err = cli(*command.split(), "--json")
    assert status == 0 and json.loads(out) and "hello" in err


def test_steps_are_a_sequence_on_arrays_as_in_a_proof():
    @pk.algorithm("smooth-convex")
    def backwards(f, k, x, *, steps):
        return x - steps[-k] / sum(steps) * f.gradient(x)

    assert pk.verify(backwards, steps=[1, 3], claim="1/6").verdict == "proved"
    run = pk.iterate.run(backwards, lambda x: x, np.ones(1), steps=[1, 3])
    assert list(run.residuals) == [1, 1 / 4, 3 / 16]

    @pk.algorithm("smooth-convex")
    def early(f, k, x, *, steps):
        return x - steps(k - 1) * f.gradient(x)

    with pytest.raises(pk.InputError, match="none for 0"):
        pk.iterate.run(early, lambda x: x, np.ones(1), steps=[1, 3])
