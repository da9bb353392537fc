"""The checker of theorems for all n. The files in tests/data/rate-1 never change."""

import json
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from editing import edit, places
from flint import fmpq, fmpq_poly
from hypothesis import given
from hypothesis import strategies as st

import pepkit as pk
from pepkit.inputs.formula import Formula
from pepkit.kernel.descartes import WholeSteps
from pepkit.kernel.domain import Domain
from pepkit.kernel.lyapunov import _require_semidefinite
from pepkit.kernel.ratio import RING, variable
from pepkit.theorem.from_recurrence import from_theorem
from pepkit.theorem.printers.text import theorem_text

STORED = Path(__file__).parents[1] / "data" / "rate-1"
BOUNDS = {
    "ohm": lambda n: Fraction(4, (n + 1) ** 2),
    "km": lambda n: Fraction(4, n + 1),
    "gradient-descent": lambda n: Fraction(1, 4 * n + 2),
    "fista": lambda n: Fraction(2, (n + 1) ** 2),
    "feg": lambda n: Fraction(4, n**2),
    "os-ppm": lambda n: 1 / sum(Fraction(3, 2) ** k for k in range(n)) ** 2,
    "triple-momentum": lambda n: 9 * Fraction(4, 9) ** n,
    "douglas-rachford": lambda n: Fraction(38809, 42436) ** n,
    "first-steps": lambda n: Fraction(16, (n + 1) ** 2),
}
K = fmpq_poly([0, 1])


@pytest.fixture
def altered(tmp_path):
    def check(name, *changes):
        document = json.loads((STORED / f"{name}.json").read_text())
        for change in changes:
            change(document)
        (tmp_path / "altered.json").write_text(json.dumps(document))
        return pk.check(tmp_path / "altered.json")

    return check


def ratio(top, bottom):
    return {"over": list(map(str, top.coeffs())), "under": list(map(str, bottom.coeffs()))}


@pytest.mark.parametrize("name", BOUNDS)
def test_a_stored_theorem_opens_whole(name, tmp_path):
    certificate = pk.check(STORED / f"{name}.json")
    for n in (1, 2, 7, 40):
        printed, _ = Formula(certificate.formula, ["n"]).evaluate({"n": fmpq(n)})
        assert certificate.bound(n) == printed == BOUNDS[name](n)
    assert f"<= {certificate.formula} * |" in str(certificate)
    certificate.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (STORED / f"{name}.json").read_bytes()


def test_sorting_the_keys_changes_nothing(tmp_path):
    document = json.loads((STORED / "fista.json").read_text())
    (tmp_path / "sorted.json").write_text(json.dumps(document, sort_keys=True))
    assert pk.check(tmp_path / "sorted.json").formula == "2/(n+1)^2"


def test_only_a_pure_power_has_a_factor():
    factors = {name: pk.check(STORED / f"{name}.json").factor for name in BOUNDS}
    assert {name: factor for name, factor in factors.items() if factor} == {
        "triple-momentum": Fraction(4, 9),
        "douglas-rachford": Fraction(38809, 42436),
    }


def test_checking_loads_no_solver():
    code = (
        "import sys; from pepkit.cli import main; status = main(['check', sys.argv[1]]);"
        "sys.exit(status or any(m in sys.modules for m in ('numpy', 'scipy', 'clarabel')))"
    )
    assert subprocess.run([sys.executable, "-c", code, STORED], capture_output=True).returncode == 0


STEP, PROOF = ("recurrence", "step"), ("proof",)
FAULTS = {
    "a smaller bound": ("ohm", ("bound", "ratio", "over"), ["3.999999"], "'measure' fails"),
    "a bound that fails late": (
        "ohm",
        ("bound", "ratio"),
        ratio(4 * (K + 30000), (K + 1) ** 2 * (2 * K + 20000)),
        "at k = 10001",
    ),
    "a bound that fails at one late n": (
        "ohm",
        ("bound", "ratio"),
        ratio(4 * (4 * (K - 10**9) ** 2 + 1), (K + 1) ** 2 * (2 * (K - 10**9) ** 2 + 2)),
        "at k = 1000000000",
    ),
    "a negative bound": ("ohm", ("bound", "ratio"), ratio(4 * (20000 - K), K + 1), "k = 20000"),
    "a smaller factor": ("triple-momentum", ("bound", "decay"), "0.4444", "fails"),
    "a negative factor": ("triple-momentum", ("bound", "decay"), "-4/9", "the decay is negative"),
    "a wider class": (
        "ohm",
        ("recurrence", "operators", "T", "parameters", "L"),
        "1.000001",
        "fails",
    ),
    "another step": ("km", (*STEP, "state", "y"), {"w.u[k]": "1"}, "'V decrease' fails"),
    "a late pole in a step": (
        "km",
        (*STEP, "state", "y", "w.u[k]"),
        ratio(K - 1, 2 * K - 50000),
        "pole at k = 25000",
    ),
    "a pole in V at the start": (
        "km",
        (*PROOF, "V", "products", 1, "weight"),
        ratio(K**2 + 1, 4 * K),
        "pole at k = 0",
    ),
    "a multiplier that turns negative": (
        "km",
        (*PROOF, "multipliers", "measure", "v[k], T*"),
        ["1/2", "-1/100000"],
        "negative at k = 50001",
    ),
    "a weight of U that turns negative": ("ohm", (*PROOF, "w"), ["1", "-1e-5"], "k = 100001"),
    "a resolvent step that turns negative": (
        "os-ppm",
        (*STEP, "calls", "w", "resolvent"),
        ["1", "-1/1000"],
        "not positive at k = 18",
    ),
    "another start": ("ohm", ("recurrence", "start"), {}, "'V base' fails"),
    "another initial condition": (
        "gradient-descent",
        ("recurrence", "initial", "value", "products", 0, "weight"),
        "0.99",
        "'V base' fails",
    ),
    "another first step": (
        "first-steps",
        ("recurrence", "first steps", 1, "state", "y"),
        {"y[k-1]": "5", "w.u[k]": "-4"},
        "fails",
    ),
    "an induction from the first steps": ("first-steps", (*PROOF, "start"), 1, "first steps"),
    "an early n left out": ("first-steps", (*PROOF, "multipliers", "n=1"), {}, "'n=1' fails"),
    "a V that looks too far back": ("fista", (*PROOF, "history"), 0, "not defined"),
    "values that do not cancel": ("fista", (*PROOF, "V", "values"), {}, "do not cancel"),
    "samples of two operators": (
        "fista",
        (*PROOF, "multipliers", "measure"),
        {"f*, h*": "1"},
        "no inequality",
    ),
    "no solution": ("km", ("recurrence", "solution"), "none", "not defined"),
    "a zero for a fixed point": ("km", ("recurrence", "solution"), "zero", "fails"),
    "an unknown condition": ("km", (*PROOF, "multipliers", "n=3"), {}, "does not have"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_false_proof_is_refused(fault, altered):
    name, path, value, reason = FAULTS[fault]
    with pytest.raises(pk.InvalidCertificate, match=reason):
        altered(name, edit(path, value))


def test_a_function_has_no_fixed_point_and_two_nonsmooth_ones_no_plain_minimiser(altered):
    with pytest.raises(pk.InputError, match="must be one of zero, none"):
        altered("gradient-descent", edit(("recurrence", "solution"), "fixed-point"))
    theorem = pk.check(STORED / "fista.json")._theorem
    assert "x* be a minimiser of f + h" in theorem_text(from_theorem(theorem))
    convex = pk.Convex().kernel
    nonsmooth = replace(theorem.recurrence, operators={"f": convex, "h": convex})
    assert "x* be a zero of" in theorem_text(from_theorem(replace(theorem, recurrence=nonsmooth)))


def test_a_proof_of_nothing_is_refused(altered):
    empty = {"V": {"products": [], "values": {}}, "multipliers": {}, "constant": "0"}
    with pytest.raises(pk.InvalidCertificate, match="constant"):
        altered("km", edit(PROOF, lambda proof: proof | empty))


@pytest.mark.parametrize("name", ["ohm", "gradient-descent", "douglas-rachford"])
def test_no_change_of_one_place_passes_a_bound_below_a_tight_one(name, altered):
    document = json.loads((STORED / f"{name}.json").read_text())
    original = str(pk.check(STORED / f"{name}.json"))
    refused = 0
    for path in places(document):
        for value in ("2/7", None, [], {"x": 1}):
            try:
                changed = altered(name, edit(path, value))
            except (pk.InputError, pk.InvalidCertificate):
                refused += 1
                continue
            same_statement = str(changed).split("Then")[0] == original.split("Then")[0]
            assert path[0] == "recurrence" or (
                same_statement and changed.bound(3) >= BOUNDS[name](3)
            )
    assert refused > 200


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("version",), 3, "newer pepkit"),
        (("recurrence", "t"), {"base": "1"}, "above 1"),
        (("recurrence", "state"), ["y", "T"], "second meaning"),
        (("recurrence", "operators", "T", "class"), "QuadraticGrowth", "must be one of"),
        (("recurrence", "note"), "for all operators", "unknown key"),
        (("bound", "ratio"), {"over": ["1"], "under": []}, "divides by zero"),
        (("bound", "ratio"), ["1"] * 100, "more than 65"),
        (("proof", "start"), 10**6, "limit"),
    ],
)
def test_a_malformed_file_is_an_input_error(path, value, message, altered):
    with pytest.raises(pk.InputError, match=message):
        altered("km", edit(path, value))


@given(
    st.lists(st.fractions(-3, 40, max_denominator=2), max_size=5),
    st.integers(-2, 2),
    st.sampled_from([None, fmpq(11, 10)]),
    st.integers(0, 5),
)
def test_the_first_step_that_is_not_positive_is_that_of_a_plain_scan(roots, offset, base, first):
    steps, polynomial = WholeSteps(first, base), RING.constant(1)
    for root in roots:
        polynomial *= RING.gen(steps.index) - fmpq(root.numerator, root.denominator)
    polynomial += offset
    scanned = (
        k
        for k in range(first, 60)
        if polynomial.subs({steps.index: steps.at(k)}).leading_coefficient() <= 0
    )
    assert next((k for k, _ in steps.not_positive(polynomial)), None) == next(scanned, None)


def test_a_matrix_that_fails_only_where_its_pivot_vanishes_is_refused():
    """At k = 7 the pivot is 0 beside a 1. Its Schur complement is positive at every other k."""
    k = variable(WholeSteps(1).index)
    matrix = {0: {0: (k - 7) ** 2, 1: fmpq(1)}, 1: {0: fmpq(1), 1: k**2 + 1000}}
    _require_semidefinite(matrix, Domain().facts(8, True))
    with pytest.raises(pk.InvalidCertificate, match="k = 7"):
        _require_semidefinite(matrix, Domain().facts(1, True))
