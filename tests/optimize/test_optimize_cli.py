import json
from contextlib import contextmanager
from fractions import Fraction

import pytest

import pepkit as pk
from pepkit.cli import options


@pytest.mark.parametrize(
    ("family", "file"), [("halpern", "h.txt"), ("fixed-step", "h.csv"), ("fixed-step", "h.json")]
)
def test_verify_reads_the_steps(cli, tmp_path, family, file):
    steps, proof = tmp_path / file, tmp_path / "proof.json"
    arguments = "--mu", "1/2", "--json"
    status, out, err = cli(
        "optimize", family, "-n", 2, "--out", steps, "--certificate", proof, *arguments
    )
    found = json.loads(out)
    assert (status, err, found["verdict"], found["optimal"]) == (0, "", None, True)
    assert pk.method(family, steps=found["steps"]).steps == pk.method(family, steps=steps).steps
    assert pk.check(proof).upper == Fraction(found["upper"])
    again = json.loads(cli("verify", family, "--steps", steps, *arguments)[1])
    assert Fraction(again["upper"]) == pytest.approx(Fraction(3, 14) ** 2, rel=2e-6)


def test_several_values_of_gamma(cli):
    status, out, _ = cli(
        "optimize", "halpern", "-n", 1, "--gamma", "1,2", "--restarts", 0, "--json"
    )
    found = json.loads(out)
    ratios = [Fraction(r["upper"]) * int(r["parameters"]["gamma"]) ** 2 for r in found["results"]]
    assert (status, found["optimal"], len(ratios)) == (0, False, 2)
    assert Fraction(found["ratio"]) == max(ratios) == pytest.approx(min(ratios), rel=1e-6)


def test_gradient_descent_within_bounds(cli):
    status, out, _ = cli(
        "optimize", "gradient-descent", "--start=1", "--bounds=:1.25", "--restarts=1"
    )
    assert status == 0 and "- 5/4 grad f" in out and "Best found" in out


def test_an_interrupt_still_writes_the_steps(cli, tmp_path, monkeypatch):
    def interrupt(text):
        if "step 3:" in text:
            raise KeyboardInterrupt

    monkeypatch.setattr(options, "status_line", contextmanager(lambda: iter([interrupt])))
    status, out, _ = cli("optimize", "halpern", "-n", 3, "--out", tmp_path / "h.txt", "--json")
    found = json.loads(out)
    assert (status, found["interrupted"]) == (130, True)
    assert pk.verify("halpern", steps=tmp_path / "h.txt").lower <= Fraction(found["upper"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("halpern", "needs n"),
        ("halpen -n 2", "did you mean halpern"),
        ("km -n 2 --gamma 1,", "gamma must be a number"),
        ("km -n 2 --gamma 2 --mu 1", "not both"),
        ("km -n 2 --bounds 1", "--bounds"),
        ("km -n 2 --over step", "must look like alpha=0:2"),
        ("km -n 2 --over step=1", "must look like 0:2"),
        ("km -n 2 --over step=0:1 --over step=0:2", "twice"),
        ("km -n 2 --over size=0:1", "no parameter 'size'"),
        ("km -n 2 --set seed=1", "option of optimize"),
        ("km -n 2 --steps 1/2", "give start"),
        ("my.py:f -n 2 --out my.py", "overwrite"),
        ("km -n 2 --out missing/h.txt", "does not exist"),
        ("km -n 2 --out h.npy", "exact steps"),
        ("km -n 2 --out h.json --certificate ./h.json", "overwrite"),
    ],
)
def test_bad_input(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, out, err = cli("optimize", *arguments.split())
    assert (status, out, err.count("\n"), list(tmp_path.iterdir())) == (2, "", 1, [])
    assert message in err


HEAVY_BALL = """
import pepkit as pk

@pk.algorithm("smooth-convex")
def heavy_ball(f, k, x, previous, *, alpha, beta=0):
    return x - alpha * f.gradient(x) + beta * (x - previous), x
"""


def test_a_method_from_a_file(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.py").write_text(HEAVY_BALL)
    command = "my.py:heavy_ball -n 2 --mu 1/4 --measure distance --set beta=0 --over alpha=0:2"
    more = "--start alpha=1 --restarts 0 --time-limit 600 --out p.txt --certificate c.json --json"
    status, out, _ = cli("optimize", *command.split(), *more.split())
    found = json.loads(out)
    assert (status, found["parameters"]["alpha"], found["parameters"]["beta"]) == (0, "8/5", "0")
    assert Fraction(found["upper"]) == pytest.approx((3 / 5) ** 4, rel=1e-6)
    assert (tmp_path / "p.txt").read_text() == "alpha=8/5\n"
    (tmp_path / "my.py").unlink()
    assert pk.check("c.json").upper <= Fraction(found["upper"])


def test_a_constant_step_is_a_parameter(cli):
    arguments = "gradient-descent -n 1 --over step=0:2 --restarts 0 --json"
    assert json.loads(cli("optimize", *arguments.split())[1])["parameters"]["step"] == "3/2"
