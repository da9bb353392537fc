"""The checker of theorems on a region. The files in tests/data/rate-2 never change."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from editing import edit, places

import pepkit as pk

STORED = Path(__file__).parents[1] / "data" / "rate-2"
#: The published bounds, each with values of its symbols.
BOUNDS = {
    "contraction": (lambda n, mu: (1 + mu) ** (-2 * n), {"mu": "7/2"}),
    "cases": (lambda n, mu: (1 + mu) ** (-2 * n), {"mu": "1/3"}),
    "one-step": (lambda n, mu: (1 + mu) ** -2, {"mu": "1/3"}),
    "gradient-descent": (lambda n, h: 1 / (4 * n * h + 2), {"h": "2/7"}),
    "os-ppm": (lambda n, mu: (2 * mu / ((1 + 2 * mu) ** n - 1)) ** 2, {"mu": "1/20"}),
    "best-iterate": (lambda n, h: 4 / (n * h * (4 - h) + 2), {"h": "1"}),
    "line-search": (lambda n, mu: ((1 - mu) / (1 + mu)) ** (2 * n), {"mu": "1/10"}),
    "davis-yin": (lambda n, step: 2 / ((2 - step) * (n + 1)), {"step": "3/2"}),
    "nesterov": (lambda n: Fraction(2, (n + 1) ** 2), {}),
}
DOMAIN, STEP = ("recurrence", "domain"), ("recurrence", "step")
ARGUMENTS = "proof", "arguments"
DECREASE = *ARGUMENTS, "V decrease"


def published(name, n):
    formula, values = BOUNDS[name]
    return formula(n, **{symbol: Fraction(value) for symbol, value in values.items()})


@pytest.fixture
def altered(tmp_path):
    def check(name, *changes):
        document = json.loads((STORED / f"{name}.json").read_text())
        for change in changes:
            change(document)
        (tmp_path / "altered.json").write_text(json.dumps(document))
        return pk.check(tmp_path / "altered.json")

    return check


def test_every_stored_file_is_tested():
    assert {path.stem for path in STORED.iterdir()} == set(BOUNDS)


@pytest.mark.parametrize("name", BOUNDS)
def test_a_stored_theorem_opens_whole(name, tmp_path):
    certificate = pk.check(STORED / f"{name}.json")
    for n in (1,) if name == "one-step" else (1, 2, 7, 40):
        assert certificate.bound(n, **BOUNDS[name][1]) == published(name, n)
    certificate.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (STORED / f"{name}.json").read_bytes()


def over(top, bottom):
    return {"over": top, "under": bottom}


def appended(*items):
    return lambda stated: [*stated, *items]


FAULTS = {
    "a smaller bound": (
        "gradient-descent",
        ("bound", "ratio", "over"),
        "0.499999999",
        "'measure' fails",
    ),
    "a smaller factor": ("line-search", ("bound", "decay", "over"), "mu^2 - 3*mu + 1", "fails"),
    "a region that is longer by 1e-9": (
        "davis-yin",
        (*DOMAIN, "region", 1),
        {"positive": "-step + 2.000000001"},
        "fails",
    ),
    "an open end closed, where the bound has a pole": (
        "davis-yin",
        (*DOMAIN, "region", 1),
        {"nonnegative": "-step + 2"},
        "fails",
    ),
    "an open end closed, where the resolvent has no step": (
        "davis-yin",
        (*DOMAIN, "region", 0),
        {"nonnegative": "step"},
        "fails",
    ),
    "an open end closed, where the class is not defined": (
        "line-search",
        (*DOMAIN, "region", 1),
        {"nonnegative": "-mu + 1"},
        "'region' fails",
    ),
    "an open end closed, where the bound is 0/0": (
        "os-ppm",
        (*DOMAIN, "region", 0),
        {"nonnegative": "mu"},
        "fails",
    ),
    "a side of the region left out": (
        "gradient-descent",
        (*DOMAIN, "region"),
        lambda region: region[:1],
        "fails",
    ),
    "an empty region": (
        "gradient-descent",
        (*DOMAIN, "region"),
        appended({"positive": "h - 1"}),
        "not a point of the region",
    ),
    "an example outside": ("gradient-descent", (*DOMAIN, "example"), ["0"], "not a point"),
    "a region that moves with k": (
        "gradient-descent",
        (*DOMAIN, "region"),
        appended({"nonnegative": "k"}),
        "not a point",
    ),
    "a base below 1": ("os-ppm", (*DOMAIN, "base"), "-2*mu + 1", "base of the power"),
    "another base": ("os-ppm", (*DOMAIN, "base"), "3*mu + 1", "fails"),
    "a class that changes with k": (
        "contraction",
        ("recurrence", "operators", "A", "parameters", "mu"),
        "k*mu",
        "symbols only",
    ),
    "a wider class": (
        "gradient-descent",
        ("recurrence", "operators", "f", "parameters", "L"),
        "1.000000001",
        "fails",
    ),
    "a call with a pole inside the region": (
        "gradient-descent",
        (*STEP, "calls"),
        appended({"name": "z", "operator": "f", "argument": {"x[k-1]": over("1", "7*h - 2")}}),
        "not shown to be",
    ),
    "a call with a pole at an irrational step": (
        "gradient-descent",
        (*STEP, "calls"),
        appended({"name": "z", "operator": "f", "argument": {"x[k-1]": over("1", "2*h^2 - 1")}}),
        "not shown to be",
    ),
    "a call with a pole at late steps": (
        "gradient-descent",
        (*STEP, "calls"),
        appended({"name": "z", "operator": "f", "argument": {"*": over("1", "k*h - 1000000")}}),
        "not shown to be finite",
    ),
    "a resolvent whose step turns negative past 1e6": (
        "contraction",
        (*STEP, "calls"),
        appended(
            {"name": "z", "operator": "A", "argument": {"*": "1"}, "resolvent": "-mu + 1000000"}
        ),
        "step of the resolvent z is not shown to be positive",
    ),
    "a square left out": ("gradient-descent", (*DECREASE, "squares"), [], "do not add up"),
    "two squares that cancel": (
        "gradient-descent",
        (*DECREASE, "squares"),
        appended(*({"weight": w, "vector": {"*": "1"}} for w in ("h", "-h"))),
        "weight of a square",
    ),
    "two multipliers that cancel": (
        "gradient-descent",
        (*DECREASE, "multipliers"),
        appended(*({"about": ["f*", "v[k]"], "weight": w} for w in ("h", "-h"))),
        "multiplier of",
    ),
    "the lemmas left out": ("gradient-descent", (*DECREASE, "lemmas"), [], "not shown to be"),
    "a false identity": (
        "gradient-descent",
        (*DECREASE, "lemmas", 0, "nonnegative"),
        "k*h - h - 1",
        "lemma 1",
    ),
    "a weak sign stated as strict": (
        "gradient-descent",
        (*DECREASE, "lemmas"),
        appended({"positive": "-h + 1", "by": {"terms": [["-h + 1"]]}}),
        "lemma 4",
    ),
    "a divisor that may be 0": (
        "gradient-descent",
        (*DECREASE, "lemmas"),
        appended({"nonnegative": "-1", "by": {"terms": [], "divisor": []}}),
        "lemma 4",
    ),
    "one case's proof for the other": (
        "cases",
        ("proof",),
        lambda cases: cases | {"negative": cases["nonnegative"]},
        "lemma 1",
    ),
    "the cases of a lemma swapped": (
        "cases",
        ("proof", "negative", "arguments", "region", "lemmas", 0, "by", "split"),
        "-2*mu + 1",
        "lemma 1",
    ),
    "a later n": ("one-step", ("n",), 2, "fails"),
    "the last iterate for the best": (
        "best-iterate",
        ("recurrence",),
        lambda recurrence: {key: recurrence[key] for key in recurrence.keys() - {"iterate"}},
        "min.* not defined",
    ),
    "a stationary point for a minimiser": (
        "best-iterate",
        ("recurrence", "solution"),
        "zero",
        "no inequality 'above minimum'",
    ),
    "a line search left out": (
        "line-search",
        (*STEP, "assumptions"),
        lambda stated: stated[:1],
        "no inequality",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_false_proof_is_refused(fault, altered):
    name, path, value, reason = FAULTS[fault]
    with pytest.raises(pk.InvalidCertificate, match=reason):
        altered(name, edit(path, value))


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        ((*DOMAIN, "sequence", "start"), "1/2", "an invariant is negative"),
        ((*DOMAIN, "sequence", "equation"), "theta[k]^2 - theta[k-1]^2", "'sequence'|'invariants'"),
        ((*DOMAIN, "sequence", "equation"), "theta[k]^2 + theta[k-1]^2 + 1", "discriminant"),
        ((*DOMAIN, "sequence", "equation"), "-theta[k]^2 + theta[k] + theta[k-1]^2", "leading"),
        (("proof", "invariants"), appended({"nonnegative": "theta[k] - k - 1"}), "an invariant"),
        (("proof", "invariants"), lambda facts: facts[:1], "lemma"),
        ((*ARGUMENTS, "invariants", "lemmas"), [], "an invariant"),
        (("bound", "ratio", "over"), "199/100", "'measure' fails"),
    ],
)
def test_a_false_proof_with_a_sequence_is_refused(path, value, reason, altered):
    with pytest.raises(pk.InvalidCertificate, match=reason):
        altered("nesterov", edit(path, value))


def scaled_by_one_over(excess, rest, terms):
    """The tight bound divided by `rest` = 1 - excess, with all algebra right.

    It is true exactly where the excess is at least 0, which `terms` are to show. The region is
    cut down to where `rest` is positive.
    """
    square = {"weight": excess, "vector": {"x[k]": "1", "*": "-1"}}
    measure = {"squares": [square], "lemmas": [{"nonnegative": excess, "by": terms}]}
    return (
        edit((*DOMAIN, "region"), appended({"positive": rest})),
        edit((*DOMAIN, "example"), ["1/2"]),
        edit(("bound", "ratio"), over("1", rest)),
        edit(ARGUMENTS, lambda arguments: arguments | {"measure": measure}),
    )


def test_a_bound_that_touches_the_true_rate_at_one_point_passes(altered):
    changes = scaled_by_one_over(
        "mu^2 - 1/2*mu + 1/16", "-mu^2 + 1/2*mu + 15/16", {"terms": [[["mu - 1/4", 2]]]}
    )
    assert altered("contraction", *changes).bound(1, mu="1/4") == Fraction(16, 25)


@pytest.mark.parametrize(
    ("excess", "rest", "nearly"),
    [
        (
            "mu^2 - 1/2*mu + 0.06249999999999999975",
            "-mu^2 + 1/2*mu + 0.93750000000000000025",
            [[["mu - 1/4", 2]], ["-0.00000000000000000025"]],
        ),
        ("mu - 0.000000001", "-mu + 1.000000001", [["mu"], ["-0.000000001"]]),
        (
            "-1/2000000*mu + 1/2",
            "1/2000000*mu + 1/2",
            [["-1/2000000", "mu"], ["1/2"]],
        ),
    ],
    ids=["on a sliver of width 1e-9", "at an end", "past 1e6"],
)
def test_a_bound_that_fails_in_one_small_place_is_refused(excess, rest, nearly, altered):
    itself = {"terms": [[excess]]}
    split = {"split": excess, "nonnegative": itself, "negative": itself}
    for derivation in ({"terms": nearly}, {"terms": nearly[:1]}, itself, split):
        with pytest.raises(pk.InvalidCertificate, match=r"'measure' fails: its lemma 1"):
            altered("contraction", *scaled_by_one_over(excess, rest, derivation))
    no_lemma = edit((*ARGUMENTS, "measure", "lemmas"), [])
    with pytest.raises(pk.InvalidCertificate, match="weight of a square"):
        altered("contraction", *scaled_by_one_over(excess, rest, itself), no_lemma)


@pytest.mark.parametrize("name", ["best-iterate", "one-step"])
def test_no_change_of_one_place_passes_a_bound_below_a_tight_one(name, altered):
    document, values = json.loads((STORED / f"{name}.json").read_text()), BOUNDS[name][1]
    hypotheses = str(pk.check(STORED / f"{name}.json")).split("Then")[0]
    refused = 0
    for path in places(document):
        for value in ("2/7", *values, None, [], {"x": 1}):
            try:
                changed = altered(name, edit(path, value))
            except (pk.InputError, pk.InvalidCertificate):
                refused += 1
                continue
            if path[0] != "recurrence":
                assert str(changed).split("Then")[0] == hypotheses
                assert changed.bound(1, **values) >= published(name, 1)
    assert refused > 300


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("version",), 1, "unknown key"),
        ((*DOMAIN, "symbols"), ["h", "a", "b", "c"], "more than 3"),
        ((*DOMAIN, "symbols"), ["h", "h"], "twice"),
        ((*DOMAIN, "region", 0), {"positive": over("1", "h")}, "must be"),
        (("bound", "ratio"), "h^65", "limit of degree"),
        (("bound", "ratio"), "g", "no power of one of its variables"),
        (("bound", "ratio"), "__import__('os')", "bound.ratio"),
        (("bound", "ratio"), over("1", "h - h"), "divides by zero"),
    ],
)
def test_a_malformed_file_is_an_input_error(path, value, message, altered):
    with pytest.raises(pk.InputError, match=message):
        altered("gradient-descent", edit(path, value))
