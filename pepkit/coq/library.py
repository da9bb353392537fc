"""The Coq text that all exports share. A file gets only the paragraphs of it that it needs."""

import re
from functools import cache
from importlib.resources import files

_WORD = re.compile(r"[A-Za-z_][\w']*")
_NAMED = re.compile(r"(?:Definition|Fixpoint|Lemma|Theorem|Ltac|Inductive|Record) ([\w']+)")
_FIELD_OR_CONSTRUCTOR = re.compile(r"(?:[{;]\s+|\| |:= )([\w']+)")
_COMMENT = re.compile(r"\(\*.*?\*\)", re.DOTALL)


@cache
def source(name: str) -> str:
    """A library file, less the opening paragraph by which it compiles as a file of its own."""
    text = (files(__package__) / "library" / f"{name}.v").read_text(encoding="utf-8")
    return text.strip() if name == "Space" else text.partition("\n\n")[2].strip()


def _defined_in(paragraph: str) -> set[str]:
    names = set(_NAMED.findall(paragraph))
    for declaration in re.findall(r"^(?:Record|Inductive) .*?\.$", paragraph, re.DOTALL | re.M):
        names.update(_FIELD_OR_CONSTRUCTOR.findall(declaration))
    return names


@cache
def defined_names() -> frozenset[str]:
    """All that the library defines, which no variable of a theorem may hide."""
    sources = map(source, ("Space", "Classes", "Checker", "Lemmas"))
    return frozenset(name for text in sources for name in _defined_in(_COMMENT.sub("", text)))


def needed_by(text: str, name: str) -> list[str]:
    """The paragraphs of a library file that the text speaks of, and those that they need."""
    words, found = set(_WORD.findall(text)), list[str]()
    for paragraph in reversed(source(name).split("\n\n")):
        code = _COMMENT.sub("", paragraph)
        if words & _defined_in(code):
            words.update(_WORD.findall(code))
            found.insert(0, paragraph)
    return found
