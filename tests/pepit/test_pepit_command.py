import json
import os
import re
import subprocess
import sys
import threading
from fractions import Fraction
from multiprocessing import get_all_start_methods

import cvxpy
import pytest
import scs
from PEPit.functions import SmoothConvexFunction

import pepkit as pk
from pepkit import clock

DESCENT = """
import sys
from PEPit import PEP
from PEPit.functions import SmoothConvexFunction

def solve(n, bounded=True, **options):
    problem = PEP()
    f = problem.declare_function(SmoothConvexFunction, L=1)
    star, x = f.stationary_point(), problem.set_initial_point()
    if bounded:
        problem.set_initial_condition((x - star) ** 2 <= 1)
    for _ in range(n):
        x = x - f.gradient(x)
    problem.set_performance_metric(f(x) - f(star))
    return problem.solve(verbose=0, **options)
"""


@pytest.fixture
def script(tmp_path):
    def write(text):
        (tmp_path / "run.py").write_text(DESCENT + text)
        return tmp_path / "run.py"

    return write


def brackets(result, rate):
    return Fraction(result["lower"]) <= rate <= Fraction(result["upper"])


def test_each_solve_is_certified_and_only_json_is_on_standard_output(script, tmp_path):
    (tmp_path / "beside.py").write_text("GREETING = 'hello'")
    path = script("""
import os, beside
if __name__ == "__main__":
    os.chdir("/")
    os.write(1, b"from a solver\\n")
    for n in sys.argv[2:]:
        print(beside.GREETING, sys.argv[1], repr(float(solve(int(n)))))
""")
    command = [sys.executable, "-m", "pepkit", "pepit", path, "--out", "proofs", "--json"]
    done = subprocess.run(
        [*command, "--", "--json", "1", "3"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)["results"]
    assert done.stderr.splitlines() == [
        "from a solver",
        *(f"hello --json {result['pepit']}" for result in results),
    ]
    assert sorted(os.listdir(tmp_path / "proofs")) == ["run-1.json", "run-2.json"]
    for result, rate in zip(results, (Fraction(1, 6), Fraction(1, 14)), strict=True):
        assert brackets(result, rate) and result["converged"]
        assert not (result["relaxed"] or result["rounded"])
        assert result["pepit_outside"] != brackets(result, Fraction(result["pepit"]))
        assert pk.check(tmp_path / result["certificate"]).upper == Fraction(result["upper"])


def test_a_float_outside_the_bounds_is_called_so(cli, script):
    status, out, _ = cli("pepit", script("solve(3, solver='SCS', eps=1e-2)"))
    assert status == 0
    assert "Solve 1, at run.py:15" in out
    assert "lies outside the proved bounds" in out


def test_dimension_reduction_is_one_solve(cli, script):
    path = script("solve(2, dimension_reduction_heuristic='logdet2')")
    (result,) = json.loads(cli("pepit", path, "--json")[1])["results"]
    assert brackets(result, Fraction(1, 10))


def test_an_unbounded_problem_does_not_hide_the_others(cli, script):
    status, out, _ = cli("pepit", script("solve(1, bounded=False); solve(1)"), "--json")
    first, second = json.loads(out)["results"]
    assert status == 3
    assert (first["upper"], first["pepit"]) == (None, None) and first["error"]
    assert second.keys() < first.keys() and second["converged"]


@pytest.mark.parametrize(
    ("ending", "shown"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("sys.exit(3)", "status 3"),
        ("sys.exit('no luck')", "no luck"),
        ("import pepkit; pepkit.verify('nothing')", "InputError"),
    ],
)
def test_the_scripts_failure_is_its_own_and_earlier_solves_count(cli, script, ending, shown):
    status, out, err = cli("pepit", script(f"solve(1)\n{ending}"), "--json")
    assert status == 2
    assert brackets(json.loads(out)["results"][0], Fraction(1, 6))
    assert shown in err and err.endswith("run.py itself failed, as shown above\n")
    assert "runpy" not in err and "script.py" not in err


def test_a_solve_in_which_pepits_solver_fails_is_still_certified(cli, script):
    status, out, _ = cli("pepit", script("solve(1, solver='NO SUCH')"), "--json")
    (result,) = json.loads(out)["results"]
    assert (status, result["pepit"]) == (2, None) and brackets(result, Fraction(1, 6))


def test_exit_0_is_no_failure(cli, script):
    assert cli("pepit", script("solve(1); sys.exit(0)"))[0] == 0


def test_bad_input_is_refused_before_the_script_runs(cli, script, tmp_path):
    path = script("print('ran')")
    for arguments, message in [
        ([tmp_path / "absent.py"], "no such file"),
        ([tmp_path], "it is a folder"),
        ([path, "--out", path], "cannot make the folder"),
        ([path, "--tol", "-1"], "negative"),
        ([path, "--time-limit", "soon"], "must be a number"),
    ]:
        status, out, err = cli("pepit", *arguments)
        assert (status, out) == (2, "") and message in err
    status, _, err = cli("pepit", path)
    assert status == 2 and "never called PEP.solve" in err


def test_without_pepit_the_remedy_is_named(cli, script, monkeypatch):
    monkeypatch.setitem(sys.modules, "PEPit", None)
    status, _, err = cli("pepit", script(""))
    assert status == 2 and 'pip install "PEPit' in err


def rates_are(out, *denominators):
    results = sorted(json.loads(out)["results"], key=lambda result: -Fraction(result["upper"]))
    return all(brackets(r, Fraction(1, d)) for r, d in zip(results, denominators, strict=True))


@pytest.mark.parametrize("start", sorted({"fork", "spawn"} & set(get_all_start_methods())))
def test_solves_in_worker_processes(cli, script, tmp_path, start):
    path = script(f"""
import multiprocessing
if __name__ == "__main__":
    with multiprocessing.get_context("{start}").Pool(1) as pool:
        assert pool.map(solve, (1, 2)) == [solve(1), solve(2)]
""")
    status, out, _ = cli("pepit", path, "--json", "--skip-solver", "--out", tmp_path / "proofs")
    assert status == 0 and rates_are(out, 6, 6, 10, 10)
    assert pk.check(tmp_path / "proofs" / "run-2.json").upper == pytest.approx(0.1)


def test_without_the_solver_the_script_gets_the_upper_bound(cli, script):
    path = script("print(repr(solve(2, solver='NO SUCH')), solve(1, bounded=False))")
    status, out, err = cli("pepit", path, "--skip-solver", "--json")
    first = json.loads(out)["results"][0]
    value, none = err.split()
    assert (status, first["pepit"], none) == (3, None, "None")
    assert 0 <= Fraction(float(value)) - Fraction(first["upper"]) < 1e-16


def test_a_result_is_shown_before_pepits_solver_starts(cli, script):
    path = script("""
import contextlib, io
def interrupt(*_, **__):
    raise KeyboardInterrupt
from unittest import mock
with contextlib.redirect_stdout(io.StringIO()):
    solve(1)
    with mock.patch.object(PEP, "_solve_with_wrapper", interrupt):
        solve(2)
""")
    status, out, _ = cli("pepit", path)
    assert status == 130 and out.count("Theorem.") == 2
    assert rates_are(cli("pepit", path, "--json")[1], 6, 10)


def test_calls_and_names_of_an_older_pepit(cli, tmp_path):
    (path := tmp_path / "old.py").write_text(
        DESCENT.replace("solve(verbose=0, ", "solve(0, ")
        + "from PEPit.operators import LipschitzStronglyMonotoneOperator\n"
        + "solve(1); assert abs(solve(2, return_full_cvxpy_problem=True).value - 0.1) < 1e-3"
    )
    for options in [], ["--skip-solver"]:
        status, out, err = cli("pepit", path, "--json", *options)
        assert (status, err) == (0, "") and rates_are(out, 6, 10)


@pytest.mark.parametrize("parameters", ["", ", param={'L': 1}", ", {'L': 1}"])
def test_parameters_and_modules_of_an_older_pepit(cli, tmp_path, parameters):
    (path := tmp_path / "old.py").write_text(
        DESCENT.replace(", L=1", parameters)
        + "from PEPit.functions.strongly_convex import StronglyConvexFunction\nsolve(1)"
    )
    status, out, _ = cli("pepit", path, "--json", "--skip-solver")
    assert status == 0 and rates_are(out, 6)
    with pytest.raises(TypeError):  # PEPit is left as it was
        SmoothConvexFunction()


def test_a_script_with_a_class_for_pepit_0_2_gets_the_value_that_it_meant(cli, script):
    path = script("""
from PEPit import Function
class SmoothConvexFunction(Function):
    def __init__(self, L, **options):
        super().__init__(reuse_gradient=True, **options)
    def add_class_constraints(self):
        for x, g, f in self.list_of_points:
            for y, h, e in self.list_of_points:
                if x is not y:
                    self.add_constraint(f - e >= h * (x - y) + (g - h) ** 2 / 2)
assert abs(solve(1) - 1 / 6) < 1e-3
""")
    status, out, _ = cli("pepit", path, "--json")
    assert status == 0 and rates_are(out, 6) and "PEPit 0.5 drops" in out


def test_pepits_own_solver_obeys_the_time_limit(cli, script, monkeypatch):
    released, limits = threading.Event(), []

    def stuck(_, **options):
        limits.append(options["time_limit_secs"])
        released.wait()

    monkeypatch.setattr(cvxpy.Problem, "solve", stuck)
    path = script("assert 1 / 6 <= solve(1) < 0.1667")
    status, out, _ = cli("pepit", path, "--json", "--time-limit", 3)
    released.set()
    assert status == 0 and rates_are(out, 6) and "stopped at the time limit" in out
    assert 0 < limits[0] < 5


def test_ctrl_c_that_scs_takes_in_pepits_own_solve_ends_the_script(cli, script, monkeypatch):
    solve = scs.solve

    def interrupted(*data, **options):
        answer = solve(*data, **options)
        answer["info"] |= {"status": "interrupted", "status_val": scs.SIGINT}
        return answer

    monkeypatch.setattr(scs, "solve", interrupted)
    status, out, _ = cli("pepit", script("solve(1); solve(2)"), "--json")
    assert status == 130 and rates_are(out, 6)


def test_a_limit_that_passes_while_the_problem_is_read(cli, script, monkeypatch):
    monkeypatch.setattr(clock, "HEARTBEAT_SECONDS", -1)
    status, out, _ = cli("pepit", script("solve(1)"), "--skip-solver", "--time-limit", "1e-9")
    assert status == 3 and "while the problem was being read" in out


def test_a_potential_function_that_fails_slightly_says_by_how_little(cli, tmp_path):
    (path := tmp_path / "potential.py").write_text("""
from PEPit import PEP
from PEPit.operators import NonexpansiveOperator
problem = PEP()
T = problem.declare_function(NonexpansiveOperator)
star, x = T.fixed_point()[0], problem.set_initial_point()
problem.set_performance_metric((T.gradient(x) - star) ** 2 - 0.999999 * (x - star) ** 2)
problem.solve(verbose=0)
""")
    status, out, _ = cli("pepit", path, "--skip-solver")
    low, high = map(
        float, re.search(r"fails.* least (\S+) and at most (\S+) on the unit", out).groups()
    )
    assert status == 3 and 4e-7 < low <= high < 1.1e-6


def notebook(path, *sources):
    cells = [{"cell_type": "code", "source": text.splitlines(keepends=True)} for text in sources]
    path.write_text(json.dumps({"cells": [{"cell_type": "markdown", "source": "# A"}, *cells]}))
    return path


def test_a_notebook_runs_without_its_magics_and_shell_lines(cli, tmp_path):
    path = notebook(
        tmp_path / "run.ipynb",
        "!pip install it's \\\n  more\n%matplotlib inline\nfiles = !ls\nprint?",
        DESCENT,
        "%%bash\nexit 1",
        '%%time\nn = (7\n  % 3)\ntext = """\n!kept"""\nif "kept" in text:\n    !ls\n    solve(n)',
        "%time value = solve(2)\ndisplay(value)",
    )
    status, out, err = cli("pepit", path, "--json", "--skip-solver")
    assert status == 0 and rates_are(out, 6, 10)
    assert len(json.loads(out)["skipped"]) == err.count("skipped") == 7
    assert "cell 2: '%matplotlib inline'" in err and "cell 4: '%%bash'" in err


def test_a_notebook_runs_its_helper_script_and_indented_cells(cli, tmp_path):
    (tmp_path / "helpers.py").write_text(DESCENT)
    path = notebook(
        tmp_path / "run.ipynb", "%run helpers.py\n%run absent.py", "  n = 1\n  solve(n)"
    )
    status, out, _ = cli("pepit", path, "--json", "--skip-solver")
    assert status == 0 and rates_are(out, 6)
    assert json.loads(out)["skipped"] == ["cell 2: '%run absent.py'"]


def test_a_notebooks_mistake_is_shown_in_its_cell(cli, tmp_path):
    status, _, err = cli("pepit", notebook(tmp_path / "run.ipynb", "%pwd\n1 / 0"))
    assert status == 2 and '"run.ipynb, cell 2", line 2' in err and "1 / 0" in err
    for text in ("print(1)", "[]", '{"cells": [{"cell_type": "code", "source": 1}]}'):
        (tmp_path / "run.ipynb").write_text(text)
        status, _, err = cli("pepit", tmp_path / "run.ipynb")
        assert status == 2 and "not a Jupyter notebook" in err
