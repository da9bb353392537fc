"""The standalone checker and pepkit's own agree, on true files and on altered ones."""

import ast
import json
import random
import re
import subprocess
import sys
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest
from editing import edit
from hypothesis import given
from hypothesis import strategies as st

import pepkit as pk
from pepkit.certificate.document import check_document, encode
from pepkit.certificate.fields import parse_document
from pepkit.errors import InputError, InvalidCertificate
from pepkit.standalone import check_certificate as second
from pepkit.standalone.writing import checker_source, written_out

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests/data"
STORED = [
    path
    for path in sorted([*ROOT.glob("certificates/*/*.json"), *DATA.glob("format-*/*.json")])
    if json.loads(path.read_text())["format"] == "pepkit-certificate"
]
ALTERED = [
    *(
        f"format-1/{name}"
        for name in ("exact", "rounded", "own-class", "method-fista", "method-feg")
    ),
    *(f"format-2/{name}" for name in ("proof-lemma", "proof-matrices", "statement-problem")),
    *(f"format-3/class-{name}" for name in ("intersection", "mixing", "convex-concave")),
]


@cache
def in_full(name):
    return encode(written_out(pk.check(DATA / f"{name}.json")))


def verdicts(document):
    """From each checker the bounds, or None if it does not accept the file."""
    content, found = json.dumps(document).encode(), [None, None]
    try:
        certificate = check_document(parse_document(content))
        found[0] = certificate.lower, certificate.upper
    except (InputError, InvalidCertificate):
        pass
    try:
        statement, *bounds = second.check(content)
        assert list(second.theorem(statement))
        found[1] = tuple(bounds)
    except (second.Malformed, second.Rejected) as error:
        assert "\n" not in str(error)
    return found


def every_place(value, path=()):
    for key, member in value.items() if isinstance(value, dict) else enumerate(value):
        yield (*path, key), member
        if isinstance(member, dict | list):
            yield from every_place(member, (*path, key))


def alterations(member):
    if isinstance(member, str) and re.fullmatch(r"-?[0-9][0-9./e-]*", member):
        x, tiny = Fraction(member), Fraction(1, 10**30)
        return [str(y) for y in (x + tiny, x - tiny, -x, 2 * x, 0, x * Fraction(999, 1000))]
    if isinstance(member, list) and member:
        return [member[1:], member[:-1], member[::-1], [*member, member[0]], {}]
    if isinstance(member, dict) and member:
        (_, value), *rest = member.items()
        return [dict(rest), {"1": value, **dict(rest)}, {**member, "note": value}, []]
    return [not member] if isinstance(member, bool) else [None, 0, 1, "*", "1/0", "a,b", 0.5]


def test_both_accept_every_stored_certificate_with_the_same_bounds():
    assert len(STORED) > 100
    for path in STORED:
        certificate = pk.check(path)
        _, *bounds = second.check(encode(written_out(certificate)))
        assert bounds == [certificate.lower, certificate.upper], path


@pytest.mark.parametrize("name", ALTERED)
def test_both_give_the_same_verdict_on_altered_files(name):
    places = every_place(json.loads(in_full(name)))
    changes = [(path, new) for path, member in places for new in alterations(member)]
    rng, accepted = random.Random(name), []
    in_proofs = [change for change in changes if change[0][0] != "statement"]
    for path, new in [*rng.sample(changes, 40), *rng.sample(in_proofs, 30)]:
        edit(path, new)(document := json.loads(in_full(name)))
        ours, theirs = verdicts(document)
        assert ours == theirs, (path, new)
        accepted.append(ours is not None)
    assert 0 < sum(accepted) < 45


@pytest.mark.parametrize(
    ("name", "path", "new", "cause"),
    [
        ("format-1/exact", ("upper", "bound"), "1e-9", "too large a constant"),
        ("format-1/exact", ("upper", "weights"), ["2"], "sum to 1"),
        ("format-1/exact", ("upper", "multipliers", "initial"), "0", "slack matrix"),
        ("format-1/exact", ("upper", "multipliers", "initial"), "-1", "is negative"),
        ("format-1/exact", ("upper", "multipliers", "T[0,0]"), "0", "no condition"),
        ("format-1/exact", ("lower", "bound"), "5", "does not reach"),
        ("format-1/exact", ("lower", "axes", 0), "-1", "negative weight"),
        ("format-1/exact", ("lower", "axes", 0), "100", "breaks the condition"),
        ("format-1/method-fista", ("upper", "multipliers"), {}, "do not cancel"),
        ("format-2/proof-lemma", ("upper", "lemmas"), [], "slack matrix|negative"),
        (
            "format-2/proof-lemma",
            ("upper", "lemmas", 0, "multipliers"),
            {"initial": "1"},
            "lemma 1",
        ),
    ],
)
def test_each_false_step_is_named(name, path, new, cause):
    edit(path, new)(document := json.loads(in_full(name)))
    with pytest.raises(second.Rejected, match=cause):
        second.check(json.dumps(document).encode())


@pytest.mark.parametrize(("pair", "holds"), [(["3e-17", "0"], True), (["0.3", "1/2"], False)])
def test_both_read_a_remark_on_rounding_alike(pair, holds):
    document = json.loads(in_full("format-1/exact"))
    document["statement"]["rounded"] = [pair]
    assert [verdict is not None for verdict in verdicts(document)] == [holds, holds]


def test_a_matrix_and_its_multiplier_must_be_semidefinite():
    """max F with [[1, F], [F, 1]] semidefinite is 1."""
    one, F = (
        {"products": [], "values": v, "constant": c} for v, c in (({}, "1"), ({"0": "1"}, "0"))
    )
    stated = {"vectors": 0, "values": 1, "operators": {}, "assumptions": {}, "measures": [F]}
    stated["matrices"] = {"M": [[one], [F, one]]}

    def proving(low, high):
        W = [[str(high / 2)], ["-1/2", str(high / 2)]]
        upper = {"bound": str(high), "weights": ["1"], "multipliers": {}, "matrices": {"M": W}}
        lower = {"bound": str(low), "axes": [], "vectors": [], "values": [str(low)]}
        head = {"format": "pepkit-certificate", "version": 2, "statement": stated}
        return verdicts(head | {"upper": upper, "lower": lower})

    unit, tiny = Fraction(1), Fraction(1, 10**200)
    assert proving(unit, unit) == [(1, 1), (1, 1)]
    assert proving(unit - tiny, unit + tiny) == [(unit - tiny, unit + tiny)] * 2
    assert proving(unit + tiny, unit) == proving(unit, unit - tiny) == [None, None]


@given(st.integers(0, 2**32), st.integers(1, 6), st.integers(0, 6), st.sampled_from([9, 10**90]))
def test_the_kernel_of_a_gram_matrix_is_found_and_a_negative_shift_is_seen(seed, size, rank, top):
    rng, rank = random.Random(seed), min(rank, size)
    rows = [[Fraction(rng.randint(-top, top), 7) for _ in range(size)] for _ in range(rank)]
    for i, row in enumerate(rows):
        row[i] = Fraction(10 * top)  # so that the rows are independent
    S = [
        {j: sum(r[i] * r[j] for r in rows) + Fraction(0) for j in range(size)} for i in range(size)
    ]
    kernel = second.semidefinite_kernel(S)
    assert len(kernel) == size - rank
    assert all(sum(row[j] * x for j, x in k.items()) == 0 for k in kernel for row in rows)
    for i in range(size):
        S[i][i] -= Fraction(1, 10**50)
    assert (second.semidefinite_kernel(S) is None) == (rank < size)


def test_a_matrix_that_vanishes_modulo_the_prime_is_not_taken_for_zero():
    assert second.semidefinite_kernel([{0: Fraction(-second.PRIME)}]) is None
    assert second.semidefinite_kernel([{0: Fraction(second.PRIME)}]) == []


def test_a_large_rounded_proof_passes():
    result = pk.verify("km", n=20, steps="1/2", gamma="21/20")
    assert not result.exact
    _, *bounds = second.check(encode(written_out(result.certificate)))
    assert bounds == [result.lower, result.upper]


def test_the_checker_imports_the_standard_library_only():
    nodes = list(ast.walk(ast.parse(checker_source(), feature_version=(3, 9))))
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {name.split(".")[0] for name in names} <= sys.stdlib_module_names


def test_a_referee_sees_the_papers_recursion_and_one_line_for_a_bad_file(cli, tmp_path):
    given, full, script = (tmp_path / name for name in ("ohm.json", "full.json", "check.py"))
    pk.verify("ohm", n=2).certificate.save(given)
    assert cli("standalone", given, "--out", full, "--checker", script) == (0, "", "")
    text = full.read_text()
    assert cli("standalone", given)[1] == text

    def run(*arguments):
        command = [sys.executable, "-I", "-S", script, *arguments]
        done = subprocess.run(command, capture_output=True, text=True)
        return done.returncode, done.stdout, done.stderr.splitlines()

    status, printed, _ = run(full)
    assert status == 0 and "y_2 = 1/3 y_0 + 2/3 Ty_1" in printed and printed.endswith("= 4/9\n")
    assert printed in (ROOT / "docs/certificates.md").read_text()
    assert run("--quiet", full)[1] == printed.splitlines(keepends=True)[-1]
    for content, expected, cause in [
        (text.replace('"bound": "4/9"', '"bound": "2/5"', 1), 1, "constant"),
        (given.read_text(), 2, "pepkit standalone"),
        (text[:-20], 2, "not valid JSON"),
        ("[" * 10**5, 2, "not valid JSON"),
        (text.replace('"4/9"', '"1e999999999"', 1), 2, "digits"),
        (text.replace('"version"', '"version": 2, "version"'), 2, "repeated"),
    ]:
        full.write_text(content)
        status, printed, (line,) = run(full)
        assert (status, printed) == (expected, "") and cause in line


def test_a_name_cannot_pose_as_a_formula():
    document = json.loads(in_full("format-1/method-ohm"))
    points = document["statement"]["points"]
    points["0 * y_0\n"] = points.pop("y_0")
    statement, _, _ = second.check(json.dumps(document).encode())
    assert r"1 - |'0 * y_0\n' - y*|^2 >= 0" in "\n".join(second.theorem(statement))


def test_the_command_refuses_and_loses_nothing(cli, tmp_path):
    path, out = tmp_path / "c.json", tmp_path / "out.json"
    path.write_bytes(good := in_full("format-1/exact"))
    for arguments in ([], ["--out", out], [path, "--out", path], [path, "--checker", path]):
        assert cli("standalone", *arguments)[0] == 2
    assert path.read_bytes() == good
    path.write_bytes(good.replace(b'"weights": ["1"]', b'"weights": ["2"]'))
    assert cli("standalone", path, "--out", out)[0] == 1 and not out.exists()


@pk.algorithm({"f": pk.SmoothWeaklyConvex(1, "-1/2") & pk.Lipschitz(1)}, solution="minimiser")
def inexact(f, k, x):
    return x - f.inexact_gradient(x, relative="1/4")


@pytest.mark.parametrize(
    ("method", "options"),
    [("admm", {}), ("gradient-descent", {"iterate": "best"}), (inexact, {})],
)
def test_both_accept_a_recurrence_of_version_3(method, options):
    certificate = pk.verify(method, n=2, **options).certificate
    assert json.loads(encode(certificate))["version"] == 3
    bounds = certificate.lower, certificate.upper
    assert certificate.upper is not None
    assert verdicts(json.loads(encode(written_out(certificate)))) == [bounds, bounds]
