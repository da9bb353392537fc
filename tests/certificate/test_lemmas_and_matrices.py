"""What version 2 adds to a proof, and the check behind `UnboundedError`, must be able to say no."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from editing import edit
from flint import fmpq

import pepkit as pk
from pepkit import inner, norm2
from pepkit.certificate.document import encode
from pepkit.kernel.bounds import Lemma, LowerProof, UpperProof, check_lower, check_upper
from pepkit.kernel.linear import sparse
from pepkit.kernel.unbounded import GramRun, check_unbounded

STORED = Path(__file__).parents[1] / "data/format-2"
ONE = fmpq(1)


def rows(*entries):
    return [sparse(map(fmpq, row)) for row in entries]


def stated(build):
    """The points are the vectors 1 and 2, and the number is the value 0."""
    pep = pk.Problem()
    origin = pep._space.origin
    pep.maximize(build(pep, pep.point() - origin, pep.point() - origin, pep.number()))
    return pep.program()


def vanishing(pep, x, y, t, room=0):
    pep.assume(norm2(x) <= room, "small")
    pep.assume(t >= 0, "above")
    pep.assume(t <= 0, "below")
    pep.assume(norm2(y) >= 0, "idle")
    return inner(x, y) + t


def multipliers(**given):
    return {name: fmpq(value) for name, value in given.items()}


LEMMA = Lemma(multipliers(small=1, above=1, below=1))
PROOF = UpperProof(fmpq(0), multipliers(above=-1), lemmas=[LEMMA])


def test_a_lemma_makes_a_vector_vanish_and_an_inequality_tight():
    check_upper(stated(vanishing), PROOF)


@pytest.mark.parametrize(
    ("lemmas", "cause"),
    [
        ([], "negative"),
        ([Lemma(multipliers(above=1, below=1))], "slack matrix"),
        ([Lemma(multipliers(small=1, above=0, below=0))], "negative"),
        ([Lemma(multipliers(small=1, above=1))], "lemma 1"),
        ([Lemma(multipliers(small=1, above=1, below=1, idle=1))], "lemma 1"),
        ([Lemma(multipliers(small=1, above=1, below=1, idle=-1))], "negative"),
        ([Lemma(multipliers(small=1, above=-1, below=-1)), LEMMA], "negative"),
    ],
)
def test_a_wrong_lemma_is_refused(lemmas, cause):
    with pytest.raises(pk.InvalidCertificate, match=cause):
        check_upper(stated(vanishing), replace(PROOF, lemmas=lemmas))


def test_a_vector_that_is_only_tiny_does_not_vanish():
    with pytest.raises(pk.InvalidCertificate, match="lemma 1"):
        check_upper(stated(lambda *parts: vanishing(*parts, room="1e-99")), PROOF)


def disc(pep, x, y, t, corner=1):
    pep.assume_psd([[corner, t], [t, 1]], "M")
    return 2 * t


def test_a_matrix_multiplier_must_be_semidefinite_and_of_the_right_order():
    def check(bound, W, name="M"):
        check_upper(stated(disc), UpperProof(fmpq(bound), {}, matrices={name: rows(*W)}))

    check(2, [[1], [-1, 1]])
    for arguments, cause in [
        ((1, [[1], [-1, 0]]), "not positive semidefinite"),
        ((1, [[1], [-1, 1]]), "above the stated"),
        ((4, [[2], [-2, 2]]), "do not cancel"),
        ((2, [[1], [-1, 1], [0, 0, 1]]), "no matrix of order 3"),
        ((2, [[1], [-1, 1]], "N"), "no matrix"),
    ]:
        with pytest.raises(pk.InvalidCertificate, match=cause):
            check(*arguments)


def test_a_lemma_narrows_a_matrix_to_its_face():
    program = stated(lambda *parts: disc(*parts, corner=0))
    proof = UpperProof(fmpq(0), {}, matrices={"M": rows([0], [-1, 0])})
    check_upper(program, replace(proof, lemmas=[Lemma({}, {"M": rows([1], [])})]))
    for lemmas in ([], [Lemma({}, {"M": rows([-1], [])})], [Lemma({}, {"M": rows([0], [0, -1])})]):
        with pytest.raises(pk.InvalidCertificate):
            check_upper(program, replace(proof, lemmas=lemmas))


def test_a_witness_must_keep_each_matrix_semidefinite():
    check_lower(stated(disc), LowerProof(fmpq(2), [], [{}] * 3, {0: ONE}))
    with pytest.raises(pk.InvalidCertificate, match="matrix 'M'"):
        check_lower(stated(disc), LowerProof(fmpq(2), [], [{}] * 3, {0: 1 + fmpq(1, 10**50)}))


@pytest.mark.parametrize("name", ["proof-lemma", "proof-matrices"])
def test_stored_proofs_of_version_2_check_and_are_no_version_1(name, tmp_path):
    path = STORED / f"{name}.json"
    assert encode(pk.check(path)) == path.read_bytes()
    edit(["version"], 1)(document := json.loads(path.read_text()))
    (tmp_path / "c.json").write_text(json.dumps(document))
    with pytest.raises(pk.InputError, match="unknown key"):
        pk.check(tmp_path / "c.json")


def gram(xx, xy, yy, t=0):
    return GramRun(rows([], [0, xx], [0, xy, yy]), sparse([fmpq(t)]))


def one_bounded(pep, x, y, t, size=1):
    pep.assume(norm2(x) <= size)
    return inner(x, y)


START, RAYS = gram(1, 0, 1), [gram(0, 0, 1), gram(0, 1, 0)]


def test_a_measure_may_grow_more_slowly_than_the_run():
    check_unbounded(stated(one_bounded), START, RAYS)


@pytest.mark.parametrize(
    ("build", "start", "rays", "cause"),
    [
        (one_bounded, START, RAYS[:1], "does not grow"),
        (one_bounded, START, RAYS[1:], "leave the semidefinite cone"),
        (one_bounded, START, RAYS[::-1], "leave the semidefinite cone"),
        (one_bounded, START, [gram(1, 1, 1)], "break an inequality"),
        (one_bounded, gram(2, 0, 1), RAYS, "break an inequality"),
        (one_bounded, gram(1, 2, 1), RAYS, "leave the semidefinite cone"),
        (lambda *parts: one_bounded(*parts, size=0), gram(0, 0, 1), RAYS, "no room"),
        (disc, START, [gram(0, 0, 0, t=1)], "leave the semidefinite cone"),
        (lambda pep, x, y, t: pep.assume(t == 0) or -t, START, [gram(0, 0, 0, -1)], "break"),
        (lambda pep, x, y, t: pep.assume(t == 0) or t, START, [gram(0, 0, 0, 1)], "break"),
    ],
)
def test_runs_that_do_not_show_unboundedness_are_refused(build, start, rays, cause):
    with pytest.raises(pk.InvalidCertificate, match=cause):
        check_unbounded(stated(build), start, rays)


def test_growing_runs_must_stay_in_the_class():
    pep = pk.Problem()
    A = pep.declare(pk.Lipschitz(1))
    pep.zero_of(A)
    pep.maximize(norm2(A(pep.point())))
    check_unbounded(pep.program(), gram(2, 0, 1), [gram(1, 0, 1)])
    with pytest.raises(pk.InvalidCertificate, match="break an inequality"):
        check_unbounded(pep.program(), gram(2, 0, 1), [gram(1, 0, 2)])
