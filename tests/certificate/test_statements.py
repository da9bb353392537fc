"""Version 2 of the statement, and theorems that say what was checked and nothing else."""

import json
import math
import re
from fractions import Fraction as Q
from pathlib import Path

import pytest
from editing import edit, places
from hypothesis import given, settings
from hypothesis import strategies as st

import pepkit as pk
from pepkit.certificate import statement
from pepkit.certificate.document import encode
from pepkit.certificate.fields import parse_document
from pepkit.inputs.formula import Formula
from pepkit.rationals import exact
from pepkit.theorem.closed_form import closed_form
from pepkit.theorem.formulas import scalar_text
from pepkit.theorem.one_n import statement_of
from pepkit.theorem.printers.text import bounds_text, theorem_text

DATA = Path(__file__).parents[1] / "data"
FILES = sorted((DATA / "format-2").glob("statement-*.json"))


@pk.algorithm("fixed-point")
def anchored(S, k, z, anchor, *, a):
    return a / (k + a) * anchor + k / (k + a) * S(z), anchor


@pk.algorithm("composite")
def warmed(f, h, k, x, y, *, L):
    if k == 1:
        x = y = h.prox(x - f.gradient(x) / L, 1 / L)
    new = h.prox(y - f.gradient(y) / L, 1 / L)
    return new, new + (new - x) / math.sqrt(k)


def stored(name, version=2):
    prefix = "statement-" * (version == 2)
    return json.loads((DATA / f"format-{version}/{prefix}{name}.json").read_text())


@pytest.fixture
def check(cli, tmp_path):
    def run(document, *options):
        (tmp_path / "c.json").write_text(json.dumps(document))
        return cli("check", tmp_path / "c.json", *options)

    return run


def theorem(method, program=None, **options):
    program = program or method.problem().program()
    return theorem_text(statement_of(method, program, None, None), **options)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_files_of_format_2_still_check_and_are_written_back_unchanged(path):
    assert encode(pk.check(path)) == path.read_bytes()


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_file_of_version_1_cannot_say_what_version_2_added(check, path):
    assert check(json.loads(path.read_text()) | {"version": 1})[0] in (1, 2)


@pytest.mark.parametrize(
    ("name", "options", "version"),
    [
        ("gradient-descent", {"measure": "value", "initial": "distance"}, 1),
        ("gradient-descent", {"measure": "distance"}, 1),
        ("proximal-gradient-distance", {"measure": "value"}, 1),
        ("gradient-descent", {"measure": "gradient"}, 2),
        ("gradient-descent", {"initial": "value"}, 2),
        ("gradient-descent", {"mu": 1}, 2),
        ("subgradient", {"steps": 1}, 2),
    ],
)
def test_what_version_1_can_say_is_written_as_version_1(name, options, version):
    assert statement.encode(pk.method(name, 2, **options))[1] == version


def test_an_algorithms_file_gives_the_same_theorem_with_no_code(tmp_path):
    for result in (pk.verify(anchored, n=5, a=2), pk.verify(warmed, n=3, L=2)):
        result.certificate.save(tmp_path / "c.json")
        checked = pk.check(tmp_path / "c.json")
        assert str(checked) == str(result.certificate)
        assert checked.to_latex() == result.certificate.to_latex()
        assert statement.fingerprint(checked.method) == statement.fingerprint(result.method)


def test_the_recurrence_is_in_the_users_names():
    text = theorem(pk.method(anchored, 6, a=2))
    assert "S is 1/gamma-Lipschitz, with a fixed point z*" in text
    assert "    z_k = 2/(k+2) z_0 + k/(k+2) S z_{k-1}\nThen\n    |z_n - S z_n|^2" in text
    assert "z_k = 2/(k+2) z_0 + k/(k+2) S z_{k-1}" in theorem(pk.method(anchored, 3, a=2))
    text = theorem(pk.method(warmed, 4, L=2))
    assert "for k = 1 let\n    v_k = prox_{(1/2) h}(x_{k-1} - 1/2 grad f(x_{k-1}))\n" in text
    assert "    x_k = prox_{(1/2) h}(v_k - 1/2 grad f(v_k))\n    y_k = 2 x_k - v_k\n" in text
    assert "for k = 2, ..., 4 let\n    x_k = prox_{(1/2) h}(y_{k-1} - 1/2 grad f(y_{k-1}))" in text
    assert re.search(
        r"y_k = \(1 \+ a_k\) x_k - a_k x_\{k-1\}\n    a_k = \d+/\d+, \d+/\d+, 1/2\n", text
    )


def test_the_printed_recurrence_follows_the_file(check):
    document = stored("algorithm")
    del document["upper"]
    document["lower"] |= {"bound": "0", "vectors": [[] for _ in document["lower"]["vectors"]]}
    document["statement"]["phases"][0]["state"][0]["1"][3] = "1/7"
    assert "a_k = 1/2, 1/3, 1/4, 1/7, 1/6" in check(document)[1]


@given(
    st.lists(st.integers(-4, 4), min_size=1, max_size=3).filter(any),
    st.lists(st.integers(1, 4), min_size=1, max_size=3),
    st.integers(1, 5),
)
def test_a_closed_form_gives_every_value(top, bottom, first):
    def value(k):
        return Q(*(sum(c * k**i for i, c in enumerate(part)) for part in (top, bottom)))

    values = [exact(value(k)) for k in range(first, first + 12)]
    formula = Formula(scalar_text(*closed_form(values, first)), ["k"])
    for k in range(first, first + 12):
        assert formula.evaluate({"k": exact(k)})[0] == value(k)
    assert closed_form([*values[:-1], values[-1] + 1], first) is None


def test_an_algorithms_statement_is_compact():
    assert len(json.dumps(statement.encode(pk.method(anchored, 300, a=1))[0])) < 8000


PHASE = ["statement", "phases", 0]


@pytest.mark.parametrize(
    ("name", "mutate", "status", "reason"),
    [
        ("algorithm", edit([*PHASE, "state", 0, "1", 2], "1/5"), 1, "semidefinite"),
        ("algorithm", edit(["statement", "measure"], "distance"), 1, "no inequality"),
        ("algorithm", edit(["statement", "parameters", "gamma"], "2"), 1, "infeasible"),
        ("algorithm", edit(["statement", "parameters", "a"], "1"), 2, "those of fixed-point"),
        ("algorithm", edit(["statement", "n"], 6), 2, "coefficients are for 5"),
        ("algorithm", edit([*PHASE, "length"], 6), 2, "each of the phase's 6 steps"),
        ("algorithm", edit([*PHASE, "calls", 0, "at", "2"], "1"), 2, "not below 2"),
        ("algorithm", edit([*PHASE, "calls", 0, "step"], "1"), 2, "unknown key 'step'"),
        ("algorithm", edit([*PHASE, "calls", 0, "oracle"], "A"), 2, "must be S"),
        ("algorithm", edit([*PHASE, "state"], lambda rows: rows[:1]), 2, "state's 2 points"),
        ("algorithm", edit(["statement", "state"], ["z", "z"]), 2, "used already"),
        ("algorithm", edit(["statement", "state", 1], "0 <= tau"), 2, "short name"),
        ("algorithm", edit(["statement", "setting"], "douglas-rachford"), 2, "must be one of"),
        ("phases", edit([*PHASE, "calls", 1, "step"], "-1"), 1, "must be positive"),
        ("choices", edit(["statement", "initial"], "|x_0 - x*|^2"), 1, "do not cancel"),
        ("choices", edit(["statement", "initial"], "1"), 1, "stated initial"),
        ("choices", edit(["statement", "method"], "chambolle-pock"), 1, "statement is wrong"),
        ("problem", edit(["statement", "rounded", 0, 1], "5"), 1, "is no rounding"),
        ("problem", edit(["statement", "points", "x", "99"], "1"), 2, "not below"),
        ("problem", edit(["statement", "necessary_only"], ["other"]), 2, "names no assumption"),
        ("problem", edit(["statement", "matrices", "ball", 1], []), 2, "lower triangle"),
        ("problem", edit(["statement", "matrices", "ball", 0, 0, "constant"], "2"), 1, "prove"),
        ("problem", edit(["statement", "operators", "f", "extra"], {}), 2, "unknown key"),
        ("linear", edit(["statement", "operators", "M", "extra", "adjoint u"], []), 1, "2 points"),
        ("linear", edit(["statement", "operators", "M", "extra", "x = 0 and"], []), 2, "unknown"),
        ("linear", edit(["statement", "operators", "M", "extra", "centre"], []), 2, "unknown key"),
        (
            "linear",
            edit(["statement", "operators", "M", "samples", 0, "f"], {"0": "1"}),
            2,
            "gives a value to an operator",
        ),
    ],
)
def test_an_altered_statement_is_refused(check, name, mutate, status, reason):
    document = stored(name)
    mutate(document)
    found, out, err = check(document)
    assert (found, out) == (status, "")
    assert reason in err


@settings(max_examples=150)
@given(st.data())
def test_no_edit_of_a_statement_crashes_the_checker_or_its_theorem(tmp_path_factory, data):
    document = json.loads(data.draw(st.sampled_from(FILES)).read_text())
    where = data.draw(st.sampled_from(list(places(document["statement"], ("statement",)))))
    junk = [None, True, 0, 3, "", "0", "-1", "1/2", "x", [], ["1"], [[]], {}, {"0": "1"}]
    edit(where, data.draw(st.sampled_from(junk)))(document)
    field = parse_document(json.dumps(document["statement"]).encode())
    try:
        method, program = statement.decode(field, 2)
    except pk.PepkitError:
        return
    assert "<= tau" in theorem(method, program)


def test_a_small_file_cannot_ask_for_huge_coefficients(check):
    document = stored("algorithm")
    phase = {"length": 1000, "calls": [], "state": [{"0": "1e3000"}, {"1": "1"}]}
    document["statement"] |= {"n": 1000, "phases": [phase]}
    status, _, err = check(document)
    assert status == 2
    assert "past the limit" in err


def test_the_word_rounded_is_believed_only_of_long_numbers(check):
    document = stored("method-ohm", 1)
    document["statement"]["rounded"] = True
    report = json.loads(check(document, "--json")[1])["certificates"][0]
    assert not report["rounded"]
    assert "rounded" not in report["theorem"]
    result = pk.verify("km", steps="1/2, sqrt(1/2)")
    assert "rounded steps: step 2." in check(json.loads(encode(result.certificate)))[1]


def named_problem():
    pep = pk.Problem()
    loss = pep.declare(pk.SmoothConvex(1), "loss")
    best, start = pep.zero_of(loss), pep.point()
    end = start - loss.gradient(start) / 2
    pep.points |= {"best": best, "start": start, "end": end}
    pep.assume(pk.norm2(start - best) <= 1)
    pep.maximize(loss.value(end) - loss.value(best))
    return pep, start


def test_a_problem_is_stated_and_proved_in_its_own_names(tmp_path):
    pk.verify(named_problem()[0]).certificate.save(tmp_path / "c.json")
    certificate = pk.check(tmp_path / "c.json")
    assert str(certificate).splitlines()[1:8] == [
        "  loss be in SmoothConvex(L=1, mu=0)",
        "and take any points such that",
        "    grad loss(best) = 0",
        "    end = start - 1/2 grad loss(start)",
        "    1 - |start - best|^2 >= 0",
        "Then",
        "    loss(end) - loss(best) <= tau",
    ]
    proof = certificate.to_markdown()
    assert r"\text{end} = " in proof.partition("## Proof")[0]
    assert not re.search(r"\b[vF]_", proof)


def test_a_name_cannot_pose_as_a_formula():
    pep, start = named_problem()
    pep.points = {"0 >= 1\n": start}
    text = theorem(None, pep.program())
    assert "|'0 >= 1\\n' - x*|^2" in text


@pytest.mark.parametrize(
    ("name", "shown"), [("x*100", "'x*100'"), ("x*y", "'x*y'"), ("z*", "z*"), ("z*_1", "z*_1")]
)
def test_a_name_cannot_pose_as_a_product(name, shown):
    pep, start = named_problem()
    pep.points = {name: start}
    assert f"|{shown} - x*|^2" in theorem(None, pep.program())


def test_the_parts_of_a_gradient_must_add_up_to_it(check):
    """With ten times the parts in the inequalities, the bound would be a hundredth of the truth."""
    pep = pk.Problem()
    f = pep.declare(pk.BlockSmoothConvex([1]))
    x_star, x = pep.zero_of(f), pep.point()
    pep.assume(f.value(x) - f.value(x_star) <= 1)
    pep.maximize(pk.norm2(f.gradient(x)))
    stated, _ = statement.encode(None, pep.program())

    def document(bound):
        multipliers = {"initial": bound, "f.block0[0,*]": bound}
        upper = {"bound": bound, "weights": ["1"], "multipliers": multipliers}
        return {"format": "pepkit-certificate", "version": 2, "statement": stated, "upper": upper}

    assert check(document("2"))[0] == 0
    parts = stated["operators"]["f"]["extra"]["block 0"]
    parts[1] = dict.fromkeys(parts[1], "10")
    status, _, err = check(document("1/50"))
    assert status == 1
    assert "do not add up" in err


@pytest.mark.parametrize(
    ("pair", "words"), [(["3e-17", "0"], "3e-17 as 0"), (["0", "-1e-11"], "lowered by up to 1e-11")]
)
def test_dropped_noise_and_a_margin_are_stated(check, pair, words):
    document = stored("problem")
    document["statement"]["rounded"] = [pair]
    status, out, _ = check(document)
    assert status == 0
    assert words in out


def test_a_problem_without_operators_is_stated_in_its_points():
    pep = pk.Problem()
    x, y = pep.point(), pep.point()
    pep.assume(pk.norm2(x) <= 1)
    pep.assume(pk.norm2(y) <= 4)
    pep.maximize(pk.inner(x, y))
    certificate = pk.verify(pep).certificate
    assert str(certificate).splitlines()[:6] == [
        "Theorem. In any dimension,",
        "take any points such that",
        "    1 - |p_1|^2 >= 0",
        "    4 - |p_2|^2 >= 0",
        "Then",
        "    <p_1, p_2> <= tau",
    ]


@pytest.mark.parametrize(("places", "shown"), [(7, 10), (14, 10), (30, 31), (100, 60)])
def test_close_bounds_are_shown_to_where_they_part(places, shown):
    lower, upper = Q(1, 3), Q(1, 3) + Q(1, 10**places)
    low, high = bounds_text(lower, upper).split(" <= tau <= ")
    assert low == "0." + "3" * shown
    assert upper <= Q(high) <= upper + Q(1, 10**shown)


def test_check_says_where_it_abridges_and_can_print_the_rest(cli, tmp_path):
    pep, start = named_problem()
    for bound in range(101, 121):
        pep.assume(pk.norm2(start - pep.points["best"]) <= bound)
    pk.verify(pep).certificate.save(tmp_path / "c.json")
    short, full = (cli("check", tmp_path / "c.json", *flag)[1] for flag in ([], ["--full"]))
    assert "115 - " not in short
    assert "check --full" in short
    assert all(f"{bound} - |start - best|^2 >= 0" in full for bound in range(101, 121))
    assert "abridged" not in full
    assert ", 20, " in theorem(pk.method("ppm", 30, steps=[*range(1, 30), 1]), full=True)


def test_chambolle_pock_is_within_its_published_bound():
    """Theorem 1 of Chambolle and Pock (2016): |z_0 - z*|^2/(2n), in a metric of norm 1/step + L."""
    result = pk.verify("chambolle-pock", n=2, step="1/2", sigma="1/2")
    assert result.converged
    assert Q(1, 4) < result.lower <= result.upper <= Q(3, 4)
    assert "M^T(y_{k-1})" in str(result)
