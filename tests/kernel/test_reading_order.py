"""The referee's guide to the kernel leaves no file out, and is right about the size."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
KERNEL = ROOT / "pepkit/kernel"
GUIDE = re.search(
    r"## Reading the kernel\n(.*?)\n## ", (ROOT / "docs/certificates.md").read_text(), re.S
)[1]


def test_the_guide_names_every_file():
    files = {path.name for path in KERNEL.glob("*.py")} - {"__init__.py"}
    assert files == set(re.findall(r"`(\w+\.py)`", GUIDE)) - {"kind.py"}


def test_the_guide_gives_the_size():
    stated = int(re.search(r"about ([\d,]+) lines", GUIDE)[1].replace(",", ""))
    lines = sum(len(path.read_text().splitlines()) for path in KERNEL.rglob("*.py"))
    assert stated == pytest.approx(lines, rel=0.1)
