"""The README, the manual and `--help` are true: their examples run and their links lead on."""

import importlib
import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from pages import PAGES, ROOT, arguments_of, blocks_of, prose_of, run_page, shows

import pepkit as pk
from pepkit.cli import COMMANDS, main

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Where a reader works: with the gallery at hand, and this Python's commands on the path."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    yield
    sys.modules.pop("my", None)  # each page has its own my.py
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture
def parses(monkeypatch):
    """Whether a line is a call of `pepkit` that its parser accepts. The command is not run."""
    for name in COMMANDS:
        monkeypatch.setattr(importlib.import_module(f"pepkit.cli.{name}"), "run", lambda args: 0)
    return lambda command: main(arguments_of(command)) == 0


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(block.is_run for block in blocks_of(page.read_text()))],
    ids=lambda page: page.stem,
)
def test_the_examples_run_and_print_what_is_shown(page, folder, capfd):
    run_page(page.read_text(), str(page), capfd)


@each_page
def test_commands_that_are_not_run_still_exist(page, parses):
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M)
    for block in blocks_of(page.read_text()):
        if block.language == "sh" and not block.is_run:
            for command, _ in block.commands:
                assert not command.startswith("pepkit") or parses(command), command
                assert not command.startswith("make") or command.split()[1] in targets, command


@each_page
def test_no_command_or_output_escapes_the_tests(page):
    text = page.read_text()
    assert not re.search(r"^    (pepkit|python|make) ", prose_of(text), re.M), "use an sh block"
    for block in blocks_of(text):
        assert block.language in ("sh", "python", "text", "json", "latex"), block
        if block.language == "text":
            assert not re.search(r"^(pepkit|Theorem|Then)\b", block.code, re.M), block


def test_the_certificate_for_all_n_that_is_shown_proves_what_its_page_says(tmp_path):
    shown = blocks_of((ROOT / "docs/rate-certificates.md").read_text())[0]
    (tmp_path / "shown.json").write_text(shown.code)
    assert pk.check(tmp_path / "shown.json").factor == "1/(1+mu)^2"


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        ("tau <= 0.2130177667", "tau <= 0.2130177003", True),
        ("tau <= 0.09999998485", "tau <= 0.1", True),
        ("tau <= 0.2130177667", "tau <= 0.2130197667", False),
        ("tau <= 0.2130177667", "tau >= 0.2130177667", False),
        ("0.2130", "0.2131", False),
        ("0.1599999618   ok", "0.16  ok", True),
        ("1 2", "12", False),
        ("1/12345678", "1/12345679", False),
        ("Relative gap: ...", "Relative gap: 3e-7.", True),
        ("0.21301776...", "0.21301775", False),
        ("a\n...\nd", "a\nb\nc\nd", True),
        ("a\n...\nd", "a\nd", True),
        ("a\n...\nd", "a\nb\nc", False),
        ("a ... d", "a b\nc d", False),
        ("a", "a\nb", False),
        ("b", "a\nb", False),
        ("x\n...", "a\nb", False),
    ],
)
def test_output_may_differ_only_where_the_page_says(shown, printed, same):
    assert shows(shown, printed) == same


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```sh\npepkit verify ohm -n 1 --claim 1/2\n```", "exits with 1"),
        ("```sh\npepkit verify ohm -n 1  # exits with 1\n```", "exits with 0"),
        ("```sh\npepkit verify ohm -n 1 --claim 4/(n+1)^2\n```", "exits with 2"),
        ("```sh\nfalse | cat\n```", "exits with 1"),
        ("```sh\necho 1\n```\n\n```text\n2\n```", "prints\n1"),
        ("```sh\necho [1]\n```\n\n```json\n[2]\n```", r"prints\n\[1"),
        ("```python\nprint(1)\n```\n\n```text\n2\n```", "prints\n1"),
    ],
)
def test_a_false_page_fails(text, complaint, folder, capfd):
    with pytest.raises(AssertionError, match=complaint):
        run_page(text, "page.md", capfd)


@pytest.mark.parametrize("command", ["", *COMMANDS, "certificates regenerate"])
def test_help_ends_with_an_example_that_parses(command, parses, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    ending = capsys.readouterr().out.split("\n\n")[-1]
    label = re.match(r"examples?:\s+", ending, re.I)
    assert label, ending
    for example in map(str.strip, ending[label.end() :].splitlines()):
        assert example.startswith(f"pepkit {command}") and parses(example), example


@each_page
def test_links_lead_somewhere(page):
    prose = prose_of(page.read_text())
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_page_command_and_public_name_is_listed():
    readme, index, commands, api = (
        (ROOT / name).read_text()
        for name in ("README.md", "docs/index.md", "docs/commands.md", "docs/api.md")
    )
    pages = [page.name for page in PAGES[1:]]
    assert [name for name in pages if f"(docs/{name})" not in readme] == []
    assert [name for name in pages if f"]({name})" not in index] == ["index.md"]
    assert [name for name in COMMANDS if f"| `pepkit {name}" not in commands] == []
    assert [name for name in pk.__all__ if f"`pk.{name}`" not in api] == []
    assert [name for name in pk.__all__ if not hasattr(pk, name)] == []
