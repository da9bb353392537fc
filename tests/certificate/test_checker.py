"""The checker must accept what is proved and say no, with the reason, to everything else."""

import copy
import json
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import independent_checker
import pytest
from editing import edit, places
from flint import fmpq, fmpq_mat
from hypothesis import given, settings
from hypothesis import strategies as st

import pepkit as pk
from pepkit.certificate.document import encode
from pepkit.kernel import linear, semidefinite
from pepkit.kernel.linear import sparse

STORED = Path(__file__).parents[1] / "data/format-1"
ROOT = Path(__file__).parents[2]


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text())


@pytest.fixture
def check(cli, tmp_path):
    def run(content):
        path = tmp_path / "c.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return cli("check", path)

    return run


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_files_of_format_1_still_check_and_are_written_back_unchanged(path):
    assert encode(pk.check(path)) == path.read_bytes()


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        *((name, None) for name in ("picard", "ohm", "oc-halpern", "dual-oc-halpern")),
        *((name, None) for name in ("appm", "os-ppm")),
        ("km", "0.3,0,0.9,0.5"),
        ("halpern", "0.5,1,0.2,0.3"),
        ("ppm", "1,2,0.5,3"),
        ("fixed-step", [[0.5], [0.1, 0.7], [0, -0.2, 0.9], [0.1, 0, 0, 0.4]]),
    ],
)
def test_a_checker_written_from_the_docs_agrees(name, steps):
    result = pk.verify(name, n=4, mu="1/20", steps=steps)
    text = encode(result.certificate).decode()
    assert independent_checker.bounds(text) == (result.lower, result.upper)
    wrong = json.loads(text)
    wrong["upper"]["multipliers"]["initial"] = str(result.lower * Fraction(999, 1000))
    with pytest.raises(AssertionError):
        independent_checker.bounds(json.dumps(wrong))


def test_the_example_in_the_docs_is_what_pepkit_writes():
    shown = re.search(r"```json\n(.*?)```", (ROOT / "docs/certificates.md").read_text(), re.S)[1]
    assert json.loads(shown) == json.loads(encode(pk.verify("ohm", n=1).certificate))


def scaled(text, factor):
    return str(Fraction(text) * Fraction(factor))


def lower_both(document):
    upper = document["upper"]
    upper["bound"] = upper["multipliers"]["initial"] = scaled(upper["bound"], "0.99999")


def change_mu(document):
    document["statement"]["parameters"]["mu"] = "1/21"
    document["statement"]["class"]["A"] = "StronglyMonotone(mu=1/21)"


HAIR = 1 - Fraction(1, 10**40)
MUTATIONS = [
    ("exact", edit(["upper", "bound"], lambda b: scaled(b, HAIR)), "above the stated upper"),
    ("exact", edit(["upper", "multipliers", "initial"], lambda b: scaled(b, HAIR)), "semidefinite"),
    ("exact", edit(["upper", "multipliers", "A[1,2]"], lambda b: scaled(b, HAIR)), "semidefinite"),
    ("exact", edit(["lower", "bound"], lambda b: scaled(b, 1 / HAIR)), "below the stated lower"),
    ("exact", edit(["upper", "multipliers", "A[1,2]"], "-1e-50"), "'A[1,2]' is negative"),
    ("exact", edit(["upper", "multipliers", "A[1,9]"], "1"), "no inequality named"),
    ("exact", edit(["upper", "multipliers", "A[1,1]"], "1"), "no inequality named"),
    ("exact", edit(["upper", "multipliers", "[" * 300_000], "1"), "no inequality named"),
    ("exact", edit(["upper", "weights"], ["0"]), "sum to 1"),
    ("exact", edit(["statement", "parameters", "mu"], "1/21"), "stated class"),
    ("exact", change_mu, "semidefinite"),
    ("exact", edit(["statement", "method"], "appm"), "semidefinite"),
    ("exact", edit(["statement", "method"], "oc-halpern"), "stated class"),
    ("exact", edit(["statement", "method"], "magic"), "unknown method"),
    ("exact", edit(["statement", "n"], 7), "semidefinite"),
    ("exact", edit(["statement", "measure"], "|x_n - x*|^2"), "stated measure"),
    ("exact", edit(["statement", "steps"], ["1"] * 6), "takes no steps"),
    ("exact", edit(["lower", "axes", 0], lambda w: scaled(w, 1 / HAIR)), "assumption 'initial'"),
    ("exact", edit(["lower", "axes", 1], "-1"), "negative weight"),
    ("exact", edit(["lower", "vectors", -1], ["5"]), "breaks the inequality A["),
    ("exact", edit(["lower", "vectors"], lambda rows: rows[:-1]), "statement needs 8"),
    ("rounded", lower_both, "semidefinite"),
    ("rounded", edit(["statement", "steps", 2], lambda h: scaled(h, "1.001")), "infeasible"),
    ("rounded", edit(["statement", "steps", 3], lambda h: scaled(h, "1.001")), "semidefinite"),
    ("rounded", edit(["statement", "method"], "km"), "semidefinite"),
    ("rounded", edit(["lower", "vectors", 3, 0], lambda v: scaled(v, "1.01")), "infeasible"),
    ("function", edit(["upper", "multipliers", "f[0,1]"], lambda m: scaled(m, HAIR)), "cancel"),
    ("function", edit(["lower", "values", -1], lambda f: scaled(f, 2)), "breaks the inequality f["),
    ("problem", edit(["upper", "weights"], ["2", "-1"]), "nonnegative"),
    ("problem", edit(["lower", "axes", 0], lambda w: scaled(w, HAIR)), "assumption 'initial'"),
    (
        "problem",
        edit(["statement", "operators", "f", "class", "parameters", "L"], "1.01"),
        "semidefinite",
    ),
]


@pytest.mark.parametrize(("name", "mutate", "reason"), MUTATIONS)
def test_a_mutated_certificate_is_rejected_with_the_reason(check, name, mutate, reason):
    document = stored(name)
    mutate(document)
    status, out, err = check(document)
    assert (status, out) == (1, "")
    assert reason in err
    assert err.count("\n") == 1


@pytest.mark.parametrize(
    ("mutate", "cause"),
    [
        (edit(["version"], 4), "needs a newer pepkit"),
        (edit(["format"], "other"), "not a certificate"),
        (edit(["theorem"], "tau <= 0"), "unknown key 'theorem'"),
        (edit(["upper", "bound"], 0.5), "upper.bound must be an exact number"),
        (edit(["upper", "bound"], "NaN"), "upper.bound must be a number"),
        (edit(["upper", "bound"], "1/0"), "upper.bound divides by zero"),
        (edit(["upper", "bound"], "9^9^9"), "upper.bound must be a number"),
        (edit(["lower", "vectors", 2, 0], "1e999999999"), "lower.vectors[2][0] is past the limit"),
        (edit(["lower", "vectors"], [["1e99990"] * 2] * 2000), "past the limit"),
        (edit(["lower", "vectors"], [["0e99990"] * 2] * 2000), "past the limit"),
        (edit(["statement", "n"], 10**6), "statement.n is past the limit"),
        (edit(["statement", "parameters", "mu"], "1e-3900"), "past the limit"),
        (
            edit(["upper", "multipliers"], {f"A[1,{k}]": f"1/{10**4000 + k}" for k in range(900)}),
            "past the limit",
        ),
    ],
)
def test_a_malformed_certificate_gets_one_line_that_says_where(check, mutate, cause):
    document = stored("exact")
    mutate(document)
    status, out, err = check(document)
    assert (status, out) == (2, "")
    assert cause in err
    assert err.count("\n") == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ((STORED / "exact.json").read_bytes()[:400], "truncated at line"),
        (b"", "empty"),
        (b"\xff\xfe\xfd", "not UTF-8"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"version": 1' + b"0" * 5000 + b"}", "too long"),
        (b'{"format": 1, "format": 2}', "appears twice"),
        (b"[]", "must be a JSON object"),
    ],
    ids=range(7),
)
def test_a_file_that_is_no_certificate(check, content, cause):
    status, _, err = check(content)
    assert status == 2
    assert cause in err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_certificate_saved_by_a_windows_editor(check, encoding):
    text = (STORED / "exact.json").read_text().replace("\n", "\r\n")
    assert check(text.encode(encoding))[0] == 0


@settings(max_examples=300)
@given(st.data())
def test_no_edit_crashes_the_checker_or_proves_a_false_bound(tmp_path_factory, data):
    original = stored(data.draw(st.sampled_from(["exact", "rounded", "function", "problem"])))
    document, where = copy.deepcopy(original), data.draw(st.sampled_from(list(places(original))))
    junk = [None, True, 0, -1, 3, "", "0", "-1", "1/2", "x", [], ["1"], [[]], {}, {"0": "1"}]
    edit(where, data.draw(st.sampled_from(junk)))(document)
    path = tmp_path_factory.getbasetemp() / "edited.json"
    path.write_text(json.dumps(document))
    try:
        certificate = pk.check(path)
    except pk.PepkitError:
        return
    if where[0] != "statement":
        assert certificate.upper >= Fraction(original["lower"]["bound"])
        assert certificate.lower <= Fraction(original["upper"]["bound"])


def is_semidefinite(matrix):
    return semidefinite.is_semidefinite([sparse(row) for row in matrix.tolist()])


@settings(max_examples=150)
@given(st.data())
def test_semidefiniteness_agrees_with_the_characteristic_polynomial(data):
    size, rank = data.draw(st.integers(1, 6)), data.draw(st.integers(1, 6))
    entries = data.draw(st.lists(st.integers(-3, 3), min_size=size * rank, max_size=size * rank))
    factor, scale = fmpq_mat(size, rank, entries), fmpq_mat(size, size)
    matrix = factor * factor.transpose()
    for i in range(size):
        matrix[i, i] += data.draw(st.sampled_from([0, 0, 1, -1])) * fmpq(1, 10**60)
        scale[i, i] = fmpq(10) ** data.draw(st.sampled_from([0, 90, -90]))
    matrix = scale * matrix * scale
    truth = all(coefficient >= 0 for coefficient in (-matrix).charpoly().coeffs())
    assert is_semidefinite(matrix) == truth


def test_semidefiniteness_rests_on_neither_the_prime_nor_the_guessed_factor(monkeypatch):
    assert not is_semidefinite(fmpq_mat([[1, 1], [1, 1 - linear._PRIME]]))
    assert is_semidefinite(fmpq_mat([[2**61 - 1]]))
    monkeypatch.setattr(semidefinite, "_cholesky", lambda *_: [[2**63], [2**63, 1]])
    assert not is_semidefinite(fmpq_mat([[1, 2], [2, 1]]))


def test_checking_loads_no_solver():
    program = (
        "import sys; from pepkit.cli import main; status = main(['check', sys.argv[1]]);"
        "sys.exit(status or sorted({'numpy', 'scipy', 'cvxpy', 'sympy'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", program, STORED], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Theorem (os-ppm, n = 6, mu = 1/20)" in done.stdout


def test_a_folder_with_one_bad_file(cli, tmp_path):
    document = stored("exact")
    (tmp_path / "good.json").write_text(json.dumps(document))
    lower_both(document)
    (tmp_path / "bad.json").write_text(json.dumps(document))
    status, out, _ = cli("check", tmp_path, "--json")
    assert status == 1
    assert [entry["valid"] for entry in json.loads(out)["certificates"]] == [False, True]
    (tmp_path / "empty").mkdir()
    assert cli("check", tmp_path / "empty")[0] == 2


def test_a_small_file_cannot_ask_for_a_huge_matrix(check):
    document, everything = stored("own-class"), {str(i): "1" for i in range(4000)}
    document["statement"]["vectors"] = 4000
    document["statement"]["measures"][0]["products"] = [["1", everything, everything]]
    status, _, err = check(document)
    assert status == 2
    assert "past the limit" in err


def test_the_theorem_states_a_value_that_the_file_fixes_at_zero(check):
    document = stored("problem")
    document["statement"]["operators"]["f"]["samples"][0]["f"] = {}
    del document["upper"]
    assert "    f(x*) = 0\n" in check(document)[1]
