"""An exported theorem is the one that was checked, and its printed identities are true."""

import math
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from formula_reader import Run, cleaned

import pepkit as pk
from pepkit.methods.catalogue import CATALOGUE
from pepkit.theorem.one_n import statement_of
from pepkit.theorem.printers import markdown
from pepkit.theorem.printers.tex import TeX

ROOT = Path(__file__).parents[2]
FOR_ALL_N = sorted(ROOT.glob("tests/data/rate-*/*.json"))
NAME = r"(\\text\{\w+\}|\\[A-Za-z]+|[A-Za-z]'?)"
PARTS = re.compile(r"\$\$\n(.*?)\n\$\$|\$([^$]+)\$", re.DOTALL)


def formulas(text):
    """Each formula with the words before it. A display that goes on is joined to its start."""
    found, end = [], 0
    for match in PARTS.finditer(text):
        words, source = text[end : match.start()], cleaned(match[1] or match[2])
        if match[1] and not words.strip() and re.match(r"\\begin\{aligned\}\n& \\quad", match[1]):
            found[-1] = found[-1][0], f"{found[-1][1]} {source}"
        else:
            found.append((words, source))
        end = match.end()
    return found


def follow(run, text, n=None):
    """Take in the definitions, and yield each other equation with the first k that it is for."""
    first = last = 0
    for words, source in formulas(text):
        source = re.sub(r"\\text\{(,| for|by |as ).*", "", source).strip()
        left, *sides = source.split(" = ")
        if span := re.fullmatch(r"k (=|\\ge) (\d+)(?:, \\ldots, (\w+))?", source):
            first = last = int(span[2])
            last = math.inf if span[1] != "=" or span[3] == "n" else int(span[3] or last)
        elif not sides or left in ("n", r"\tau") or left in run.numbers:
            continue
        elif "largest root" in words:
            run.define_root(re.match(NAME, source.removeprefix("-"))[1], left)
        elif rule := re.fullmatch(r"I_\{(.*)\}\((.*)\)", left):
            run.rules["I", rule[1]] = rule[2].split(", "), sides[0].removesuffix(r" \ge 0")
        elif named := re.fullmatch(r"H_\{(\d+)\}", left):
            run.rules["H", named[1]] = sides[0].removesuffix(r" \ge 0")
        elif named := re.fullmatch(NAME + r"_\{([k0])\}", left):
            define(run, named[1], (first, last) if named[2] == "k" else (0, 0), sides[0])
        else:
            yield first, left, sides[0]


def define(run, name, span, source):
    if "," in source and r"\langle" not in source:  # a table
        for k, entry in enumerate(source.split(","), span[0]):
            run.define(name, k, k, entry)
    else:
        run.define(name, *span, source)


def start(text, recurrence):
    """A run in which the solution is one, at some values of the symbols."""
    kinds = recurrence.operators
    names = dict.fromkeys(
        re.findall(rf"\${NAME}\$ (?:be|is) (?!a real|real|a zero|a mini|any)", text)
    )
    operators = {A: kind.is_function for A, kind in zip(names, kinds.values(), strict=False)}
    linear = [A for A, kind in zip(names, kinds.values(), strict=False) if kind.linearity]
    symbols = re.search(r"\$([^$]*)\$ (?:be|is|are) (a )?real", text)
    values = [Fraction(3, 7), Fraction(2, 11), Fraction(5, 13)]
    letters = cleaned(symbols[1]).split(", ") if symbols else []
    run = Run(zip(letters, values, strict=False), operators, linear)
    for name, digits in re.findall(r"\\kappa_\{(\d+)\} =[^`]*```text\n(.*?)```", text, re.DOTALL):
        value = Fraction(digits.replace("\n", ""))
        run.rules[r"\kappa", name] = rf"\frac{{{value.numerator}}}{{{value.denominator}}}"
    star = run.indexed(recurrence.state[0], "*")
    *others, last = operators
    if recurrence.solution == "fixed-point":
        run.answer(last, star, star)
    elif recurrence.solution == "stated":
        for answer, A, point in re.findall(
            r"\$([^$]*) \\in (?:\\partial )?(\w)\(([^$]*star\})\)\$", text
        ):
            run.answer(A, run.value(cleaned(point)), run.value(cleaned(answer)))
    elif recurrence.solution != "none":
        rest = [
            run.answer(A, star, 0 * star if recurrence.solution == "each" else None) for A in others
        ]
        run.answer(last, star, -sum(rest, 0 * star))
    return run


def differences(text, recurrence):
    """Between the sides of each equation of the proof, at a step that it is stated for."""
    run = start(text, recurrence)
    for case in re.split(r"\*\*Case \d+", text.partition("## Constants")[0]):
        for first, left, right in list(follow(run, case)):
            if right != "0" or "V_" in left or "U_" in left or r"\star" in left:
                k = {"k": Fraction(first + 2)}
                yield np.max(np.abs(run.value(left, **k) - run.value(right, **k)))


@pytest.mark.parametrize("path", FOR_ALL_N, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_identities_of_a_proof_follow_from_its_printed_theorem(path):
    certificate = pk.check(path)
    found = list(differences(certificate.to_markdown(full=True), certificate._theorem.recurrence))
    assert found and max(found) < Fraction(1, 10**30)


@pytest.mark.parametrize(("old", "new"), [("k^{2}", "k^{3}"), (r"- \nabla", r"- 2\, \nabla")])
def test_the_reader_notices_another_weight_or_step(old, new):
    certificate = pk.check(ROOT / "tests/data/rate-1/gradient-descent.json")
    text = certificate.to_markdown().replace(old, new, 1)
    assert max(differences(text, certificate._theorem.recurrence)) > 0


class Oracle:
    """One of the reader's operators, as a method calls it."""

    def __init__(self, run, name):
        self.run, self.name = run, name

    def __call__(self, x):
        return self.run.answer(self.name, x)

    def resolvent(self, y, step=1):
        return self.run.resolvent(self.name, step, y)

    gradient, prox = __call__, resolvent


OPTIONS = {"mu": "1/9", "gamma": "11/10", "alpha": "2/3", "beta": "1/5", "relaxation": "3/2"}
NAMED = [name for name, own in CATALOGUE.items() if own.family != "primal-dual"]


@pytest.mark.parametrize("n", [2, 6])
@pytest.mark.parametrize("name", NAMED)
def test_a_named_methods_printed_recurrence_gives_its_iterates(name, n):
    definition = CATALOGUE[name]
    options = {key: value for key, value in OPTIONS.items() if key in definition.parameters}
    rows = [[Fraction(j, k + 2) for j in range(1, k + 1)] for k in range(1, n + 1)]
    steps = {"list": "1/(k+2)+(-1)^k/9", "matrix": rows}.get(definition.steps)
    method = pk.method(name, n, steps=steps, **options)
    statement = statement_of(method, method.problem().program(), None, None)
    exactly = TeX(lambda value: rf"\frac{{{value.p}}}{{{value.q}}}" if value.q > 1 else str(value))
    text = (
        markdown.written(exactly.statement(statement)).partition("In any")[2].partition("Then")[0]
    )
    operators = {A: kind.is_function for A, kind in method.recurrence.operators.items()}
    run, x = Run({}, operators), method.recurrence.state[0]
    for _, left, right in list(
        follow(
            run,
            re.sub(r"\$g_\{k\} \\in \\partial (\w)(\([^$]*)\$", r"$g_{k} = \\nabla \1\2$", text),
        )
    ):
        if re.fullmatch("[a-z]", left):
            run.numbers[left] = run.value(right)
    oracles = [Oracle(run, A) for A in operators]
    for k, expected in enumerate(method.iterates(oracles, run.indexed(x, 0)), 1):
        assert list(run.indexed(x, k)) == list(expected)
