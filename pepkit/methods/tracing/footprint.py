"""What a user's code does while it runs, beyond its result.

Python cannot stop code from asking for `type(k)`, from catching the error of `Fraction(k)`, or from
counting its own calls. But code that tells a symbol from a number then goes another way, and code
that counts finds other values around it the second time.
"""

from __future__ import annotations

import dis
import itertools
import sys
import sysconfig
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from types import CodeType, FrameType, ModuleType
from typing import Any

from pepkit.methods import user_code

#: Parts of the paths of Python's own files and of libraries, which may well keep state.
_INSTALLED = "<frozen", sysconfig.get_path("stdlib"), "site-packages", "dist-packages"
_DEPTH, _ITEMS = 3, 20  # of the part of a value that is looked at


def _is_users(frame: FrameType) -> bool:
    module, path = str(frame.f_globals.get("__name__")), frame.f_code.co_filename
    is_ours = module.startswith(("pepkit.", "namedtuple_"))
    return not (is_ours or any(part in path for part in _INSTALLED))


def _contents(value: Any, depth: int = _DEPTH) -> Any:
    """The plain data in a value, as something that stays as it is and can be compared."""
    kind = type(value)
    if kind in (bool, int, float, Fraction, str, itertools.count):
        return repr(value)
    if not depth or issubclass(kind, ModuleType) or str(kind.__module__).startswith("pepkit."):
        return None
    if issubclass(kind, list | tuple | set | deque | dict):
        items = itertools.islice(value.values() if issubclass(kind, dict) else value, _ITEMS)
        return len(value), [_contents(item, depth - 1) for item in items]
    if kind.__name__ == "ndarray":
        return _contents(value.flat[:_ITEMS].tolist(), depth)
    return _contents(dict(getattr(value, "__dict__", {})), depth)


def _only_tallied(code: CodeType) -> set[object]:
    """The names that the code adds to and never reads, as in `calls += 1` and `log.append(x)`."""
    instructions = [item for item in dis.get_instructions(code) if item.positions]
    starts = [(item.positions or ())[::2] for item in instructions]  # the line and the column
    updates = {
        start
        for item, start in zip(instructions, starts, strict=True)
        if (item.argrepr == "+=" or item.argval == "append") and None not in start
    }
    tallied, read = set[object](), set[object]()
    for item, start in zip(instructions, starts, strict=True):
        if item.opname.startswith("LOAD") or isinstance(item.argval, tuple):
            names = item.argval if isinstance(item.argval, tuple) else (item.argval,)
            (tallied if start in updates else read).update(map(str, names))
    return tallied - read


@dataclass
class Footprint:
    #: Each instruction that ran, as its file, its line and its offset.
    path: list[tuple[str, int, int]] = field(default_factory=list)
    #: For each call of a function, its place and the contents of each name that it can see.
    surroundings: list[tuple[str, dict[str, Any]]] = field(default_factory=list)

    @staticmethod
    def of(run: Callable[[], object]) -> Footprint:
        footprint, debugger = Footprint(), sys.gettrace()
        sys._getframe().f_trace_opcodes = True  # Python 3.12 reports none unless this comes first
        sys.settrace(footprint._enter)
        try:
            run()
        finally:
            sys.settrace(debugger)
        return footprint

    def _enter(self, frame: FrameType, _event: str, _argument: Any) -> Any:
        if not _is_users(frame):
            return None
        code, frame.f_trace_opcodes = frame.f_code, True
        names = {name: frame.f_globals.get(name) for name in code.co_names} | dict(frame.f_locals)
        seen = {name: _contents(names[name]) for name in sorted(names.keys() - _only_tallied(code))}
        self.surroundings.append((user_code.place(code.co_filename, code.co_firstlineno), seen))
        return self._step

    def _step(self, frame: FrameType, _event: str, _argument: Any) -> Any:
        self.path.append((frame.f_code.co_filename, frame.f_lineno, frame.f_lasti))
        return self._step

    def parting(self, other: Footprint) -> str | None:
        """The place at which the two runs go different ways, if they do."""
        if self.path == other.path:
            return None
        pairs = zip(self.path, other.path, strict=False)
        shared = [ours for ours, _ in itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)]
        path, line, _ = (shared or self.path or other.path)[-1]
        return user_code.place(path, line)

    def change(self, later: Footprint) -> tuple[str, str] | None:
        """The place of a function, and a name whose value it finds changed in the later run."""
        for (place, before), (_, after) in zip(self.surroundings, later.surroundings, strict=False):
            for name in before:
                if before[name] != after.get(name):
                    return place, name
        return None
