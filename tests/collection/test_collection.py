import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import pepkit as pk
from pepkit.collection import audit, commit, items, manifest, regenerate
from pepkit.errors import InputError

COMMITTED = Path(__file__).parents[2] / "certificates"
EXACT, ROUNDED = "os-ppm/n2-mu1_10.json", "mine/n3-gamma11_10.json"
OS_PPM = {"method": "os-ppm", "n": "2:3", "parameters": {"mu": ["0", 0.1]}, "tol": 0}
KM = {"method": "km", "name": "mine", "parameters": {"mu": "1/20"}, "steps": ["1/3", 0.5, "3/4"]}


def manifest_of(*entries, **more):
    return json.dumps({"format": "pepkit-manifest", "version": 1, "entries": entries} | more)


def snapshot(root):
    paths = sorted(root.rglob("*"))
    return {str(p.relative_to(root)): p.is_file() and p.read_bytes() for p in paths}


def states(root):
    return {finding.path: finding.state for finding in audit(root)}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = tmp_path_factory.mktemp("built")
    (root / "manifest.json").write_text(manifest_of(OS_PPM, KM))
    (root / "notes.json").write_text('{"mine": true}')
    regenerate(root)
    return root


@pytest.fixture
def root(built, tmp_path):
    return Path(shutil.copytree(built, tmp_path / "folder"))


def test_the_folder_proves_what_the_manifest_lists(root, cli):
    assert pk.check(root / EXACT).upper == 1 / (1 + Fraction(6, 5)) ** 2
    assert pk.check(root / ROUNDED).method.steps == (Fraction(1, 3), Fraction(1, 2), Fraction(3, 4))
    assert len(list(root.glob("*/*.json"))) == 5
    assert cli("certificates", "regenerate", "--check", root)[0] == 0


def test_windows_line_ends_make_nothing_stale(root):
    for path in root.rglob("*.json"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert b"\r\n" in (root / EXACT).read_bytes()
    assert states(root) == {}


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


DAMAGE = {
    "deleted": (lambda r: (r / EXACT).unlink(), "missing"),
    "cut": (lambda r: (r / EXACT).write_text("{"), "invalid"),
    "false": (lambda r: edit(r / EXACT, lambda d: d["upper"].update(bound="1/9")), "invalid"),
    "other bytes": (lambda r: edit(r / EXACT, lambda d: None), "stale"),
    "other statement": (lambda r: shutil.copy(r / "os-ppm/n3-mu0.json", r / EXACT), "stale"),
    "loose": (lambda r: edit(r / EXACT, lambda d: d["upper"].update(bound="1")), "stale"),
    "one-sided": (lambda r: edit(r / EXACT, lambda d: d.pop("lower")), "stale"),
}


@pytest.mark.parametrize(("damage", "state"), DAMAGE.values(), ids=DAMAGE)
def test_check_finds_damage_and_regenerate_restores_the_bytes(root, cli, damage, state):
    good, identity = snapshot(root), root.stat().st_ino
    damage(root)
    damaged = snapshot(root)
    status, _, error = cli("certificates", "regenerate", root, "--check")
    assert status == 1 and error.count("\n") == 1 and f"{state}: {root / EXACT}" in error
    assert snapshot(root) == damaged
    assert cli("certificates", "regenerate", root)[0] == 0
    assert snapshot(root) == good
    assert root.stat().st_ino == identity and list(root.parent.iterdir()) == [root]


def test_a_rounded_certificate_is_left_alone_until_it_is_too_loose(root):
    loose = str(pk.check(root / ROUNDED).upper * Fraction(1001, 1000))
    edit(root / ROUNDED, lambda d: d["upper"].update(bound=loose))
    assert states(root) == {ROUNDED: "stale"}
    (root / "manifest.json").write_text(manifest_of(OS_PPM, KM | {"tol": "1e-2"}))
    before = snapshot(root)
    assert regenerate(root) == [] and snapshot(root) == before
    (root / "manifest.json").write_text(manifest_of(OS_PPM, KM | {"tol": 1, "steps": [1, 1, 1]}))
    assert states(root) == {ROUNDED: "stale"}


def test_only_generated_files_are_removed(root, cli):
    shutil.copy(root / EXACT, root / "mine/favourite.json")
    (root / "manifest.json").write_text(manifest_of(OS_PPM))
    assert states(root) == {ROUNDED: "stale", "mine/favourite.json": "stale"}
    assert cli("certificates", "regenerate", root)[0] == 0
    assert os.listdir(root / "mine") == ["favourite.json"] and (root / "notes.json").exists()
    (root / "manifest.json").write_text(manifest_of(OS_PPM, keep=["mine/favourite.json"]))
    assert states(root) == {}
    (root / "mine/favourite.json").write_text("broken")
    assert cli("certificates", "regenerate", root)[0] == 1
    assert (root / "mine/favourite.json").read_text() == "broken"


def test_the_symbolic_record(root):
    (root / "manifest.json").write_text(manifest_of(OS_PPM, KM, symbolic=True))
    assert states(root) == {"symbolic.json": "missing"}
    shutil.copy(COMMITTED / "symbolic.json", root)
    edit(root / "symbolic.json", lambda record: record["identities"].pop())
    assert [(f.path, f.state) for f in regenerate(root)] == [("symbolic.json", "stale")]
    assert (root / "symbolic.json").read_bytes() == (COMMITTED / "symbolic.json").read_bytes()


def test_a_folder_without_a_manifest_gets_the_default(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(manifest, "default_manifest", lambda: manifest_of(OS_PPM).encode())
    monkeypatch.chdir(tmp_path)
    assert cli("certificates", "regenerate", "--check")[0] == 1
    assert snapshot(tmp_path) == {}
    assert cli("certificates", "regenerate")[0] == 0
    assert Path("certificates/manifest.json").read_text() == manifest_of(OS_PPM)
    assert cli("check", "certificates")[0] == 0

    Path("theirs/os-ppm").mkdir(parents=True)
    Path("theirs", EXACT).write_text("my notes")
    before = snapshot(tmp_path)
    status, _, error = cli("certificates", "regenerate", "theirs")
    assert status == 2 and "in the way" in error and snapshot(tmp_path) == before


def test_nothing_is_written_through_a_link(root, tmp_path):
    shutil.rmtree(root / "mine")
    (tmp_path / "outside").mkdir()
    (root / "mine").symlink_to(tmp_path / "outside")
    with pytest.raises(InputError, match="symbolic link"):
        regenerate(root)
    assert snapshot(tmp_path / "outside") == {}


def test_a_tolerance_out_of_reach_changes_nothing(root, cli, monkeypatch):
    def loosely(method, tol, progress):
        found = pk.verify(method, tol="1e-3")
        return replace(found, tol=tol)

    monkeypatch.setattr(items, "verify", loosely)
    (root / EXACT).unlink()
    (root / "manifest.json").write_text(manifest_of(OS_PPM, KM | {"tol": "1e-40"}))
    before = snapshot(root)
    status, _, error = cli("certificates", "regenerate", root)
    assert status == 3 and ROUNDED in error and snapshot(root) == before


CHANGES = {"new/a.json": b"a", EXACT: b"b", ROUNDED: None}


@pytest.mark.parametrize("can_exchange", [True, False])
@pytest.mark.parametrize("failure", [KeyboardInterrupt, InputError])
@pytest.mark.parametrize("moment", range(6 if sys.platform == "linux" else 3))
def test_a_failure_at_any_write_leaves_the_folder(root, monkeypatch, can_exchange, failure, moment):
    before, put, calls = snapshot(root.parent), commit._put, iter(range(99))

    def failing(path, content):
        put(path, content)
        if next(calls) == moment:
            raise failure

    monkeypatch.setattr(commit, "_put", failing)
    if not can_exchange:
        monkeypatch.setattr(commit, "_exchange", lambda *_: False)
    with pytest.raises(failure):
        commit.commit(root, CHANGES)
    assert snapshot(root.parent) == before


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux swaps two folders in one step")
def test_a_kill_at_any_write_leaves_the_folder_as_it_was_or_complete(built, tmp_path):
    script = f"""
import itertools, os, pathlib, sys
from pepkit.collection import commit
put = commit._put
for moment in range(7):
    calls = itertools.count()
    def dying(path, content):
        put(path, content)
        if next(calls) == moment:
            os.kill(os.getpid(), {int(signal.SIGKILL)})
    if not os.fork():
        commit._put = dying
        commit.commit(pathlib.Path(sys.argv[1], str(moment)), {CHANGES!r})
        os._exit(0)
    os.wait()
"""
    roots = [Path(shutil.copytree(built, tmp_path / str(moment))) for moment in range(7)]
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
    before, complete = snapshot(built), snapshot(roots[-1])
    assert complete[EXACT] == b"b" and ROUNDED not in complete
    assert [snapshot(root) for root in roots] == [before] * 3 + [complete] * 4


def test_a_file_saved_during_the_change_survives(root, monkeypatch):
    put, calls = commit._put, iter(range(99))

    def busy(path, content):
        put(path, content)
        (root / f"saved{next(calls)}.txt").write_text("kept")

    monkeypatch.setattr(commit, "_put", busy)
    commit.commit(root, CHANGES)
    assert len(list(root.glob("saved*"))) == next(calls)


PPM = {"method": "ppm", "n": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ('{"name": "my web app"}', "not a manifest"),
        (manifest_of(version=3), "needs a newer pepkit"),
        (manifest_of(extra=1), "unknown key 'extra'"),
        (manifest_of(PPM, {"method": "pmm"}), "entries[1].method: unknown method"),
        (manifest_of({"method": "ppm", "mu": 1}), "entries[0] has an unknown key 'mu'"),
        (manifest_of({"method": "picard"}), "entries[0]: picard needs n"),
        (manifest_of(PPM | {"n": [1, 2.5]}), "entries[0].n[1] must be a whole number"),
        (manifest_of(PPM | {"n": "5:1"}), "entries[0].n is an empty range"),
        (manifest_of(PPM | {"n": []}), "entries[0].n is an empty list"),
        (manifest_of(PPM | {"n": "1:100000"}), "entries[0].n is past the limit"),
        (manifest_of(PPM | {"n": "1:1000"}), "limit of 200000 steps"),
        (manifest_of(PPM | {"parameters": dict.fromkeys("abcd", [1] * 99)}), "2000 certificates"),
        (manifest_of(PPM | {"parameters": {"mu": "x"}}), "entries[0].parameters.mu must be"),
        (manifest_of(PPM | {"parameters": {"mu": -1}}), "entries[0]: mu must be at least 0"),
        (manifest_of(PPM | {"parameters": {"n": 1}}), "has no parameter 'n'"),
        (manifest_of(PPM | {"tol": -1}), "entries[0].tol must not be negative"),
        (manifest_of(PPM | {"name": "../out"}), "entries[0].name must be"),
        (manifest_of(PPM | {"steps": "../steps.txt"}), "must be a formula or a JSON list"),
        (manifest_of(PPM | {"steps": [1, 1, 1]}), "entries[0]:"),
        (manifest_of(PPM, PPM | {"steps": "k"}), "entries[1] also writes ppm/n2-mu0.json"),
        (manifest_of(PPM | {"claim": "1/n"}), 'entries[0].claim goes only with "n": "all"'),
        (manifest_of(PPM | {"n": "all", "tol": 0}), "entries[0].tol does not go with"),
        (manifest_of(PPM | {"measure": "value"}), "the measure of ppm must be"),
        (manifest_of({"method": "a.py; rm b:f", "n": 1}), "unknown method"),
        (manifest_of({"method": "a.py:f", "parameters": {"../b": 1}}), "no parameter's name"),
        (manifest_of(keep=["../a.json"]), "keep[0] must be a path inside"),
        (manifest_of(keep=["/a.json"]), "keep[0] must be a path inside"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_manifest_gets_one_line(tmp_path, cli, text, message):
    (tmp_path / "manifest.json").write_text(text)
    status, output, error = cli("certificates", "regenerate", tmp_path)
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert message in error and "manifest.json" in error
    assert snapshot(tmp_path) == {"manifest.json": text.encode()}


def test_the_committed_folder_has_all_of_the_default_manifest_and_the_papers_rates():
    listed = manifest.parse_manifest((COMMITTED / "manifest.json").read_bytes()).items
    default = manifest.parse_manifest(manifest.default_manifest()).items
    assert {path: listed[path] for path in default} == default
    assert {p.relative_to(COMMITTED).as_posix() for p in COMMITTED.glob("*/*")} == set(listed)
    assert sum(p.stat().st_size for p in COMMITTED.rglob("*")) < 2_000_000
    proximal = pk.check(COMMITTED / "os-ppm/n101-mu7_200.json")
    assert (
        proximal.lower == proximal.upper == sum(Fraction(107, 100) ** k for k in range(101)) ** -2
    )
    gamma, anchored = Fraction(20, 19), pk.check(COMMITTED / "oc-halpern/n100-gamma20_19.json")
    rate = ((1 + 1 / gamma) / sum(gamma**k for k in range(101))) ** 2
    assert anchored.lower == anchored.upper == rate


def test_a_theorem_on_a_region_is_kept_until_its_region_changes(tmp_path):
    entry = {
        "method": "gradient-descent",
        "n": "all",
        "steps": "h",
        "parameters": {"mu": "h/2"},
        "measure": "distance",
        "for_all": "0 < h <= 1",
        "claim": "(1-h^2/2)^(2*n)",
    }
    (tmp_path / "manifest.json").write_text(manifest_of(entry))
    with pytest.raises(pk.InputError, match='needs "version": 2'):
        audit(tmp_path)
    (tmp_path / "manifest.json").write_text(manifest_of(entry, version=2))
    regenerate(tmp_path)
    assert audit(tmp_path) == []
    assert pk.check(tmp_path / "gradient-descent/all-h.json").bound(1, h=1) == Fraction(1, 4)
    wider = entry | {"for_all": "0 < h <= 11/10"}
    (tmp_path / "manifest.json").write_text(manifest_of(wider, version=2))
    assert [finding.state for finding in audit(tmp_path)] == ["stale"]


def test_a_stored_folder_of_version_2_stays_up_to_date():
    folder = Path(__file__).parents[1] / "data" / "manifest-2"
    assert audit(folder) == []
    assert pk.check(folder / "proximal-point/all-h.json").bound(5, h=3) == Fraction(1, 60)
