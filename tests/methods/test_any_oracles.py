"""An algorithm with any classes, measure and start, at one n and in every command."""

import csv
import json
import re
import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from concrete import SLOPE, STAR, START, TURN, Member, bowl
from matplotlib.figure import Figure

import pepkit as pk
from pepkit.certificate.statement import encode
from pepkit.collection import audit, regenerate

FILE = Path(__file__).parents[2] / "benchmarks/theorem_methods.py"
KNOWN, STORED = runpy.run_path(str(FILE)), Path(__file__).parents[1] / "data/format-3"
DAVIS_YIN = f"{FILE}:davis_yin"


def inexact_prox(f, h, x, assume):
    y, _, gap = h.inexact_prox(x - f.gradient(x), 1, v="subgradient")
    assume(gap <= pk.norm2(y - x) / 8)
    return y


STEPS = {
    "sum": lambda f, h, x, _: (f + 2 * h).prox(x, "1/2"),
    "line_search": lambda f, h, x, _: h.prox(x - f.gradient(f.line_search(x, f.gradient(x)))),
    "inexact_gradient": lambda f, h, x, _: h.prox(x - f.inexact_gradient(x, absolute="1/10")),
    "epsilon_subgradient": lambda f, h, x, _: h.prox(x - f.epsilon_subgradient(x, "1/10")),
    "inexact_prox": inexact_prox,
    "linear_minimizer": lambda f, h, x, _: h.linear_minimizer(f.gradient(x)),
    "inverse": lambda f, h, x, _: h.inverse(-f(x)),
    "bregman_step": lambda f, h, x, _: f.bregman_step(x, "1/2", gradient=f.gradient(x), prox=h),
    "known_gradient": lambda f, h, x, _: (y := h.prox(x)) - (f(y) + h.known_gradient(y)) / 2,
    "expectation": lambda f, h, x, _: pk.expectation([f.prox(x - f(x)), h.prox(x - f(x))]),
}


@pytest.mark.parametrize("name", STEPS)
def test_a_step_means_what_it_does_in_a_problem(name):
    classes = {"f": pk.SmoothConvex(1, "1/2"), "h": pk.StronglyConvex(1)}
    solution = "each" if name in ("sum", "expectation", "line_search", "known_gradient") else "zero"
    pep = pk.Problem()
    f, h = (pep.declare(kind) for kind in classes.values())
    star, x = pep.zero_of(f, h, each=solution == "each"), pep.point()
    pep.assume(pk.norm2(x - star) <= 1)
    for _ in range(2):
        x = STEPS[name](f, h, x, pep.assume)
    pep.maximize(pk.norm2(x - star))
    method = pk.algorithm(classes, solution)(lambda f, h, k, x: STEPS[name](f, h, x, pk.assume))
    ours, theirs = pk.verify(method, 2, tol="1e-3"), pk.verify(pep, tol="1e-3")
    assert ours.lower <= theirs.upper < 2 * ours.lower and theirs.lower <= ours.upper
    assert ours.relaxed == theirs.relaxed


def two_runs():
    @pk.algorithm({"f": pk.SmoothConvex(1, "1/4"), "g": pk.Convex()}, solution="other run")
    def douglas_rachford(f, g, k, z):
        x = f.prox(z, 2)
        return z + g.prox(2 * x - z, 2) - x

    return douglas_rachford


#: Statements of version 3, each with a published or evident rate.
STATEMENTS = {
    "measure": (lambda: pk.method(DAVIS_YIN, 2, step=1), "8/27"),
    "best": (lambda: pk.method(KNOWN["nonconvex_descent"], 2, h=1, iterate="best"), "1/2"),
    "line-search": (lambda: pk.method(KNOWN["line_search"], 1, mu="1/3"), "1/4"),
    "intersection": (lambda: pk.method(KNOWN["fast_extragradient"], 2, rho=0), "1"),
    "other-run": (lambda: pk.method(two_runs(), 1), "4/9"),
    "named-residual": (lambda: pk.method("douglas-rachford", 2, measure="residual"), "4/27"),
    "named-best": (lambda: pk.method("km", 1, step="1/2", iterate="best"), "1"),
    "admm": (lambda: pk.method("admm", 2), "1/4"),
}


@pytest.mark.parametrize("name", STATEMENTS)
def test_a_stored_statement_is_still_written_and_has_the_known_rate(name):
    (build, rate), path = STATEMENTS[name], STORED / f"statement-{name}.json"
    document, stored = json.loads(path.read_text()), pk.check(path)
    assert encode(build()) == (document["statement"], 3)
    assert stored.lower <= Fraction(rate) <= stored.upper < stored.lower * Fraction("1.001")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("measure", '"beta": "1"', '"beta": "1/4"'),
        ("best", '"minimiser"', '"zero"'),
        ("line-search", '"mu": "1/3"', '"mu": "1/4"'),
        ("named-residual", '"version": 3', '"version": 2'),
        ("measure", '"version": 3', '"version": 2'),
    ],
)
def test_an_altered_statement_is_refused(name, old, new, tmp_path):
    text = json.dumps(json.loads((STORED / f"statement-{name}.json").read_text()))
    assert old in text
    (path := tmp_path / "altered.json").write_text(text.replace(old, new))
    with pytest.raises((pk.InvalidCertificate, pk.InputError)):
        pk.check(path)


def test_what_an_old_version_can_say_is_written_in_it():
    assert encode(pk.method(KNOWN["one_prox"], 2))[1] == 2
    assert encode(pk.method("chambolle-pock", 1))[1] == 2
    assert encode(pk.method("douglas-rachford"))[1] == 1


def test_verify_check_export_and_standalone(cli, tmp_path):
    proof, full, checker = (tmp_path / name for name in ("proof.json", "full.json", "check.py"))
    options = "-n", 1, "--set", "step=1", "--set", "beta=2", "--out", proof
    status, out, _ = cli("verify", DAVIS_YIN, *options, "--claim", "1/3")
    assert status == 0 and "|z_0 - z* - A~z*|^2" in out
    assert cli("check", proof)[0] == 0
    assert "cocoercive" in cli("export", proof)[1]
    assert cli("standalone", proof, "--out", full, "--checker", checker)[0] == 0
    assert json.loads(full.read_text())["statement"]["operators"].keys() == {"A", "B", "C"}
    assert cli("verify", DAVIS_YIN, *options, "--claim", "0.33")[0] == 1


def test_a_sweep_and_its_plot(cli, tmp_path):
    options = "-n", "1:2", "--set", "h=1/2,1", "--iterate", "best", "--jobs", 1
    out, plot = tmp_path / "rows.csv", tmp_path / "rows.svg"
    assert cli("sweep", f"{FILE}:nonconvex_descent", *options, "--out", out, "--plot", plot)[0] == 0
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert len(rows) == 4 and "<svg" in plot.read_text()
    for row in rows:
        n, h = int(row["n"]), Fraction(row["h"])
        assert Fraction(row["lower"]) <= 4 / (n * h * (4 - h) + 2) <= Fraction(row["upper"])


def test_optimize_finds_the_published_step_for_a_nonconvex_function(cli):
    options = "-n", 1, "--iterate", "best", "--over", "h=0.5:1.7", "--restarts", 0, "--json"
    status, out, _ = cli("optimize", f"{FILE}:nonconvex_descent", *options)
    step = Fraction(json.loads(out)["parameters"]["h"])
    assert status == 0 and abs(step - 2 / 3**0.5) < 1e-2


def test_the_worst_run_is_drawn():
    result = pk.verify(KNOWN["forward_backward"], 2, step=1)
    for draw in (pk.plot.trajectory, pk.plot.multipliers):
        assert draw(result, ax=Figure().add_subplot()).has_data()


def test_a_folder_of_certificates(tmp_path):
    entry = {"method": "my.py:nonconvex_descent", "parameters": {"h": 1}, "iterate": "best"}
    entries = [entry | {"n": 1}, entry | {"n": "all", "claim": "4/(3*n+2)"}]
    manifest = {"format": "pepkit-manifest", "version": 2, "entries": entries}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    methods = [KNOWN["nonconvex_descent"]]
    regenerate(tmp_path, methods=methods)
    assert audit(tmp_path, methods=methods) == []
    assert len(list(tmp_path.glob("nonconvex*/*.json"))) == 2


def test_on_arrays_it_is_the_plain_loop():
    A, B, C = Member(TURN, SLOPE), Member(slope=-SLOPE, kink=0.1), bowl(1, 0.5, 0.1)
    z = START
    for _ in range(200):
        x = A.resolvent(z, 0.5)
        z = z + B.resolvent(2 * x - z - C(x) / 2, 0.5) - x
    for given in ((A.resolvent, B.resolvent, C.gradient), {"A": A, "B": B, "C": {"apply": C}}):
        run = pk.iterate.run(KNOWN["davis_yin"], given, START, n=200, step=0.5)
        assert np.allclose(run.point, z) and run.calls == 600
    assert np.allclose(A.resolvent(z, 0.5), STAR)


@pytest.mark.parametrize(
    ("step", "given", "cause"),
    [
        (lambda f, k, x: f.prox(x - f(x)), np.sin, "asks for f.resolvent, which was not given"),
        (lambda f, k, x: x - f(x), "sin", "must be a function, a matrix"),
        (lambda f, k, x: x - f(x), np.eye(2), "do not fit"),
        (lambda f, k, x: f.inexact_prox(x).x, np.sin, "no meaning on arrays"),
    ],
)
def test_a_mistake_on_arrays_is_named(step, given, cause):
    with pytest.raises(pk.InputError, match=cause):
        pk.iterate.run(pk.algorithm({"f": pk.SmoothConvex(1)})(step), given, START, n=2)


MISTAKEN = """import pepkit as pk

@pk.algorithm({{"F": {kind}}}, solution={solution!r})
def forward(F, k, x):
    return {step}

@forward.measure
def error({names}):
    return {measure}
"""
RIGHT = {"kind": "pk.Cocoercive(1)", "solution": "zero", "step": "x - F(x)"}
RIGHT |= {"names": "F, x", "measure": "pk.norm2(F(x))"}


@pytest.mark.parametrize("command", [("verify", "-n", 2), ("rate",)], ids=lambda c: c[0])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"names": "F, y"}, "7: error asks for the unknown name y; it can have F, x, star, k"),
        ({"measure": "F(x)"}, "9: a measure returns an expression.* returns a point"),
        ({"measure": "3"}, "9: a measure returns an expression.* returns a number"),
        ({"measure": "pk.norm2(x) ** 0.5"}, "9: a power or a root"),
        ({"measure": "F.value(x)"}, "9: F is Cocoercive.* has no .value"),
        ({"step": "F.prox(x)"}, "5: F is Cocoercive.* has no .prox"),
        ({"step": "x - F.T(x)"}, "5: .*only a linear operator has an adjoint"),
        ({"kind": "pk.Smooth(1)", "step": "F.prox(x, 2)"}, "5: the prox of F needs step < 1/L"),
        ({"solution": "minimiser"}, "3: a minimiser needs functions"),
        ({"solution": "fixed point", "kind": "pk.Convex()"}, "3: a fixed point is that of one map"),
        ({"solution": "saddle"}, "3: the solution is zero.* not 'saddle'"),
        ({"kind": "pk.Monotone"}, "3: the class of F must be an instance"),
    ],
)
def test_a_mistake_is_named_at_the_users_line(cli, tmp_path, command, change, message):
    (path := tmp_path / "my.py").write_text(MISTAKEN.format(**RIGHT | change))
    status, _, err = cli(command[0], f"{path}:forward", *command[1:])
    assert status == 2 and re.search(f"my.py:{message}", err) and "Traceback" not in err
