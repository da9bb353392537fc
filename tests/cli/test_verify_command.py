import json
import os
import select
import signal
import subprocess
import sys
from fractions import Fraction

import pytest

import pepkit as pk

OHM = ("verify", "halpern", "--steps", "1/(k+1)", "-n", 10)
IRRATIONAL = ("verify", "halpern", "-n", 5, "--steps", "1/(k+2)")
IRREGULAR = ("verify", "halpern", "--steps", "0.4,0.35,0.1,0.3")


def test_verify_then_check(cli, tmp_path):
    status, out, err = cli(
        "verify", "os-ppm", "-n", 40, "--mu", "1/20", "--out", tmp_path / "c.json"
    )
    assert (status, err) == (0, "")
    assert "5.104953495e-6 <= tau <= 5.104953496e-6" in out
    for part in ("strongly monotone", "x_k = J_A(y_{k-1})", "|A~x_n|^2 <= tau", "minimax optimum"):
        assert part in out
    status, checked, _ = cli("check", tmp_path / "c.json")
    assert status == 0
    assert checked.split("\n", 1)[1] in out


@pytest.mark.parametrize(
    ("claim", "status", "verdict"), [("4/121", 0, "proved"), ("0.033", 1, "refuted")]
)
def test_json_and_exit_status(cli, claim, status, verdict):
    done, out, _ = cli(*OHM, "--claim", claim, "--json")
    wanted = {"lower": "4/121", "upper": "4/121", "exact": True, "verdict": verdict}
    assert done == status
    assert json.loads(out).items() >= wanted.items()


def test_an_unreachable_tolerance_still_gives_the_bounds(cli):
    status, out, _ = cli(*IRRATIONAL, "--tol", "0", "--json")
    fields = json.loads(out)
    assert status == 3
    assert 0 < Fraction(fields["upper"]) / Fraction(fields["lower"]) - 1 < 1e-30
    assert "was not reached" in fields["report"]


def test_a_claim_a_hair_from_an_irrational_rate_is_decided_either_way(cli):
    fine = pk.verify("halpern", n=5, steps="1/(k+2)", tol=1e-40)
    hair = Fraction(1, 10**35)
    assert cli(*IRRATIONAL, "--claim", fine.upper + hair)[0] == 0
    assert cli(*IRRATIONAL, "--claim", fine.lower - hair)[0] == 1


def test_the_time_limit_leaves_a_claim_undecided(cli):
    status, out, _ = cli(*IRREGULAR, "--claim", "1/2", "--time-limit", "1e-9")
    assert status == 3
    assert "is undecided" in out
    assert "time limit" in out


def test_a_tight_claim_gets_an_exact_proof_that_check_accepts(cli, tmp_path):
    path = tmp_path / "c.json"
    assert cli("verify", "gradient-descent", "-n", 4, "--claim", "1/(4*n+2)", "--out", path)[0] == 0
    assert pk.check(path).lower == pk.check(path).upper == Fraction(1, 18)
    assert json.loads(path.read_text())["version"] == 1


def test_bounds_too_long_for_fraction_are_rounded_outward(cli):
    fields = json.loads(
        cli("verify", "picard", "-n", 30, "--gamma", "1." + "0" * 80 + "1", "--json")[1]
    )
    gamma = 1 + Fraction(1, 10**81)
    assert Fraction(fields["lower"]) < (1 + 1 / gamma) ** 2 / gamma**60 < Fraction(fields["upper"])


def test_either_family_takes_either_parameter(cli):
    def upper(*arguments):
        return json.loads(cli("verify", *arguments, "-n", 3, "--json")[1])["upper"]

    assert upper("os-ppm", "--gamma", "1.1") == upper("os-ppm", "--mu", "5e-2") == "10000/109561"
    assert upper("picard", "--mu", "1/2") == upper("picard", "--gamma", 2) == "9/256"


def test_negative_and_irrational_steps(cli):
    assert "tau = 16 exactly" in cli("verify", "km", "--steps", "-1/2")[1]
    assert "rounded steps" in cli("verify", "km", "-n", 2, "--steps", "1/sqrt(2)")[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("os-pmm -n 3", "did you mean os-ppm"),
        ("os-ppm -n 0", "n >= 1"),
        ("os-ppm -n 1000000", "limit"),
        ("fista -n 1000", "limit of 200"),
        ("km -n 2 --step 0.5,0.4", "one number"),
        ("km --n 2", "see pepkit verify --help"),
        ("os-ppm -n x", "invalid int"),
        ("os-ppm -n 3 --mu 1 --gamma 3", "not both"),
        ("os-ppm -n 3 --mu -1", "at least 0"),
        ("os-ppm -n 3 --mu nan", "must be a number"),
        ("os-ppm -n 3 --mu 1e999999999", "limit"),
        ("os-ppm -n 900 --mu 1e-900", "limit"),
        ("os-ppm -n 3 --L 2", "no parameter"),
        ("picard -n 3 --gamma 0.9", "at least 1"),
        ("picard -n 3 --claim 9^9^9", "the claim must be a number"),
        ("picard -n 3 --claim 1/k", "unknown name 'k'"),
        ("picard -n 3 --claim 1/(n-3)", "division by zero"),
        ("picard -n 3 --time-limit 0", "positive"),
        ("picard -n 3 --tol -1", "negative"),
        ("picard -n 3 --solver gurobi", "invalid choice"),
        ("picard -n 3 --max-memory -1", "positive"),
        ("picard -n 3 --out no/such/folder.json", "does not exist"),
        ("km -n 3 --steps 1/(k-2)", "k = 2"),
        ("ppm --steps 1,0,1", "step 2"),
    ],
)
def test_bad_input_gets_one_line(cli, arguments, cause):
    status, out, err = cli("verify", *arguments.split())
    assert (status, out) == (2, "")
    assert cause in err
    assert err.count("\n") == 1


def test_no_file_is_lost(cli, tmp_path, monkeypatch):
    path = tmp_path / "steps.json"
    path.write_text("[0.5, 0.4]")
    assert cli("verify", "km", "--steps", path, "--out", path)[0] == 2

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    status, out, err = cli(*OHM, "--out", path)
    assert status == 2
    assert "4/121" in out
    assert "No space left" in err
    assert path.read_text() == "[0.5, 0.4]"
    assert os.listdir(tmp_path) == ["steps.json"]


def test_a_long_solve_shows_progress_on_a_terminal_and_stops_on_ctrl_c(tmp_path):
    ours, theirs = pytest.importorskip("pty").openpty()
    steps = "(1 + sin(k^2)/2)/(k+1)"
    command = ["verify", "halpern", "-n", "110", "--steps", steps, "--out", tmp_path / "c.json"]
    with subprocess.Popen([sys.executable, "-m", "pepkit", *command], stderr=theirs) as process:
        seen = b""
        while b"iteration" not in seen and select.select([ours], [], [], 120)[0]:
            seen += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
    assert b"iteration" in seen
    assert os.read(ours, 10_000).endswith(b"pepkit: interrupted\r\n")
    assert not os.listdir(tmp_path)
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("step,alpha,rate\n1,0.5,0.9\n2,0.3,0.8\n3,0.2,0.7\n", "give one row or one column"),
        ("step,lr\n10,0.5\n20,0.3\n", "may count the iterations"),
        *((f"{first}\n2\n1.5\n", "line 1") for first in ("sqrt2", "sqrt 2", r"\frac{1}{2}")),
    ],
)
def test_a_counter_or_a_mistyped_step_is_not_passed_over(cli, tmp_path, text, cause):
    (tmp_path / "steps.csv").write_text(text)
    status, _, err = cli("verify", "ppm", "--steps", tmp_path / "steps.csv")
    assert status == 2
    assert cause in err


def test_json_keeps_the_tight_bounds_when_a_claim_gets_a_short_proof(cli):
    arguments = "verify", "gradient-descent", "-n", "3", "--steps", "1.3", "--json"
    report = json.loads(cli(*arguments, "--claim", "0.1")[1])
    assert "in short numbers" in report["report"]
    assert report["converged"]
    assert Fraction(report["upper"]) <= Fraction(report["lower"]) * (1 + Fraction(1, 10**6))


@pytest.mark.parametrize(
    "command", ["verify -n 2", "rate", "optimize -n 2 --over a=0:1", "sweep -n 2"]
)
def test_no_command_overwrites_the_methods_file(cli, tmp_path, command):
    source = (
        "import pepkit as pk\n@pk.algorithm('fixed-point')\ndef m(T, k, y, *, a=1): return T(y)"
    )
    (path := tmp_path / "my.py").write_text(source)
    name, *rest = command.split()
    assert cli(name, f"{path}:m", *rest, "--out", path)[0] == 2
    assert path.read_text() == source


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [("rate ohm --set method=2", "option of rate"), ("verify ohm -n 1 --a 1", "--set NAME=VALUE")],
)
def test_a_parameter_in_the_wrong_place_is_explained(cli, arguments, cause):
    status, _, err = cli(*arguments.split())
    assert status == 2
    assert cause in err
