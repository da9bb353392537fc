"""Each file in examples/ proves the rate that it states, and that agrees with the literature."""

import re
import runpy
from pathlib import Path

import pytest

import pepkit as pk

ROOT = Path(__file__).parent.parent
FILES = sorted((ROOT / "examples").glob("*.py"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_an_example_proves_its_known_rate(path, monkeypatch, capsys, tmp_path):
    results, verify = [], pk.verify
    monkeypatch.setattr(pk, "verify", lambda pep: results.append(verify(pep)) or results[0])
    example = runpy.run_path(str(path), run_name="__main__")
    (result,) = results
    assert "Theorem" in capsys.readouterr().out

    n, stated, verdict = re.search(
        r"Proved for n = (\d+): (\S+), (.*)", example["__doc__"]
    ).groups()
    known = example["known"](int(n))
    assert result.converged
    assert float(result.upper) == pytest.approx(float(stated), rel=1e-5)
    if verdict == "which is the known rate.":
        # Rounded floats, in the method or in the formula, move the last digits.
        assert result.lower - 1e-12 <= known <= result.upper + 1e-12
    else:
        assert result.upper < known
        assert verdict == f"where the known bound is {float(known):.6g}."

    result.certificate.save(tmp_path / "proof.json")
    stored = pk.check(tmp_path / "proof.json")
    assert (stored.upper, stored.relaxed) == (result.upper, result.relaxed)
    row = rf"examples/{path.name}\) \| {n} \| {re.escape(stated)} \|"
    assert re.search(row, (ROOT / "docs" / "gallery.md").read_text())
