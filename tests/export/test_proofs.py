"""The exported proof is read back as a reader would read it, and evaluated in exact numbers."""

import hashlib
import os
import random
import re
import shutil
import subprocess
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import pepkit as pk
from pepkit.certify import short_proofs
from pepkit.errors import LimitError
from pepkit.export.shortening import shortened
from pepkit.kernel.linear import sparse
from pepkit.kernel.semidefinite import is_semidefinite
from pepkit.rationals import exact, to_fraction
from pepkit.report import rest
from pepkit.theorem.naming import Naming
from pepkit.theorem.printers.tex import TeX

CASES = {
    "os-ppm": {"n": 4, "mu": "1/10"},
    "oc-halpern": {"n": 33, "gamma": "20/19"},
    "picard": {"n": 3, "gamma": "2"},
    "km": {"n": 3, "gamma": "11/10", "steps": "1/3, 1/2, 3/4"},
    "ppm": {"n": 3, "steps": "k"},
    "gradient-descent": {"n": 2, "mu": "1/10"},
    "ogm-g": {"n": 2},
    "fista": {"n": 2},
    "douglas-rachford": {"mu": 1, "beta": 1},
    "extragradient": {"n": 1, "steps": "1/2"},
}
LONG = "oc-halpern", "ogm-g"  # whose numbers only the full export prints
RNG = random.Random(0)
ODD_NAME = '\\end{x}$%&#^_~<b>`|"é\N{GREEK SMALL LETTER ALPHA}中'
FORMAT_2 = Path(__file__).parents[1] / "data/format-2"
NUMBER = r"\d+(?:\.\d+)?"


@cache
def certified(name):
    return pk.verify(name, **CASES[name]).certificate


@cache
def exported(name):
    return certified(name).to_markdown(full=name in LONG)


def random_vector(rng):
    return np.array([Fraction(rng.randint(-99, 99), rng.randint(1, 9)) for _ in range(3)])


def formulas(markdown):
    """The displayed formulas, with their continuations joined to them."""
    found = []
    for body in re.findall(r"\$\$\n(.*?)\n\$\$", markdown, re.DOTALL):
        if "matrix" not in body:
            body = re.sub(r"\\(begin|end)\{aligned\}|\\\\\n|& (\\quad )?|\{\}", "", body)
        body = body.strip().rstrip(",.")
        if body[0] in "+=":
            found[-1] += f" {body}"
        else:
            found.append(body)
    return found


def evaluate(source, symbols):
    """The value of a formula, by translating it to Python."""
    keys = sorted((key for key in symbols if key in source), key=len, reverse=True)
    if keys:
        pattern = rf"(?<![A-Za-z\\])(?:{'|'.join(map(re.escape, keys))})"
        source = re.sub(pattern, lambda m: f"V{'i' * keys.index(m[0])}", source)
    for pattern, replacement in [
        (r"\\Bigl\\Vert|\\lVert", "norm2("),
        (r"\\Bigr\\Vert\^2|\\rVert\^2|(\\Bigr)?\\rangle", ")"),
        (r"(\\Bigl)?\\langle", "inner("),
        (r"\\frac\{(\d+)\}\{(\d+)\}", r"(\1/\2)"),
        (rf"({NUMBER})\\cdot 10\^\{{(-?\d+)\}}", r"(\1*10**\2)"),
        (rf"(?<![\w.]){NUMBER}", r"F('\g<0>')"),
        (r"\\,", "*"),
        (r"\\;", ""),
    ]:
        source = re.sub(pattern, replacement, source)
    names = {f"V{'i' * i}": symbols[key] for i, key in enumerate(keys)}
    return eval(source, names | {"F": Fraction, "inner": np.dot, "norm2": lambda v: np.dot(v, v)})


def constants(markdown):
    pattern = r"\$(\\kappa_\{\d+\}) = [^$]*\$ is exactly\n\n```text\n(.*?)```"
    found = re.findall(pattern, markdown, re.DOTALL)
    return {symbol: Fraction(digits.replace("\n", "")) for symbol, digits in found}


def matrix_form(section, lines, symbols):
    """S from its printed matrix, which must be semidefinite."""
    if "matrix}" in lines[0]:
        rows = [
            row.split("&") for row in lines[0].split("matrix}")[1].split("\\end")[0].split("\\\\")
        ]
    else:
        rows = [line.split(" = ")[1].split(r",\quad") for line in lines]
    rows = [[evaluate(entry.strip()[1:-1], {}) for entry in row] for row in rows]
    Q = np.array([[rows[max(i, j)][min(i, j)] for j in range(len(rows))] for i in range(len(rows))])
    assert all(row == list(Q[i, : len(row)]) for i, row in enumerate(rows))
    assert is_semidefinite([sparse(map(exact, row)) for row in Q])
    scale, listed = re.search(r"S = (.*?)\\sum.*\$e_i\$ are (.*?), and", section).groups()
    e = np.array([evaluate(symbol, symbols) for symbol in re.findall(r"\$(.*?)\$", listed)])
    return evaluate(scale or "1", {}) * (Q * (e @ e.T)).sum()


def common_form(line, section, identity, symbols):
    """The inequalities of the identity that a form with p and q stands for."""
    name, body = line.split(" = ")
    after = section.partition(name)[2]
    if "b_{p}" in body or "b_{q}" in body:
        table = next(text for text in formulas(after.partition("$$")[2]) if "\\colon" in text)
        entries = re.findall(r"(\S+) ?\\colon \((.*?)\)(?:,\\quad|$)", table)
        samples = {label: row.split(", ") for label, row in entries}
    elif exception := re.match(r"(?:(?!\n\n[A-Z]).)*where \$([^$]*) = ([^$]*)\$", after, re.S):
        symbols = symbols | {exception[1]: evaluate(exception[2], symbols) + 0 * random_vector(RNG)}
    found = {}
    for key, p, q in re.findall(
        rf"({re.escape(name[:-6])}_\{{(.*?) ?,(.*?) ?\}}(?= [+-]|$))", identity
    ):
        p, q = (re.sub(r"\\text\{(.*)\}", r"\1", label) for label in (p, q))
        text = body.replace("_{p}", f"_{{{p}}}").replace("_{q}", f"_{{{q}}}")
        if "b_{p}" in body or "b_{q}" in body:
            text = body
            rows = [samples.get(label) or samples[rf"\text{{{label}}}"] for label in (p, q)]
            for letter, row in zip("pq", rows, strict=True):
                for part, symbol in zip("abf", row, strict=False):
                    zero = symbol == "0" and part != "f"
                    text = text.replace(f"{part}_{{{letter}}}", "O" if zero else symbol)
        found[key] = evaluate(text, symbols | {"O": 0 * random_vector(RNG)})
    return found


def sides(markdown, symbols):
    """The two sides of the printed identity."""
    symbols = symbols | constants(markdown)
    section = markdown.split("## Proof of the upper bound")[1].split("\n## ")[0]
    before, after = section.split("expanding gives")
    identity, *rest = formulas(after)
    for line in (re.sub(r"(\\ge|=) 0$", "", line) for line in formulas(before)):
        if "_{p,q}" in line:
            symbols |= common_form(line, section, identity, symbols)
        elif "\\colon" not in line:
            name, body = line.split(" = ")
            symbols[name] = evaluate(body, symbols)
    if "Q_{ij}" in after:
        symbols["S"] = matrix_form(after, rest, symbols)
    elif rest:
        assert re.fullmatch(r"[^-]*", re.sub(r"\\(Bigl\\|l)Vert.*?\^2|\^\{-", "", rest[0]))
        symbols["S"] = evaluate(rest[0].removeprefix("S = "), symbols)
    left, right = identity.split(" = ")
    assert " - " not in re.sub(r"- \S+ H_\S+", "", right), "only an equality may be subtracted"
    return evaluate(left, symbols), evaluate(right, symbols)


def random_run(method):
    """Every symbol of the method's proof, for random answers of its operators."""
    rng, problem = random.Random(0), method.problem()
    program = problem.program()
    free = [random_vector(rng) for _ in range(program.dimension)]
    values = [Fraction(rng.randint(-99, 99)) for _ in range(program.value_count)]

    def at(point):
        return sum((to_fraction(c) * free[i] for i, c in point.vector.items()), 0 * free[0])

    naming, printer = Naming(program, of_method=True), TeX(str)
    named = [*naming.points, *(item for pair in naming.samples.values() for item in pair)]
    symbols = {printer.math(item.term): at(item) for item in named if item.term != 0}
    for p, value in naming.sample_values.items():
        if p.f.values:
            symbols[printer.math(value)] = values[min(p.f.values)]
    return symbols


@pytest.mark.parametrize("name", CASES)
def test_the_printed_identity_is_true(name):
    certificate = certified(name)
    markdown = exported(name)
    left, right = sides(markdown, random_run(certificate.method))
    assert left == right != 0
    assert not re.search(r"\bp_\{", markdown.partition("## Proof")[2].partition("## The")[0])


def test_the_identity_holds_on_the_papers_recursion_and_a_changed_one_does_not():
    rng, n, gamma = random.Random(1), 3, Fraction(11, 10)
    y = y0 = random_vector(rng)
    symbols = {r"y_{\star}": random_vector(rng)}
    for k in range(n + 1):
        image, phi = random_vector(rng), sum(gamma ** (2 * i) for i in range(k + 2))
        symbols |= {f"y_{{{k}}}": y, f"Ty_{{{k}}}": image}
        y = y0 / phi + (1 - 1 / phi) * image
    markdown = pk.verify("oc-halpern", n=n, gamma=gamma).certificate.to_markdown()
    rate = ((1 + 1 / gamma) / sum(gamma**k for k in range(n + 1))) ** 2
    distance, residual = y0 - symbols[r"y_{\star}"], symbols["y_{3}"] - symbols["Ty_{3}"]
    expected = rate * distance.dot(distance) - residual.dot(residual)
    assert sides(markdown, symbols) == (expected, expected)
    left, right = sides(markdown.replace(r"\frac{100}{121}", r"\frac{101}{121}", 1), symbols)
    assert left != right


def test_os_ppm_has_one_square_of_three_terms():
    markdown = pk.verify("os-ppm", n=12, mu="1/2").certificate.to_markdown(full=True)
    (square,) = [line for line in formulas(markdown) if line.startswith("S = ")]
    assert square.count("^2") == 1
    assert set(re.findall(r"x_\{(.*?)\}", square)) == {"0", "12", r"\star"}


@dataclass(frozen=True)
class Own(pk.OperatorClass):
    def inequality(self, p, q):
        return pk.inner(p.u - q.u, p.x - q.x) >= pk.norm2(p.u - q.u) / 3


def own_problem(name="A", label=None):
    pep = pk.Problem()
    A = pep.declare(Own(), name)
    x_star, x0 = pep.zero_of(A), pep.point()
    pep.assume(pk.norm2(x0 - x_star) == 2, label)
    g0 = A(x0, label=label)
    g1 = A(x0 - g0 / 2)
    pep.maximize(pk.norm2(g0), pk.norm2(g1) + 1)
    return pep


def test_a_users_proof_follows_from_its_own_statement(tmp_path):
    pk.verify(own_problem()).certificate.save(tmp_path / "own.json")
    markdown = pk.check(tmp_path / "own.json").to_markdown()
    rng = random.Random(2)
    symbols = {s: random_vector(rng) for s in re.findall(r"[xup]_\{.*?\}", markdown)}
    for line in formulas(markdown.split("any points such that")[1].split("Then")[0]):
        if match := re.fullmatch(r"([xu]_\{[^}]*\}) = (.*)", line):
            symbols[match[1]] = evaluate(match[2], symbols) + 0 * symbols[match[1]]
    left, right = sides(markdown, symbols)
    assert left == right != 0


def named_problem():
    pep = pk.Problem()
    A = pep.declare(pk.Cocoercive(1), "A")
    best, start = pep.zero_of(A), pep.point()
    middle = start - A(start)
    pep.points |= {"z": best, "a0": start, "a1": middle, "a2": middle - A(middle) / 2}
    pep.assume(pk.norm2(start - best) <= 1)
    pep.maximize(pk.norm2(A(pep.points["a2"])))
    return pep


def test_a_proof_in_named_points_follows_from_its_own_statement():
    markdown, rng = pk.verify(named_problem()).certificate.to_markdown(), random.Random(3)
    free = ["z", "a_{0}", *(f"A(a_{{{i}}})" for i in range(3))]
    symbols = {symbol: random_vector(rng) for symbol in free}
    for line in formulas(markdown.split("any points such that")[1].split("Then")[0])[:-1]:
        name, body = line.split(" = ")
        symbols[name] = evaluate(body, symbols)
    assert (symbols["a_{1}"] == symbols["a_{0}"] - symbols["A(a_{0})"]).all()
    left, right = sides(markdown, symbols)
    assert left == right != 0


@pk.algorithm("smooth-convex")
def two_stage(f, k, x, x_old):
    return x - f.gradient(x - f.gradient(x) / 2) / (k + 1) + (x - x_old) / 5, x


def test_an_algorithms_identity_is_true():
    certificate = pk.verify(two_stage, n=2).certificate
    left, right = sides(certificate.to_markdown(), random_run(certificate.method))
    assert left == right != 0


def with_a_lemma():
    """An error that is forced to vanish leaves no room, so the exact proof says so first."""
    pep = pk.Problem()
    x, error = (pep.point() - pep.point() for _ in range(2))
    pep.assume(pk.norm2(x) <= 1)
    pep.assume(pk.norm2(error) <= 0, "exact")
    pep.maximize(pk.inner(x, x + error))
    return pk.verify(pep, tol=0).certificate


def test_a_proof_states_its_lemmas_and_matrices():
    markdown = with_a_lemma().to_markdown()
    assert re.search(r"Lemma 1.*H_\{\\text\{exact\}\}.*squares of the lemmas", markdown, re.S)
    assert r"\tau \le 1$" in markdown
    markdown = pk.check(FORMAT_2 / "statement-linear.json").to_markdown(full=True)
    assert "(M.norm) is positive semidefinite by its class" in markdown
    assert r"\langle W^{(1)}, P^{(1)}\rangle" in markdown
    assert r"{M}^{T}(y_{0}) =" in markdown


def test_past_a_page_the_proof_is_the_certificate(cli, tmp_path, monkeypatch):
    certificate = certified("oc-halpern")
    certificate.save(path := tmp_path / "long.json")
    digest = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    short = cli("export", path)[1]
    assert f"the certificate `long.json`, whose SHA-256 hash begins with `{digest}`" in short
    assert digest in certificate.to_markdown() and "I^" not in short and len(short) < 1500
    monkeypatch.setattr(rest, "FULL_DIGITS", 50)
    with pytest.raises(LimitError, match="without full"):
        certificate.to_latex(full=True)


def test_a_rounded_proof_has_short_numbers_and_full_prints_its_squares():
    certificate, markdown = certified("km"), exported("km")
    assert max(map(len, re.findall(r"[0-9]+", markdown))) <= 14 and "kappa" not in markdown
    stated = Fraction(re.search(rf"\\tau \\le ({NUMBER})\.\n", markdown)[1])
    assert certificate.lower <= stated <= certificate.upper + Fraction(1, 10**10)
    full = certificate.to_markdown(full=True)
    left, right = sides(full, random_run(certificate.method))
    assert left == right and "sum of 5 squares" in full


@pytest.mark.parametrize("n", [2, 4])
def test_gradient_descent_gets_its_exact_rate_from_two_inequalities_a_step(n):
    """Drori and Teboulle's rate, from a certificate that only encloses it."""
    certificate = pk.verify("gradient-descent", n=n).certificate
    assert not certificate.exact and len(certificate.multipliers) > 2 * n + 2
    markdown = certificate.to_markdown()
    assert rf"\tau = \frac{{1}}{{{4 * n + 2}}}" in markdown and "take the run" in markdown
    identity = formulas(markdown.split("expanding gives")[1])[0]
    assert identity.count("I^") == 2 * n + 1
    left, right = sides(markdown, random_run(certificate.method))
    assert left == right


def test_a_potential_that_does_not_grow_gets_short_weights():
    pep = pk.Problem()
    f = pep.declare(pk.SmoothConvex(1), "f")
    best, x = pep.zero_of(f), pep.point()
    y = x - f.gradient(x)
    after, before = (
        k * (f.value(z) - f.value(best)) + pk.norm2(z - best) / 2 for k, z in ((11, y), (10, x))
    )
    pep.maximize(after - before)
    short = shortened(pk.verify(pep).certificate)
    assert short.upper == 0 and all(100 % y.denominator == 0 for y in short.multipliers.values())


def test_bounds_that_agree_to_many_digits_keep_them():
    certificate = pk.verify("km", **CASES["km"], tol="1e-20").certificate
    low, high = re.search(
        rf"({NUMBER}) \\le \\tau \\le ({NUMBER})", certificate.to_markdown()
    ).groups()
    assert 0 <= Fraction(high) - Fraction(low) < Fraction(1, 10**19)


def test_no_inequality_of_an_exported_proof_can_be_dropped():
    options = {"n": 3, "steps": "1/(k+2)"}
    certificate = pk.verify("halpern", **options).certificate
    used = {name for name in shortened(certificate).multipliers if name != "initial"}
    assert len(used) < len(certificate.multipliers) - 1
    for name in used:
        without = pk.verify("halpern", **options, inequalities=used - {name}).upper
        assert without is None or without > certificate.upper


def test_a_weaker_claim_is_stated_and_has_a_shorter_proof():
    certificate = certified("km")
    markdown = certificate.to_markdown(claim="1/n")
    assert r"\tau \le \frac{1}{3}." in markdown
    short, long = (formulas(text.split("gives")[1])[0] for text in (markdown, exported("km")))
    assert short.count("I^") < long.count("I^") and not re.search("[0-9]{5}", short)
    left, right = sides(markdown, random_run(certificate.method))
    assert left == right
    assert Fraction(re.search(rf"Hence \$\\tau \\le ({NUMBER})", markdown)[1]) <= Fraction(1, 3)
    with pytest.raises(pk.InputError, match=r"proves only 0\.32599"):
        certificate.to_markdown(claim="0.3")


def test_a_shorter_proof_that_is_false_is_not_printed(monkeypatch):
    certificate = certified("km")
    monkeypatch.setattr(
        short_proofs, "without_lemmas", lambda _, found: ([], dict([max(found.items())]))
    )
    assert shortened(certificate).multipliers == certificate.multipliers


def test_the_printed_witness_attains_the_bound():
    certificate = certified("os-ppm")
    section = certificate.to_markdown().split("## The witness")[1].split("\n## ")[0]
    rows = dict(item.strip().split(" = ") for item in formulas(section)[0].split(r",\quad"))

    def read(symbol):
        entries = rows[symbol].removeprefix(r"\bigl(").removesuffix(r"\bigr)").split(",\\ ")
        return np.array([evaluate(entry.strip(), {}) for entry in entries])

    last, start = read(r"\tilde{A}x_{4}"), read(r"x_{0} - x_{\star}")
    w = read("w") if "w" in rows else 1
    assert sum(w * last**2) == certificate.lower * sum(w * start**2) != 0


needs_latex = pytest.mark.skipif(
    not shutil.which("pdflatex") and "CI" not in os.environ, reason="pdflatex is not installed"
)


def pages(source, folder):
    (folder / "proof.tex").write_text(source, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "proof.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Overfull" not in done.stdout
    return int(re.search(r"\((\d+) pages?", done.stdout)[1])


@needs_latex
@pytest.mark.parametrize(
    "make",
    [
        lambda: certified("oc-halpern"),
        lambda: certified("fista"),
        lambda: pk.verify("km", n=25, steps="1/2", gamma="21/20").certificate,
        lambda: pk.verify(own_problem(ODD_NAME, "a_1 $")).certificate,
        lambda: pk.verify(two_stage, n=2).certificate,
        lambda: pk.check(FORMAT_2 / "statement-problem.json"),
    ],
    ids=["long numbers", "functions", "large and rounded", "odd names", "algorithm", "matrix"],
)
def test_the_latex_compiles_and_fits_the_page(make, tmp_path):
    assert pages(make().to_latex(), tmp_path) <= 2


@needs_latex
def test_a_full_proof_compiles(tmp_path):
    assert 2 < pages(certified("oc-halpern").to_latex(full=True), tmp_path) <= 20


@needs_latex
def test_fragments_go_into_a_paper_and_can_be_referred_to(cli, tmp_path):
    certified("oc-halpern").save(odd := tmp_path / "a_b#--\N{GREEK SMALL LETTER ALPHA}.json")
    assert cli("export", odd, "--fragment", "--label", "long", "--out", tmp_path / "a.tex")[0] == 0
    (tmp_path / "b.tex").write_text(certified("km").to_latex(fragment=True))
    (tmp_path / "c.tex").write_text(pk.rate("ohm").certificate.to_latex(fragment=True))
    for own_theorems in ("", r"\newtheorem{theorem}{Theorem}[section]"):
        paper = rf"""\documentclass[11pt]{{article}}\usepackage{{amsmath,amssymb,amsthm}}
            {own_theorems}\begin{{document}}\input{{a}}\input{{b}}\input{{c}}\end{{document}}"""
        assert pages(paper, tmp_path) <= 4
    labels = re.findall(r"newlabel\{(.*?)\}", (tmp_path / "proof.aux").read_text())
    assert labels == ["thm:long", "thm:km-n3", "eq:km-n3", "thm:rate"]


def test_names_cannot_inject_markup():
    markdown = pk.verify(own_problem(ODD_NAME, "<i>`")).certificate.to_markdown()
    outside_code = re.sub(r"```text.*?```", "", markdown, flags=re.DOTALL)
    assert not re.search(r"<[a-z]|`|\\end\{x", outside_code)


def test_the_command_takes_the_format_from_the_suffix(cli, tmp_path):
    certificate, path = certified("os-ppm"), tmp_path / "c.json"
    certificate.save(path)
    assert cli("export", path) == (0, certificate.to_markdown(), "")
    assert cli("export", path, "--format", "latex")[1] == certificate.to_latex()
    for name, expected in ("p.TEX", certificate.to_latex()), ("p.md", certificate.to_markdown()):
        assert cli("export", path, "--out", tmp_path / name)[0] == 0
        assert (tmp_path / name).read_text() == expected


def test_the_command_refuses_and_loses_nothing(cli, tmp_path):
    path, out = tmp_path / "c.json", tmp_path / "p.tex"
    certified("os-ppm").save(path)
    good = path.read_text()
    status, _, error = cli("export", path, "--out", tmp_path / "p.pdf")
    assert status == 2 and "--format" in error
    status, _, error = cli("export", path, "--format", "latex", "--out", path)
    assert status == 2 and "overwrite" in error and path.read_text() == good
    for wrong in (["--label", "a}b"], ["--fragment", "--format", "markdown"], ["--claim", "x"]):
        assert cli("export", path, *wrong)[:2] == (2, "")
    out.write_text("mine")
    path.write_text(re.sub(r'"bound": "[^"]*"', '"bound": "1/1000000"', good, count=1))
    assert cli("export", path, "--out", out)[0] == 1
    assert out.read_text() == "mine"
