"""The check of a divergence says no to each kind of false one."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from editing import edit, places
from flint import fmpq, fmpq_mat, fmpq_poly

import pepkit as pk
from pepkit.kernel.divergence import has_large_root
from pepkit.kernel.members import LinearMember

DATA = Path(__file__).parents[1] / "data" / "divergence-1"
CYCLE = {"kind": "cycle", "period": 2, "from_start": True}
GROWTH = {"kind": "growth", "from_start": True}
STORED = {
    "heavy-ball-cycle": ({"kind": "cycle", "period": 3, "from_start": False}, None),
    "nonconvex-cycle": (CYCLE | {"from_start": False}, None),
    "linear-cycle": (CYCLE, "1"),
    "two-runs": (CYCLE, "1"),
    "optimistic-growth": (GROWTH, "9330127/2500000"),
    "best-iterate": (GROWTH, "1"),
    "factor-with-error": (None, "2209/2500"),
}
F_CLASS = "recurrence", "operators", "f"
MEASURE = "recurrence", "measure", "value"
STEP = "recurrence", "step"


@pytest.fixture
def check(tmp_path):
    def altered(name, *changes):
        document = json.loads((DATA / f"{name}.json").read_text())
        for change in changes:
            change(document)
        (path := tmp_path / "proof.json").write_text(json.dumps(document))
        return pk.check(path)

    return altered


def named(name, **parameters):
    return {"name": name, "parameters": parameters}


def squared(vector, weight="1"):
    return {"products": [{"weight": weight, "left": vector}], "values": {}}


@pytest.mark.parametrize("name", STORED)
def test_stored_files_pass_and_are_written_as_they_were(name, tmp_path):
    certificate = pk.check(DATA / f"{name}.json")
    assert tuple(certificate.to_json().values()) == STORED[name]
    certificate.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (DATA / f"{name}.json").read_bytes()
    assert "one can let" in certificate.to_markdown()


@pytest.mark.parametrize(
    ("name", "path", "value", "reason"),
    [
        ("heavy-ball-cycle", (*STEP, "state", "x", "w.u[k]"), "-11/4", "comes back"),
        ("heavy-ball-cycle", ("cycle", "vectors"), {}, "breaks the inequality"),
        ("heavy-ball-cycle", (*F_CLASS, "parameters", "mu"), "3/5", "breaks the inequality"),
        ("heavy-ball-cycle", ("cycle", "values", "v.f[k-1]"), "1", "breaks the inequality"),
        ("heavy-ball-cycle", ("cycle", "lead"), 0, "comes back"),
        ("heavy-ball-cycle", ("cycle", "vectors", "x[k]"), ["0"], "not free"),
        ("heavy-ball-cycle", ("cycle", "period"), 0, "at least one step"),
        ("heavy-ball-cycle", MEASURE, squared({}), "not positive"),
        ("heavy-ball-cycle", MEASURE, squared({"x[k]": "1"}, "-1"), "below the stated"),
        ("heavy-ball-cycle", F_CLASS, named("Lipschitz", L="1"), "not the value"),
        (
            "heavy-ball-cycle",
            F_CLASS,
            {"all": [named("Convex"), named("Lipschitz", L="1")]},
            "samples alone",
        ),
        (
            "heavy-ball-cycle",
            (*STEP, "state", "previous", "x[k-1]"),
            {"over": "k", "under": "3"},
            "not constant",
        ),
        ("heavy-ball-cycle", (*STEP, "state", "previous"), {"v.x[k-1]": "1"}, "not defined"),
        (
            "heavy-ball-cycle",
            (*STEP, "assumptions"),
            [{"name": "a", "zero": squared({}), "necessary only": True}],
            "necessary conditions",
        ),
        (
            "heavy-ball-cycle",
            (*STEP, "assumptions"),
            [{"name": "a", "zero": squared({"w.u[k]": "1"})}],
            "breaks the assumption",
        ),
        (
            "nonconvex-cycle",
            ("cycle", "values"),
            {f"v.f[k{lag}]": "1/100" for lag in ("", "-1", "-2")},
            "above the minimum",
        ),
        ("nonconvex-cycle", F_CLASS, named("WeaklyConvex", rho="1"), "samples alone|not free"),
        ("linear-cycle", ("cycle", "linear", "f", "answers"), [["1/2"]], "not one of"),
        ("linear-cycle", ("cycle", "values", "v.f[k]"), "1", "not one of"),
        ("linear-cycle", (*F_CLASS, "parameters", "L"), "1/2", "is not in"),
        ("two-runs", ("cycle", "linear", "B", "answers"), [["0"]], "is not in"),
        ("two-runs", ("recurrence", "operators", "B"), named("Cocoercive", beta="1"), "is not in"),
        ("optimistic-growth", ("linear run", "factor"), "3.7320509", "falls faster"),
        ("optimistic-growth", ("linear run", "factor"), "0", "falls faster"),
        ("optimistic-growth", ("linear run", "start", "x"), ["0", "0"], "falls faster"),
        ("optimistic-growth", ("linear run", "start", "previous"), ["1"], "begins anywhere"),
        ("optimistic-growth", ("linear run", "linear"), {}, "each operator"),
        ("optimistic-growth", MEASURE, squared({"x[k]": "1"}, "-1"), "sum of squares"),
        ("optimistic-growth", MEASURE, squared({"*": "1"}), "falls faster"),
        ("optimistic-growth", ("recurrence", "iterate"), "best", "falls faster"),
        (
            "optimistic-growth",
            ("recurrence", "operators", "F", "parameters", "mu"),
            "1/1000",
            "is not in",
        ),
        ("best-iterate", ("linear run", "factor"), "4.001", "falls faster"),
        ("factor-with-error", ("linear run", "choices", "e", "w.u[k]"), "-1.01", "assumption"),
        ("factor-with-error", ("linear run", "choices"), {}, "falls faster"),
    ],
)
def test_a_false_run_is_rejected(check, name, path, value, reason):
    with pytest.raises(pk.InvalidCertificate, match=reason):
        check(name, edit(path, value))


def test_a_saddle_is_no_minimiser(check):
    concave = [
        edit(F_CLASS, named("Smooth", L="1")),
        edit(("linear run", "linear", "f", "answers"), [["-1"]]),
        edit(MEASURE, squared({"x[k]": "1"})),
    ]
    assert check("best-iterate", *concave).kind == "growth"
    with pytest.raises(pk.InvalidCertificate, match="no minimiser"):
        check("best-iterate", *concave, edit(("recurrence", "solution"), "minimiser"))


def test_a_point_outside_the_domain_is_rejected(check):
    point = edit(("linear run", "linear", "f"), {"points": [["0"]], "answers": [["1"]]})
    with pytest.raises(pk.InvalidCertificate, match="no answer"):
        check("best-iterate", edit(F_CLASS, named("Convex")), point)


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        (("version",), 2, "newer pepkit"),
        (("cycle", "period"), 10**6, "past the limit"),
        (("cycle", "note"), "checked", "unknown key"),
        ((*F_CLASS, "parameters", "L"), "k", "L"),
    ],
)
def test_a_malformed_file_is_an_input_error(check, path, value, reason):
    with pytest.raises(pk.InputError, match=reason):
        check("heavy-ball-cycle", edit(path, value))


@pytest.mark.parametrize("name", ["linear-cycle", "two-runs", "factor-with-error"])
def test_no_junk_ends_in_a_traceback(check, name):
    rng, refused = random.Random(0), []
    for path in places(json.loads((DATA / f"{name}.json").read_text())):
        for junk in rng.sample([None, 0, 1, "0", "k", "-1", [], {}, [[]], ["1"]], 3):
            try:
                refused.append(not str(check(name, edit(path, junk))))
            except (pk.InputError, pk.InvalidCertificate):
                refused.append(True)
    assert np.mean(refused) > 0.8


def test_the_root_test_agrees_with_numpy():
    rng = random.Random(1)
    for _ in range(200):
        coefficients = [*(rng.randint(-9, 9) for _ in range(rng.randint(1, 6))), rng.randint(1, 9)]
        largest = fmpq(*float(max(abs(np.roots(coefficients[::-1]))) ** 2).as_integer_ratio())
        polynomial = fmpq_poly(coefficients)
        assert not largest or has_large_root(polynomial, largest * fmpq(999, 1000))
        assert not has_large_root(polynomial, largest * fmpq(1001, 1000) + fmpq(1, 1000))
    assert has_large_root(fmpq_poly([2, -2, 1]), fmpq(2))  # 1 + i, on the circle


def least(matrix):
    return np.linalg.eigvalsh(matrix + matrix.T).min() / 2


def norm(matrix):
    return np.linalg.norm(matrix, 2)


@pytest.mark.parametrize(
    ("kind", "slack"),
    [
        (pk.Lipschitz(1), lambda M: 1 - norm(M)),
        (pk.Linear(1), lambda M: 1 - norm(M)),
        (pk.Nonexpansive(), lambda M: 1 - norm(M)),
        (pk.Cocoercive(1), lambda M: least(M - M.T @ M)),
        (pk.WeakMinty("-1/2"), lambda M: least(M + M.T @ M / 2)),
        (pk.RefinedLipschitzMonotone(1), lambda M: min(least(M), 1 - norm(M))),
        (pk.Lipschitz(1) & pk.Monotone(), lambda M: min(least(M), 1 - norm(M))),
        (pk.SkewLinear(1), lambda M: min(-norm(M + M.T), 1 - norm(M))),
        (pk.SymmetricLinear(1), lambda M: min(-norm(M - M.T), least(M), 1 - norm(M))),
        (pk.SmoothConvex(1), lambda M: min(-norm(M - M.T), least(M), 1 - norm(M))),
        (pk.Quadratic(1), lambda M: min(-norm(M - M.T), least(M), 1 - norm(M))),
        (pk.QuadraticGrowth(1), lambda M: min(-norm(M - M.T), least(M), 1 - norm(M))),
        (pk.Indicator(), lambda M: -norm(M)),
        (pk.LipschitzConvex(1), lambda M: -norm(M)),
    ],
    ids=lambda value: "" if callable(value) and "lambda" in repr(value) else str(value),
)
def test_membership_agrees_with_the_definition(kind, slack):
    rng, verdicts = random.Random(2), set()
    for trial in range(60):
        a, b, c, d = (rng.randint(-3, 5) * bool(trial) for _ in range(4))
        rows = rng.choice([[[a, b], [c, d]], [[a, b], [b, d]], [[0, b], [-b, 0]]])
        member = LinearMember(fmpq_mat([[4, 0], [0, 4]]), fmpq_mat(rows))
        verdicts.add(verdict := member.is_in(kind.kernel))
        assert verdict == (slack(np.array(rows) / 4) > -1e-12), rows
    assert verdicts == {True, False}
