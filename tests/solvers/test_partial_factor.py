"""The low-rank solver when it factors only some rows, and the maps that make that cheap."""

import random
from fractions import Fraction

import numpy as np
import pytest

import pepkit as pk
from pepkit.sdp.basis import choose_basis
from pepkit.sdp.directions import free_directions
from pepkit.sdp.low_rank import Block, LowRank
from pepkit.sdp.scaling import scale
from pepkit.solvers import settings
from pepkit.solvers.interior_point import cholesky, low_rank, preconditioner
from pepkit.solvers.interior_point.schur import Precision, Schur, long_axes


def scaled_sdp(name, n, **options):
    program = pk.method(name, n, **options).problem().program()
    return scale(program, choose_basis(program, free_directions(program))).sdp


def irregular(n):
    rng = random.Random(n)
    return [Fraction(rng.randint(50, 150), 100 * (k + 1)) for k in range(1, n + 1)]


def optimum(sdp, **options):
    return next(hint for hint in low_rank.iterates(sdp, 1e-7, **options) if hint.gap < 1e-7)


@pytest.fixture
def factored(monkeypatch):
    """The order of each matrix that is factored."""
    orders, factor = [], Schur.factored

    def spy(A, *arguments):
        orders.append(A.count)
        return factor(A, *arguments)

    monkeypatch.setattr(Schur, "factored", spy)
    return orders


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("halpern", {"steps": irregular(24)}),
        ("km", {"steps": ["1/2", "1e-3"] * 3 + ["1/3"] * 18}),  # some differences cancel
        ("gradient-descent", {"mu": "1/10"}),
    ],
)
def test_rows_applied_through_their_samples_are_the_same_rows(name, options):
    A, rng = scaled_sdp(name, 24, **options).A, np.random.default_rng(0)
    assert any(block.pairs for block in A.blocks)
    R, G = rng.normal(size=(2, A.dimension, A.dimension))
    rows = np.flatnonzero(rng.random(A.count) < 0.7)
    explicit, y = A.congruent(R).chosen(rows), rng.normal(size=len(rows))
    quick = explicit.approximate(np.float64)
    assert quick(G + G.T) == pytest.approx(A(R @ (G + G.T) @ R.T)[rows], abs=1e-8)
    assert quick.adjoint(y) == pytest.approx(explicit.adjoint(y), abs=1e-8)


@pytest.mark.parametrize(
    ("name", "n", "options"), [("halpern", 36, {"steps": irregular(36)}), ("silver", 31, {})]
)
def test_factoring_some_rows_finds_the_same_optimum(name, n, options, factored, monkeypatch):
    sdp = scaled_sdp(name, n, **options)
    partial = optimum(sdp)
    assert max(factored) < 0.8 * sdp.A.count
    monkeypatch.setattr(settings, "PARTIAL_FROM", sdp.A.count)
    assert partial.dual == pytest.approx(optimum(sdp).dual, rel=2e-7)
    assert factored[-1] == sdp.A.count
    assert np.linalg.eigvalsh(sdp.slack(partial.y))[0] > 0


def test_a_worst_case_of_low_rank_needs_qr_on_its_own_axes_only():
    """Two axes are so long that Cholesky's factor of the whole matrix has no digit left."""
    rng = np.random.default_rng(0)
    turn = np.linalg.qr(rng.normal(size=(12, 12)))[0]
    factors = rng.normal(size=(400, 12)) * [1e4, 1e4, *[1e-2] * 10] @ turn
    A = LowRank([Block(slice(0, 400), [(factors, factors)])], 400, 12)
    diagonal, right = np.full(400, 1e-4), rng.normal(size=400)
    assert long_axes(A, diagonal)[1] == 2
    U, sizes, _ = np.linalg.svd(np.einsum("ij,ik->ijk", factors, factors).reshape(400, -1))
    expected = U @ (right @ U / (np.pad(sizes, (0, 400 - 144)) ** 2 + diagonal))

    def error(precision):
        schur = Schur.factored(A, diagonal, np.zeros((400, 0)), precision, lambda _: None)
        y = schur.solve(right, np.zeros(0))[0]
        return np.linalg.norm(y - expected) / np.linalg.norm(expected)

    assert error(Precision.ORTHOGONAL) < 1e-3 < 0.5 < error(Precision.SHIFTED)


def test_a_start_that_bounds_function_values_alone_is_among_the_factored_rows(factored):
    sdp = scaled_sdp("ogm-g", 36)
    optimum(sdp)
    assert max(factored) < 0.7 * sdp.A.count


def test_the_factor_stays_within_its_memory(factored):
    sdp = scaled_sdp("halpern", 36, steps=irregular(36))
    room = preconditioner.factor_bytes(330, preconditioner.Precision.SINGLE)
    memory = low_rank._data_bytes(sdp.A.count, sdp.A.dimension, 1) + room
    assert min(hint.gap for hint in low_rank.iterates(sdp, 1e-3, memory)) < 1e-2
    assert max(factored) == 330


def test_a_tiled_factorisation_reports_and_can_be_stopped(monkeypatch):
    monkeypatch.setattr(cholesky, "TILE", 10)
    root = np.random.default_rng(0).normal(size=(57, 57))
    M, shares = root @ root.T + np.eye(57), []
    L = cholesky.cholesky(57, lambda i, j: M[i, j].copy(), shares.append)
    assert L.solve(M) == pytest.approx(np.linalg.cholesky(M).T, abs=1e-10)
    assert len(shares) > 20
    assert shares == sorted(shares)
    assert 0.7 < shares[-1] < 1
    assert cholesky.cholesky(57, lambda i, j: (M - 2 * np.eye(57))[i, j], shares.append) is None
    with pytest.raises(ZeroDivisionError):
        cholesky.cholesky(57, lambda i, j: M[i, j].copy(), lambda _: 1 / 0)
