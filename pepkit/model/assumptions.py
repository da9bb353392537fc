"""The assumptions of a problem under construction, and the rule for names."""

import re

from pepkit.errors import InputError, excerpt
from pepkit.kernel.algebra import Matrix
from pepkit.kernel.program import Program
from pepkit.model.algebra import Constraint


def checked_name(name: object, what: str) -> str:
    """Names appear inside the names of inequalities, so they leave out that punctuation."""
    if not (
        isinstance(name, str) and re.fullmatch(r"[^\[\],.]{1,60}", name) and name.isprintable()
    ):
        raise InputError(
            f"the name of {what} must be 1 to 60 printable characters, none of them "
            f"a bracket, a comma or a full stop: not {excerpt(name)}"
        )
    return name


class Assumptions:
    """Each has its own name, unlike a class's constraints, which have a bracket or a full stop."""

    def __init__(self) -> None:
        self.scalar: dict[str, Constraint] = {}
        self.matrices: dict[str, Matrix] = {}
        self.necessary_only: dict[str, None] = {}
        self._counts: dict[str, int] = {}

    def taken(self, name: str) -> bool:
        return name in self.scalar or name in self.matrices

    def numbered(self, stem: str) -> str:
        """The next unused one of "stem 1", "stem 2", ..."""
        while True:
            self._counts[stem] = self._counts.get(stem, 0) + 1
            if not self.taken(name := f"{stem} {self._counts[stem]}"):
                return name

    def add(self, name: str, item: Constraint | Matrix, necessary_only: bool = False) -> None:
        if self.taken(checked_name(name, "an assumption")):
            raise InputError(f"the problem already has an assumption named {name!r}")
        if isinstance(item, Constraint):
            self.scalar[name] = item
        else:
            self.matrices[name] = item
        if necessary_only:
            self.necessary_only[name] = None


def canonical_name(program: Program, name: object) -> str | None:
    """How pepkit itself writes the name of this inequality or assumption, if it is one."""
    if not isinstance(name, str):
        return None
    if found := program.find(name) or program.find(name.replace(", ", ",")):
        return found[0].name_of(found[1])
    return name if name in program.conditions else None
