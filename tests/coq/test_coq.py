"""Coq accepts what is exported, can meet its hypotheses, and says no to an altered statement."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import pytest

import pepkit as pk
from pepkit.coq import library
from pepkit.coq.signs import Signs
from pepkit.kernel.ratio import SYMBOLS, variable

HERE = Path(__file__).parent
DATA, CERTIFICATES = HERE.parent / "data", HERE.parents[1] / "certificates"
LIBRARY = "Space", "Classes", "Checker", "Lemmas"
OPENING = f"""From Coq Require Import Arith ZArith Reals List Lra Lia.
From Pepkit Require Import {" ".join(LIBRARY)}. Import ListNotations. Open Scope R_scope.
"""
OF_THE_REALS = {
    "ClassicalDedekindReals.sig_forall_dec",
    "ClassicalDedekindReals.sig_not_dec",
    "FunctionalExtensionality.functional_extensionality_dep",
}

HALPERN, DESCENT = DATA / "rate-1/ohm.json", DATA / "rate-2/gradient-descent.json"
KM, FISTA = CERTIFICATES / "km-optimised/n3-gamma1.json", CERTIFICATES / "fista/all-L1-mu0.json"


@pytest.fixture(scope="module")
def coqc(tmp_path_factory):
    """coqc(text) compiles it. Under CI a missing Coq is a failure."""
    if not shutil.which("coqc") and "CI" not in os.environ:
        pytest.skip("coqc is not installed, so no Coq export was compiled")
    folder = tmp_path_factory.mktemp("coq")

    def run(text, name="Proof"):
        (folder / f"{name}.v").write_text(text)
        command = ["coqc", "-Q", ".", "Pepkit", f"{name}.v"]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)

    return run


@pytest.fixture(scope="module")
def quickly(coqc):
    """Compiles an export against the library's own files, which saves most of the time."""
    for name in LIBRARY:
        done = coqc((Path(library.__file__).parent / f"library/{name}.v").read_text(), name)
        assert done.returncode == 0, done.stderr

    def run(text, more=""):
        statement = re.search(r"^Section Statement.*?^End Statement\.", text, re.M | re.S)[0]
        proof = text[text.index("\nDefinition argument1_") : text.index("Print Assumptions")]
        return coqc(f"{OPENING}{statement}\n{proof}\n{more}")

    return run


def exported(path):
    return pk.check(path).to_coq()


def accepted(done):
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("path", [HALPERN, FISTA, DATA / "format-2/statement-linear.json"])
def test_the_file_stands_alone_and_assumes_only_the_real_numbers(coqc, cli, tmp_path, path):
    assert cli("export", path, "--out", tmp_path / "Rate.v") == (0, "", "")
    text = (tmp_path / "Rate.v").read_text()
    assert text.endswith("\nPrint Assumptions rate.\n")
    assert re.findall(r"Require", text) == ["Require"] and "From Coq Require" in text
    assert not re.search(r"Admitted|admit|Axiom|Parameter|Unset", text)
    accepted(done := coqc(text))
    assert set(re.findall(r"^(\w[\w.]*)(?= :|\n +:)", done.stdout, re.M)) <= OF_THE_REALS
    assert "sig_forall_dec" in done.stdout


def test_the_statement_is_the_textbooks():
    assert exported(DESCENT).split("Prop :=\n")[1].split("\nEnd Statement")[0] == (
        """\
  forall (E : space) (h : R) (f : E -> R) (grad_f : E -> E) (x_star : E) (x : nat -> E),
  0 < h ->
  h <= 1 ->
  smooth_convex 1 f grad_f ->
  minimiser f x_star ->
  (forall k, (1 <= k)%nat ->
     (x[k] = x[k-1] - h * grad_f x[k-1])%V) ->
  forall n, (1 <= n)%nat ->
  f x[n] - f x_star <= 1 / (4 * INR n * h + 2) * norm2 (x[0] - x_star)."""
    )


STORED = [
    *sorted(DATA.glob("rate-[12]/*.json")),
    *(CERTIFICATES / name for name in ("oc-halpern/all-gamma.json", "km/n10-gamma20_19.json")),
    *(CERTIFICATES / f"{name}.json" for name in ("inexact-descent/all-e-mu", "os-ppm/n5-mu1")),
    *(DATA / f"format-1/{name}.json" for name in ("own-class", "problem", "rounded")),
    *(DATA / f"format-1/method-{name}.json" for name in ("davis-yin", "fista", "ogm-g", "eag")),
    *(DATA / f"format-2/statement-{name}.json" for name in ("phases", "subgradient", "choices")),
    *(
        DATA / f"format-3/class-{name}.json"
        for name in ("intersection", "smooth-weakly-convex", "bounded-strongly-convex")
    ),
    *sorted(HERE.glob("certificates/*.json")),
]


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_certificate_compiles(quickly, path):
    accepted(quickly(exported(path)))


@dataclass(frozen=True)
class Coercive(pk.OperatorClass):
    mu: Fraction

    def inequality(self, p, q):
        return pk.inner(p.u - q.u - self.mu * (p.x - q.x), p.x - q.x) >= 0


@pk.algorithm({"A": Coercive("1/2"), "T": pk.Averaged("1/3") & pk.Monotone()})
def own_class(A, T, k, x):
    return A.resolvent(x - T(x))


@pk.algorithm({"f": pk.Smooth(1), "C": pk.Indicator()}, solution="minimiser")
def nonconvex(f, C, k, x):
    return C.prox(x - f.gradient(x) / 2)


@nonconvex.measure
def stride(f, C, k, x):
    return pk.norm2(nonconvex(f, C, k, x) - x)


@nonconvex.initial
def gap(f, C, x, star):
    return f.value(x) + C.value(x) - f.value(star)


@pk.algorithm({"f": pk.SmoothConvex(1, "1/10")})
def line_search(f, k, x):
    return f.line_search(x, f.gradient(x))


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (own_class, {}),
        (nonconvex, {"iterate": "best"}),
        (line_search, {"measure": "value"}),
        ("proximal-point", {"iterate": "best"}),
        ("chambolle-pock", {"iterate": "best"}),
    ],
)
def test_a_fresh_bound_at_one_n_compiles(quickly, method, options):
    accepted(quickly(pk.verify(method, 2, **options).certificate.to_coq()))


def test_a_file_for_referees_has_only_own_classes_and_compiles(quickly, cli, tmp_path):
    assert cli("standalone", DATA / "format-1/function.json", "--out", tmp_path / "a.json")[0] == 0
    accepted(quickly(exported(tmp_path / "a.json")))


@dataclass(frozen=True)
class Separated(pk.OperatorClass):
    def inequality(self, p, q):
        return pk.norm2(p.u - q.u) >= 1


def test_a_rule_that_no_sample_meets_with_itself_is_refused():
    """Stated for any two samples, it would make the theorem vacuous."""
    pep = pk.Problem()
    A, x = pep.declare(Separated(), "A"), pep.point()
    pep.maximize(-pk.norm2(A(x) - A(pep.point())))
    with pytest.raises(pk.InputError, match="a sample and itself"):
        pk.verify(pep).certificate.to_coq()


def test_a_weaker_claim_is_stated_and_proved(quickly):
    found = pk.verify("gradient-descent", 2, measure="gradient", initial="value")
    text = found.certificate.to_coq(claim="1/2")
    assert "<= 1/2 * (f x[0] - f x_star)." in text
    accepted(quickly(text))


@pytest.mark.parametrize("top", [["12", "-7", "1"], ["401", "-40", "1"]])
def test_a_weight_may_dip_between_whole_steps_or_nearly_vanish(quickly, tmp_path, top):
    """The slack of a contraction lets its multiplier be 1 + top(k) / (500 k^2)."""
    over = [*top[:2], str(int(top[2]) + 500)]
    distance = {"products": [{"weight": "1", "left": {"y[k]": "1", "*": "-1"}}], "values": {}}
    document = json.loads(HALPERN.read_text())
    recurrence = document["recurrence"]
    recurrence["operators"]["T"]["parameters"]["L"] = "1/2"
    recurrence["step"]["state"]["y"] = {"w.u[k]": "1"}
    recurrence["measure"] = recurrence["initial"]
    weight = {"over": over, "under": ["0", "0", "500"]}
    document["bound"] = {"decay": "1/2", "ratio": "1"}
    document["proof"] = {"start": 0, "history": 0, "constant": "1", "V": distance}
    document["proof"]["multipliers"] = {"V decrease": {"w[k], T*": weight}}
    (tmp_path / "dip.json").write_text(json.dumps(document))
    text = exported(tmp_path / "dip.json")
    assert ("Nat.eq_dec k 2" if top[0] == "12" else "(Cases") in text
    accepted(quickly(text))


@pytest.mark.parametrize(
    ("path", "instance"),
    [
        (HALPERN, "halpern"),
        (DESCENT, "descent"),
        (DATA / "rate-2/contraction.json", "resolvent"),
        (FISTA, "fista"),
        (KM, "one_n"),
        (KM, "Members"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_hypotheses_can_be_met_on_the_real_line(quickly, path, instance):
    more = "".join((HERE / f"instances/{name}.v").read_text() for name in ("Line", instance))
    accepted(quickly(exported(path), more))


@pytest.mark.parametrize(
    ("path", "old", "new"),
    [
        (HALPERN, "4 / (INR", "3 / (INR"),
        (HALPERN, "INR k / (INR k + 1) * T", "INR k / (INR k + 2) * T"),
        (HALPERN, "lipschitz 1 T ->", "True ->"),
        (HALPERN, "lipschitz 1 T", "lipschitz 2 T"),
        (HALPERN, "  T y_star = y_star ->\n", ""),
        (HALPERN, "forall k, (1 <= k)%nat ->\n", "forall k, (2 <= k)%nat ->\n"),
        (DESCENT, "h <= 1 ->", "h <= 2 ->"),
        (DESCENT, "minimiser f x_star ->", "True ->"),
        (FISTA, "theta[0] = 1", "theta[0] = 2"),
        (FISTA, "subgradient h x[k] dh_x[k]", "True"),
        (KM, "27/64", "26/64"),
        (KM, "1 <= k <= 3", "1 <= k <= 2"),
        # A forger would change the proof's copy too. Then it is the checker that says no.
        (KM, ("27/64", "(Frac 27 64)"), ("26/64", "(Frac 26 64)")),
        (KM, ("1/2 * T", "(Frac 1 2) (VAtom 3)"), ("1/3 * T", "(Frac 1 3) (VAtom 3)")),
        (DESCENT, ("h <= 1 ->", "(Int 1)))"), ("h <= 2 ->", "(Int 2)))")),
    ],
    ids=lambda value: value.stem if isinstance(value, Path) else "",
)
def test_coq_says_no_to_an_altered_file(quickly, path, old, new):
    text = exported(path)
    for before, after in zip(old, new, strict=True) if isinstance(old, tuple) else [(old, new)]:
        assert before in text
        text = text.replace(before, after)
    done = quickly(text)
    assert done.returncode == 1 and "Error" in done.stderr and "Syntax error" not in done.stderr


@pytest.mark.parametrize(
    ("reason", "is_shown"),
    [
        ("Plus (Squared x) (Numeral 1)", True),
        ("Squared x", False),
        ("Numeral (-1)", False),
        ("Cancel x (Numeral 1) (Numeral 1)", False),
        ("Cancel x (Numeral 0) (Numeral 0)", False),
        ("Cases x 1 (Known 1) (Known 1)", False),
        ("Assumed x 0 (Numeral 1) 1 []", False),
    ],
)
def test_the_checker_takes_no_wrong_reason_for_a_positive_sign(coqc, quickly, reason, is_shown):
    shown = f"let x := Horner (Const 0) (Const 1) in snd (shown [] [] ({reason})%Z)"
    accepted(coqc(f"{OPENING}Goal ({shown}) = {str(is_shown).lower()}. reflexivity. Qed."))


def test_a_sign_that_the_certificate_does_not_need_is_searched_for(coqc, quickly):
    h, signs = variable(SYMBOLS[0]), Signs(SYMBOLS[:1])
    signs.assume(0, h, strict=True)
    weight = signs.weight((h**2 - h + 1) / (h + 2), strict=True)
    facts = "[Below (QScalar (Int 0)) (QScalar (Var 0))]"
    known = f"(learn {facts} [{'; '.join(signs.needed_by(weight))}] [])"
    goal = f"(is_positive {facts} {known} {weight})%Z = true".replace("@", "")
    accepted(coqc(f"{OPENING}Goal {goal}. reflexivity. Qed."))
    with pytest.raises(pk.InputError, match="sign of one of its coefficients"):
        signs.weight(h - 1)


@pytest.mark.parametrize(
    "names", [("forall", "R", "S"), ("inner", "conj", "μ"), ("E", "k_", "lipschitz")]
)
def test_any_names_become_safe_identifiers(quickly, tmp_path, names):
    text = (DATA / "rate-2/contraction.json").read_text()
    text = re.sub(r'(?<=")A(?=[*"])', names[0], re.sub(r'(?<=")x(?=[\["])', names[1], text))
    if names[2].isascii():
        text = re.sub(r'\bmu\b(?!":)', names[2], text)
    (tmp_path / "names.json").write_text(text)
    accepted(quickly(exported(tmp_path / "names.json")))


def test_a_users_text_cannot_close_a_comment(quickly):
    pep = pk.Problem()
    T = pep.declare(pk.Lipschitz(1), "T")
    star, x = pep.fixed_point(T), pep.point()
    pep.points |= {'*) Axiom oops : False. (* "': x, "1st Δ*": star}
    pep.assume(pk.norm2(x - star) <= 1)
    pep.maximize(pk.norm2(T(x) - x))
    text = pk.verify(pep).certificate.to_coq()
    assert "oops :" not in text and text.count("(*") == text.count("*)")
    accepted(quickly(text))


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        (DATA / "format-3/class-weak-minty.json", "WeakMinty(rho=-1/4) has no Coq definition"),
        (DATA / "format-2/proof-matrices.json", "a matrix is semidefinite"),
        (DATA / "format-2/proof-lemma.json", "to be tight"),
        (CERTIFICATES / "os-ppm/n101-mu0.json", "103 free vectors, which is past the limit of 64"),
        (CERTIFICATES / "os-ppm/n40-mu1_20.json", "past the limit of"),
    ],
)
def test_what_is_not_covered_is_refused_with_its_cause(cli, tmp_path, path, cause):
    status, out, err = cli("export", path, "--out", tmp_path / "Rate.v")
    assert (status, out) == (2, "") and cause in err and err.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_divergence_is_refused():
    with pytest.raises(pk.InputError, match="proves that a method diverges"):
        pk.rate("gradient-descent", step=3).certificate.to_coq()


def test_the_command_chooses_the_format(cli, tmp_path):
    assert cli("export", HALPERN, "--format", "coq") == (0, exported(HALPERN), "")
    assert "for LaTeX, not Coq" in cli("export", HALPERN, "--format", "coq", "--fragment")[2]
    assert "at one n" in cli("export", HALPERN, "--format", "coq", "--claim", "5/n")[2]
    assert "not the claim" in cli("export", KM, "--format", "coq", "--claim", "1/3")[2]
    status, _, err = cli("export", HALPERN, "--out", tmp_path / "my-proof.v")
    assert status == 0 and "coqc takes only a name of letters" in err
