"""Every hypothesis that was checked is in the tree, and so in every format."""

import json
import re
import runpy
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

import pepkit as pk
from pepkit.certificate import statement as files
from pepkit.certificate.fields import parse_document
from pepkit.theorem import tree
from pepkit.theorem.from_recurrence import from_theorem
from pepkit.theorem.one_n import statement_of
from pepkit.theorem.printers import latex, markdown, numerals
from pepkit.theorem.printers.blocks import Heading, Paragraph
from pepkit.theorem.printers.notebook import theorem_latex
from pepkit.theorem.printers.tex import TeX
from pepkit.theorem.printers.text import theorem_text

ROOT = Path(__file__).parents[2]
ZERO_VALUES = Path(__file__).with_name("zero_values.json")
STORED = [
    path
    for folder in ("certificates/*", "tests/data/format-*", "tests/data/rate-*")
    for path in sorted(ROOT.glob(f"{folder}/*.json"))
]
LONGEST_LIST = 4  # of a longer list of hypotheses, both ends are tried


def formats(statement):
    blocks = TeX(numerals.abbreviated).statement(statement)
    page = [Heading("Statement"), *blocks, Heading("Proof"), Paragraph(["None."])]
    return {
        "text": theorem_text(statement, full=True),
        "latex": latex.written(page, "x", fragment=True),
        "markdown": markdown.written(page),
        "notebook": theorem_latex(statement),
    }


def shorter(items):
    """The list without each one of its items."""
    items, half = list(items), LONGEST_LIST // 2
    for i in dict.fromkeys([*range(len(items))[:half], *range(len(items))[-half:]]):
        yield items[:i] + items[i + 1 :]


def changed(items, field):
    """The list, with one item that has lost one entry of this field."""
    for i, item in list(enumerate(items))[:2]:
        for rest in shorter(getattr(item, field)):
            yield [*items[:i], replace(item, **{field: rest}), *items[i + 1 :]]


def weakened(statement):
    """The statement without each one of its hypotheses."""
    for field in ("facts", "steps", "region", "symbols", "notes"):
        yield from (replace(statement, **{field: r}) for r in shorter(getattr(statement, field)))
    yield from (replace(statement, steps=rest) for rest in changed(statement.steps, "facts"))
    members = statement.members
    for rest in (*changed(members, "facts"), *changed(members, "classes")):
        yield replace(statement, members=rest)
    for i, member in enumerate(members):
        for classes in changed(member.classes, "rules"):
            rest = [*members[:i], replace(member, classes=classes), *members[i + 1 :]]
            yield replace(statement, members=rest)
    for field in ("solution", "sequence"):
        if getattr(statement, field) is not None:
            yield replace(statement, **{field: None})


def assert_every_format_has_every_hypothesis(statement):
    whole, count = formats(statement), 0
    for count, weaker in enumerate(weakened(statement), 1):  # noqa: B007
        for language, text in formats(weaker).items():
            assert text != whole[language], language
    assert count


def stated(path):
    document = parse_document(path.read_bytes())
    if "recurrence" in document:
        return from_theorem(pk.check(path)._theorem)
    return statement_of(*files.decode(document["statement"], document["version"].value), None, None)


def one_of_each_kind(paths):
    """A folder of certificates has one method for many n, so its smallest file stands for it."""
    kinds = {}
    for path in sorted(paths, key=lambda path: path.stat().st_size):
        is_sweep = path.parents[1].name == "certificates" and path.stem.startswith("n")
        kinds.setdefault(path.parent if is_sweep else path, path)
    return sorted(kinds.values())


@pytest.mark.parametrize(
    "path", [*one_of_each_kind(STORED), ZERO_VALUES], ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_stored_theorems(path):
    assert_every_format_has_every_hypothesis(stated(path))


class Captured(Exception):
    pass


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_the_gallery(path, monkeypatch):
    problems = []

    def capture(problem):
        problems.append(problem)
        raise Captured

    monkeypatch.setattr(pk, "verify", capture)
    with suppress(Captured):
        runpy.run_path(str(path), run_name="__main__")
    program = problems[0].program()
    statement = statement_of(None, program, None, None)
    signs = [getattr(fact, "sign", "matrix") for fact in statement.facts]
    inequalities = sum(not item.equality for item in program.assumptions.values())
    assert (signs.count(">="), signs.count("matrix")) == (
        inequalities,
        len(program.assumed_matrices),
    )
    assert [member.kind for member in statement.members] == [g.kind for g in program.graphs]
    assert_every_format_has_every_hypothesis(statement)


def printed(certificate):
    """All that a user can get, without spaces and braces."""
    texts = str(certificate), certificate.to_latex(), certificate.to_markdown()
    texts = [text.partition("Then")[0] for text in (*texts, certificate._repr_latex_())]
    return [re.sub(r"[\s{}]", "", text).replace(r"_\star", "*") for text in texts]


def test_values_that_a_file_sets_to_zero_are_hypotheses():
    for text in printed(pk.check(ZERO_VALUES)):
        assert "f(x_0)=0" in text and "f(x*)=0" in text


def test_values_that_a_file_ties_together_are_hypotheses(tmp_path):
    document = json.loads(ZERO_VALUES.read_text())
    document["statement"]["values"] = 1
    for sample in document["statement"]["operators"]["f"]["samples"]:
        sample["f"] = {"0": "1"}
    (tmp_path / "c.json").write_text(json.dumps(document))
    for text in printed(pk.check(tmp_path / "c.json")):
        assert "f(x_0)=f(x*)" in text


def test_an_indicator_for_the_one_file_checker_keeps_its_hypotheses(cli, tmp_path):
    pep = pk.Problem()
    h = pep.declare(pk.Indicator(), "h")
    x, y = pep.point(), pep.point()
    pep.assume(pk.norm2(x - y) <= 1)
    pep.maximize(pk.norm2(h.prox(x, 1) - h.prox(y, 1)))
    pk.verify(pep).certificate.save(tmp_path / "c.json")
    assert cli("standalone", tmp_path / "c.json", "--out", tmp_path / "full.json")[0] == 0
    certificate = pk.check(tmp_path / "full.json")
    (member,) = certificate._statement.members
    has_values = any(isinstance(f, tree.Sampled) and f.value is not None for f in member.facts)
    for text in printed(certificate):
        assert len(re.findall(r"h\([^()]*\)=0", text)) == (2 if has_values else 0)
        assert has_values == ("p.f" in text or "f_p" in text)


def two_points(first, second):
    pep = pk.Problem()
    x, y = pep.point(), pep.point()
    pep.points |= {first: x, second: y}
    pep.assume(pk.norm2(x) <= 1)
    pep.maximize(pk.norm2(y))
    return formats(statement_of(None, pep.program(), None, None))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("x", "\N{CYRILLIC SMALL LETTER HA}"),
        ("o", "\N{GREEK SMALL LETTER OMICRON}"),
        ("x", "\N{MATHEMATICAL ITALIC SMALL X}"),
        ("\N{GREEK SMALL LETTER MU}", "\N{MICRO SIGN}"),
        ("\N{LATIN SMALL LETTER E WITH ACUTE}", "e\N{COMBINING ACUTE ACCENT}"),
        ("alpha", "\N{GREEK SMALL LETTER ALPHA}"),
        ("x_0", "x0"),
        ("x*", "x_star"),
    ],
)
def test_names_that_look_alike_are_printed_apart(first, second):
    for text in two_points(first, second).values():
        assert "'" in text
        assert second.isascii() or second == "\N{GREEK SMALL LETTER ALPHA}" or second not in text


def test_an_initial_error_that_may_be_negative_is_not_scaled():
    """From `measure <= tau` where `initial <= 1`, nothing follows for `tau * initial < 0`."""

    @pk.algorithm({"f": pk.Smooth(1)})
    def descent(f, k, x):
        return x - f.gradient(x)

    method = pk.method(descent, 1, measure="value", initial="value")
    text = theorem_text(statement_of(method, method.problem().program(), None, None))
    assert "f(x_0) - f(x*) <= 1," in text and "tau *" not in text
    assert "stationary point" in text and "minimiser" not in text
