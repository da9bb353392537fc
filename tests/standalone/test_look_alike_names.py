"""Neither checker prints a name that a reader could take for another."""

import pytest

import pepkit as pk
from pepkit.standalone import check_certificate as second
from pepkit.standalone.writing import written_out

TWINS = [
    ("x", "\N{CYRILLIC SMALL LETTER HA}"),
    ("A", "\N{GREEK CAPITAL LETTER ALPHA}"),
    ("y", "y\N{HANGUL FILLER}"),
    ("z", "\N{MATHEMATICAL SANS-SERIF SMALL Z}"),
]


@pytest.mark.parametrize(("plain", "twin"), TWINS)
@pytest.mark.parametrize("named", ["points", "operators"])
def test_a_twin_is_spelled_out(named, plain, twin, tmp_path):
    pep = pk.Problem()
    names = (plain, twin) if named == "operators" else ("S", "T")
    S, T = (pep.declare(pk.Lipschitz(1), name) for name in names)
    u, v = pep.point(), pep.point()
    pep.points |= {plain: u, twin: v} if named == "points" else {}
    pep.assume(pk.norm2(u - v) <= 1)
    pep.maximize(pk.inner(S(u) - S(v), T(u) - T(v)))
    certificate = pk.verify(pep).certificate
    certificate.save(tmp_path / "proof.json")
    written_out(certificate).save(full := tmp_path / "full.json")
    statement, *_ = second.check(full.read_bytes())
    for text in (str(pk.check(tmp_path / "proof.json")), "\n".join(second.theorem(statement))):
        assert twin[-1] not in text
        assert f"{ord(twin[-1]):04x}" in text.lower()
