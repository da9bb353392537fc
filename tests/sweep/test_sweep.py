"""Sweeps: the grid, the rows and the file."""

import csv
import json
from fractions import Fraction

import pytest

import pepkit as pk
from pepkit.methods.catalogue import CATALOGUE
from pepkit.sweep import Row, sweep
from pepkit.sweep.each_n import EachN
from pepkit.sweep.table import Table

TOL = Fraction(1, 10**6)


def grid(name, steps=None, **options):
    return EachN(name, steps, options)


def read(path):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


def km(out, n="1:3", **options):
    return sweep("km", n, **({"steps": "1/2", "out": out, "jobs": 1} | options))


def table_at(path, name="km", steps="1/2"):
    return Table(path, grid(name, steps))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "km.csv"
    km(path)
    return path.read_bytes()


@pytest.fixture
def out(tmp_path, finished):
    path = tmp_path / "km.csv"
    path.write_bytes(finished)
    return path


@pytest.mark.parametrize(
    ("given", "ns"),
    [
        ("1:4", [1, 2, 3, 4]),
        ("1:11:5", [1, 6, 11]),
        ("20, 5,10,5", [5, 10, 20]),
        ("0:1,7", [0, 1, 7]),
        (7, [7]),
        (range(2, 4), [2, 3]),
    ],
)
def test_ranges_include_both_ends(given, ns):
    assert [case.n for case in grid("picard").cases(given)] == ns


@pytest.mark.parametrize(
    ("given", "tenths"),
    [
        ("0.1:1.9:0.1", range(1, 20)),
        ("-1/5 : 0.35 : 0.2, 1", [-2, 0, 2, 10]),
        ("0:2", [0, 10, 20]),
        ([0.1, "0.3:0.4:0.1"], [1, 3, 4]),
    ],
)
def test_ranges_of_a_parameter_are_exact(given, tenths):
    cases = grid("km", step=given).cases(2)
    assert [case.parameters["step"] * 10 for case in cases] == list(tenths)
    assert all(case.method.steps == (case.parameters["step"],) * 2 for case in cases)


def test_a_formula_is_read_for_each_case_and_a_list_by_its_prefixes(tmp_path):
    def steps(name, given, n, **parameters):
        return [case.method.steps for case in grid(name, given, **parameters).cases(n)]

    assert steps("km", "k+n*gamma", "1:2", mu="0,1") == [(2,), (3, 4), (4,), (7, 8)]
    assert steps("km", lambda k: k, "1:2") == steps("km", iter([1, 2, 3]), "1:2") == [(1,), (1, 2)]
    assert steps("km", "3", "1:2") == [(3,), (3, 3)]
    (tmp_path / "h.txt").write_text("5\n3 4\n")
    assert steps("fixed-step", tmp_path / "h.txt", None) == [((5,),), ((5,), (3, 4))]


def test_equal_values_are_one_case_and_parameters_multiply():
    cases = grid("gradient-descent", L=[2, 1], mu="0.05,1/20,0").cases(1)
    found = [(case.parameters["L"], case.parameters["mu"] * 20) for case in cases]
    assert found == [(1, 0), (1, 1), (2, 0), (2, 1)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("os-ppm -n 5:1", "is empty"),
        ("os-ppm -n 1:5:0", "is empty"),
        ("os-ppm -n 1..5", "must look like"),
        ("os-ppm -n 0:5", "n >= 1"),
        ("os-ppm -n 1:999999999999", "limit"),
        ("os-ppm", "needs n"),
        ("os-ppm -n 2 --mu 0,-1", "at least 0"),
        ("os-ppm -n 2 --mu 0 --gamma 1", "not both"),
        ("os-ppm -n 2 --steps 1", "takes no steps"),
        ("os-ppm -n 2 --jobs 0", "at least 1"),
        ("os-ppm -n 2 --plot x.doc", "must end in"),
        ("km -n 1:3", "needs steps"),
        ("km -n 1:3 --steps 0.5,0.4", "steps end at 2"),
        ("km -n 1:3 --steps 1/(k-1)", "division by zero"),
        ("km -n 1:3 --steps 1/(q+1)", "no formula"),
        ("fixed-step -n 1:1000 --steps 1", "limit"),
        ("gradient-descent -n 1:3 --mu 2", "mu"),
        ("gradient-descent -n 1.5", "must look like"),
        ("gradient-descent -n 1 --step 0.1:1.9", "needs a step"),
        ("gradient-descent -n 1 --step 2:1:0.5", "is empty"),
        ("gradient-descent -n 1 --step 1:2:3:4", "must look like"),
        ("gradient-descent -n 1 --step 0:1:1e-300", "limit"),
        ("gradient-descent -n 1 --step 0:1:0.001 --mu 0:0.9:0.001", "limit"),
        ("gradient-descent -n 1 --step 1,2 --steps 1", "not both"),
        ("gradient-descent -n 1 --measure speed", "must be value"),
        ("gradient-descent -n 1 --set speed=1,2", "no parameter 'speed'"),
        ("gradient-descent -n 1 --set jobs=2", "an option of"),
        ("os-ppm -n 1:3 --claim 1/(n-2)", "at n = 2"),
        ("os-ppm -n 1:3 --claim 1/k", "unknown name 'k'"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, arguments, cause):
    status, output, error = cli("sweep", *arguments.split(), "--out", tmp_path / "a.csv")
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert cause in error
    assert not list(tmp_path.iterdir())


def test_rows_certificates_and_plot_agree_with_the_paper(cli, tmp_path):
    path, folder, picture = tmp_path / "a.csv", tmp_path / "proofs", tmp_path / "a.png"
    command = ["sweep", "os-ppm", "-n", "1:5", "--mu", "0,1/20", "--out", path, "--json"]
    command += ["--jobs", 2, "--certificates", folder, "--plot", picture]
    status, output, error = cli(*command)
    assert (status, error) == (0, "")
    rows = read(path)
    assert [(r["mu"], int(r["n"])) for r in rows] == [
        (mu, n) for mu in ("0", "1/20") for n in range(1, 6)
    ]
    for row, printed in zip(rows, json.loads(output)["rows"], strict=True):
        rate = 1 / sum(Fraction(row["gamma"]) ** k for k in range(int(row["n"]))) ** 2
        assert (
            Fraction(row["lower"]) == rate == Fraction(row["upper"]) == Fraction(printed["upper"])
        )
        assert Fraction(row["lower_decimal"]) <= rate <= Fraction(row["upper_decimal"])
        assert pk.check(folder / row["certificate"]).upper == rate
    assert picture.read_bytes().startswith(b"\x89PNG")

    (folder / rows[3]["certificate"]).unlink()
    assert cli(*command)[0] == 0
    assert len(list(folder.iterdir())) == len(read(path)) == 10


def test_a_failed_case_costs_no_other(cli, tmp_path):
    path = tmp_path / "a.csv"
    for _ in range(2):
        status, _, error = cli("sweep", "km", "-n", "1:2", "--steps", "1/(n-2)", "--out", path)
        assert status == 3
        assert "n = 2" in error
        assert [row["status"] for row in read(path)] == ["ok", "failed"]
        assert "division by zero" in read(path)[1]["note"]


def test_a_finished_sweep_is_read_back_without_work(out, finished):
    calls = []
    rows = km(out, steps="0.5, 0.5, 0.5, 0.9", progress=lambda *counts: calls.append(counts))
    assert calls == [(3, 3)]
    assert out.read_bytes() == finished
    assert rows[2].lower <= Fraction(27, 64) <= rows[2].upper  # 4 times PPM's rate at n = 4


def test_a_torn_file_resumes_and_the_grid_grows(out, finished):
    out.write_bytes(finished[:-30])
    km(out, "2:4", gamma="1,2")
    found = [(row["gamma"], int(row["n"])) for row in read(out)]
    assert found == [("1", n) for n in (1, 2, 3, 4)] + [("2", n) for n in (2, 3, 4)]
    assert out.read_bytes().splitlines()[:3] == finished.splitlines()[:3]


def test_a_file_cut_at_any_byte_keeps_exactly_its_whole_rows(out, finished, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    header, *lines = finished.splitlines(keepends=True)
    for size in range(len(finished)):
        out.write_bytes(finished[:size])
        with table_at(out).opened():
            pass
        whole = [line for line in lines if line.rstrip() in finished[:size]]
        assert out.read_bytes() == b"".join([header, *whole])


def test_a_file_that_another_program_saved_resumes(out, finished):
    resaved = finished.replace(b"\n", b"\r\n").replace(b"1e-6", b'"0.000001"')
    out.write_bytes(b"\xef\xbb\xbf" + resaved.replace(b"true", b"TRUE") + b",,,\r\n")
    km(out)
    assert out.read_bytes() == finished


@pytest.mark.parametrize(
    ("separator", "encoding"), [(";", "utf-8"), ("\t", "utf-16"), (" , ", "ascii")]
)
def test_other_separators_and_moved_columns_resume(out, finished, separator, encoding):
    lines = [reversed(line.split(",")) for line in finished.decode().splitlines()]
    out.write_text("".join(separator.join(line) + separator + "\n" for line in lines), encoding)
    km(out)
    assert out.read_bytes() == finished


def test_a_column_of_the_users_is_named_and_kept(out, finished):
    out.write_bytes(content := finished.replace(b"\n", b",remark\n"))
    with pytest.raises(pk.InputError, match="has a column 'remark'"):
        km(out)
    assert out.read_bytes() == content


@pytest.mark.parametrize(
    "other", [{"steps": "1/3"}, {"steps": "0.5,0.5", "n": 2}, {"tol": 1e-3}, {"solver": "scs"}]
)
def test_a_different_sweep_is_refused(out, finished, other):
    with pytest.raises(pk.InputError, match="different sweep"):
        km(out, **other)
    assert out.read_bytes() == finished


@pytest.mark.parametrize("name", ["halpern", "gradient-descent"])
def test_another_method_is_refused(out, finished, name):
    with pytest.raises(pk.InputError, match="different sweep"):
        sweep(name, "1:3", steps="1/2", out=out)
    assert out.read_bytes() == finished


@pytest.mark.parametrize("content", [b"notes", b"n,mu,gamma,lower,upper\n1,0,1,1,1\n", b"\xff\0"])
def test_a_foreign_file_is_refused(out, content):
    out.write_bytes(content)
    with pytest.raises(pk.InputError, match="not a sweep's file"):
        km(out)
    assert out.read_bytes() == content


@pytest.mark.parametrize("place", [1, 3])
@pytest.mark.parametrize("bound", ["1/1000", "01-Apr"])
def test_an_altered_bound_is_not_believed(out, place, bound):
    lines = [line.split(",") for line in out.read_text().splitlines()]
    lines[place][lines[0].index("upper")] = bound
    out.write_text(content := "".join(",".join(line) + "\n" for line in lines))
    with pytest.raises(pk.InputError, match=f"line {place + 1}"):
        km(out)
    assert out.read_text() == content


def test_a_second_run_on_the_same_file_is_refused(out, tmp_path):
    (alias := tmp_path / "alias.csv").symlink_to(out)
    with table_at(out).opened(), pytest.raises(pk.InputError, match="another sweep"):
        km(alias)


def test_notes_are_inert_and_a_retried_row_is_replaced(tmp_path):
    path = tmp_path / "a.csv"
    with (table := table_at(path)).opened():
        table.put(Row(2, {"gamma": Fraction(1)}, None, note='=SUM(1,2)\n"é"'))
    assert [row["note"] for row in read(path)] == ['\'=SUM(1,2) "é"']
    km(path, 2)
    assert [(row["status"], row["note"]) for row in read(path)] == [("ok", "")]


def test_a_bound_too_long_for_python_is_rounded_outward(tmp_path):
    path, rate = (
        tmp_path / "a.csv",
        Fraction(1, (10**1000 + 1) ** 6) * (1 + Fraction(1, 10**1000 + 1)) ** 2,
    )
    (row,) = sweep("picard", 3, gamma=10**1000 + 1, out=path)
    assert Fraction(read(path)[0]["lower"]) == row.lower < rate < row.upper
    assert sweep("picard", 3, gamma=10**1000 + 1, out=path) == [row]


def test_a_retry_never_loses_a_bound():
    failed, wide = Row(1, {}, None), Row(1, {}, None, "loose", Fraction(1), Fraction(3))
    narrow = Row(1, {}, None, "loose", Fraction(1), Fraction(2))
    assert failed.quality < wide.quality < narrow.quality


def test_the_step_is_a_column_and_its_grid_grows(cli, tmp_path):
    path = tmp_path / "a.csv"
    for steps in ("1", "0.5,1,1.5"):
        assert cli("sweep", "gradient-descent", "-n", 5, "--step", steps, "--out", path)[0] == 0
    assert [row["step"] for row in read(path)] == ["1/2", "1", "3/2"]
    for row in read(path):  # Drori and Teboulle's rate, which is known to hold up to 3/2
        assert (
            Fraction(row["lower"]) <= 1 / (20 * Fraction(row["step"]) + 2) <= Fraction(row["upper"])
        )


def test_one_step_may_be_a_formula():
    (case,) = grid("gradient-descent", step="1.5/L", L=3).cases(1)
    assert (case.method.steps, "step" in case.parameters) == ((Fraction(1, 2),), False)


def test_rows_of_another_measure_are_not_mixed(tmp_path):
    options = {"n": 2, "mu": "1/10", "out": tmp_path / "a.csv"}
    (row,) = sweep("gradient-descent", measure="distance", **options)
    assert row.lower <= Fraction(9, 10) ** 4 <= row.upper
    assert read(options["out"])[0]["measure"] == "distance"
    for other in ({}, {"measure": "gradient"}, {"measure": "distance", "initial": "value"}):
        with pytest.raises(pk.InputError, match=r"different sweep: its (measure|initial)"):
            sweep("gradient-descent", **other, **options)


def test_the_printed_table_keeps_the_caveats_after_resuming(cli, tmp_path):
    command = ["sweep", "extragradient", "-n", 1, "--steps", "sqrt(2)/4", "--out", tmp_path / "a"]
    for _ in range(2):
        assert cli(*command)[1].splitlines()[1].endswith("rounded, relaxed")


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_row_is_relaxed_exactly_if_its_program_is(name):
    definition = CATALOGUE[name]
    needed = {key: "1/4" for key, default in definition.parameters.items() if default is None}
    method = pk.method(name, 1, steps=None if definition.steps == "none" else "1/2", **needed)
    row = Row(1, method.parameters, method, "ok", Fraction(1), Fraction(1))
    assert row.relaxed == method.problem().program().relaxed
