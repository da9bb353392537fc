"""Sweeps for all n: the factor where a method converges, and divergence where it does not."""

import csv
import json
import shutil
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path

import pytest

import pepkit as pk
from pepkit.inputs import scheme
from pepkit.sweep import runner, theorems, worker

STORED = Path(__file__).parents[1] / "data" / "rate-sweep-1" / "heavy-ball.csv"
MAP = {"mu": "1/25", "measure": "distance", "alpha": "1,25/9", "beta": "0,4/9"}


def read(path):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def here(monkeypatch):
    """Cases run in this process, and pass for those of a cluster. `here[i]` alters answer i."""
    changes = {}

    def run(requests, *_):
        for i, (case, request) in enumerate(requests):
            yield case, changes.get(i, dict)(worker.solve(request, 10**9))

    monkeypatch.setattr(runner, "connected", lambda _: ExitStack())
    monkeypatch.setattr(runner, "run_on_cluster", run)
    return changes


def test_a_map_of_heavy_ball(cli, tmp_path):
    """With no momentum it is gradient descent. Polyak's tuning cycles (Lessard, Recht, Packard)."""
    out, folder, picture = tmp_path / "map.csv", tmp_path / "proofs", tmp_path / "map.png"
    command = ["sweep", "heavy-ball", "--rate", *(f"--{k}={x}" for k, x in MAP.items())]
    command += ["--out", out, "--certificates", folder, "--jobs", 1]
    status, text, error = cli(*command, "--plot", picture)
    assert (status, error) == (0, "") and "cycle of period 3" in text and picture.exists()
    descent, momentum, long_step, polyak = lines = read(out)
    assert [line["outcome"] for line in lines] == ["converges", "converges", "growth", "cycle"]
    assert descent["factor"] == descent["factor_at_least"] == str(Fraction(24, 25) ** 2)
    assert Fraction(long_step["factor_at_least"]) == (1 - Fraction(25, 9)) ** 2
    assert (polyak["period"], polyak["factor"], polyak["bound"]) == ("3", "", "")
    alone = pk.rate("heavy-ball", **MAP | {"alpha": 1, "beta": "4/9"})
    assert momentum["bound"] == alone.formula == pk.check(folder / momentum["certificate"]).formula
    assert pk.check(folder / polyak["certificate"]).period == 3

    before = out.read_bytes()
    rows = json.loads(cli(*command, "--json")[1])["rows"]
    assert out.read_bytes() == before  # with the same seconds, so nothing was computed
    assert rows[3]["divergence"] == {"kind": "cycle", "period": 3, "from_start": False}


def test_a_stored_map_is_resumed(tmp_path, here):
    path, calls = shutil.copy(STORED, tmp_path), []
    options = {"out": path, "scheduler": "here", "progress": lambda *done: calls.append(done)}
    rows = pk.sweep("heavy-ball", rate=True, **options, **MAP | {"alpha": "1,25/9,3"})
    assert calls == [(4, 6), (5, 6), (6, 6)]
    assert [row.outcome for row in rows[2:]] == ["growth", "cycle", "growth", "growth"]
    assert rows[0].factor == Fraction(24, 25) ** 2
    assert set(STORED.read_text().splitlines()) < set(Path(path).read_text().splitlines())


@pytest.mark.parametrize(
    ("old", "new"), [("cycle", "growth"), (",false,", ",true,"), (",576/625,576", ",1/2,576")]
)
def test_an_altered_row_is_refused(tmp_path, old, new):
    (path := tmp_path / "map.csv").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(pk.InputError, match="not the row that was written"):
        pk.sweep("heavy-ball", rate=True, out=path, **MAP)


def test_a_file_of_the_other_kind_is_refused(tmp_path):
    with pytest.raises(pk.InputError, match="different sweep: one with --rate"):
        pk.sweep("heavy-ball", 1, out=shutil.copy(STORED, tmp_path), **MAP)


def test_steps_that_depend_on_k_get_a_bound(here):
    rows = pk.sweep("halpern", rate=True, steps="1/(k+b)", b=[-1, 1, 2], scheduler="here")
    assert [(row.status, row.outcome, row.bound, row.factor) for row in rows] == [
        ("failed", "unknown", None, None),
        ("ok", "converges", "4/(n+1)^2", None),
        ("ok", "converges", "16/(n+2)^2", None),
    ]
    assert "zero" in rows[0].note


def test_further_names_can_be_swept_at_each_n_too(tmp_path, here):
    options = {"steps": "a/(k+b)", "b": [1, 2], "a": "1", "out": tmp_path / "a.csv"}
    for _ in range(2):
        rows = pk.sweep("halpern", 2, claim="4*b^2/(n+b)^2", scheduler="here", **options)
        assert [row.method.steps[0] for row in rows] == [Fraction(1, 2), Fraction(1, 3)]
        assert [row.verdict for row in rows] == ["proved"] * 2


def test_a_changed_method_does_not_add_to_its_file(tmp_path, here):
    scale = 1

    @pk.algorithm("smooth-convex")
    def descent(f, k, x, *, h):
        return x - scale * h * f.gradient(x)

    options = {"mu": "1/2", "h": 1, "measure": "distance", "out": tmp_path / "a.csv"}
    assert pk.sweep(descent, rate=True, scheduler="here", **options)[0].factor == Fraction(1, 4)
    scale = 2
    with pytest.raises(pk.InputError, match="descent changed"):
        pk.sweep(descent, rate=True, **options)


def test_a_remote_answer_counts_only_through_its_certificate(here):
    boast, first = {"outcome": "converges", "factor": "1/100", "factor_at_least": "7"}, {}
    here[0] = lambda answer: first.update(answer) or answer | boast
    here[1] = lambda _: first
    here[2] = lambda _: boast
    here[3] = lambda a: (
        a | {"certificate": a["certificate"].replace(b'"factor": "', b'"factor": "9')}
    )
    options = {"mu": "1/2", "measure": "distance", "step": "1,5/4,3/2,3"}
    rows = pk.sweep("gradient-descent", rate=True, scheduler="here", **options)
    assert [row.factor for row in rows] == [Fraction(1, 4), None, None, None]
    assert rows[0].factor_at_least == rows[2].factor_at_least == Fraction(1, 4)
    assert "another case" in rows[1].note and "rejected" in rows[3].note
    assert rows[2].outcome == "unknown"


@pytest.mark.parametrize("name", ["nesterov", "fista-momentum", "appm", "douglas-rachford", "feg"])
def test_a_worker_finds_the_true_rates_from_the_recurrence(name):
    received = theorems._Received(scheme(name).recurrence)
    assert pk.verify(received.at(3)).upper == pytest.approx(pk.verify(name, 3).upper, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ohm -n 3", "no n"),
        ("ohm --solver scs", "no n, tol or solver"),
        ("ohm --claim 1/n", "no claim"),
        ("ogm", "do not depend on n"),
        ("km --steps 0.5,0.25", "rational functions of k"),
        ("heavy-ball --alpha 1:2", "beta"),
    ],
)
def test_bad_input(cli, tmp_path, arguments, message):
    status, out, err = cli("sweep", "--rate", "--out", tmp_path / "a.csv", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
    assert not (tmp_path / "a.csv").exists()
