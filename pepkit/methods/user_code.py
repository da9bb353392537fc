"""Calling a user's function, so that a mistake in it is reported at their own file and line."""

from __future__ import annotations

import dis
import inspect
import numbers
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from types import CodeType, TracebackType
from typing import Any

from pepkit.errors import InputError, LimitError, PepkitError
from pepkit.model.nonlinear import Unknown

_OURS = os.path.dirname(os.path.dirname(os.path.abspath(__file__))) + os.sep
LONGEST_NAME = 40


def _code(function: Any) -> CodeType | None:
    while isinstance(function := inspect.unwrap(function), partial):
        function = function.func
    return getattr(function, "__code__", None)


def place(path: str, line: int) -> str:
    return f"{path.removeprefix(os.getcwd() + os.sep)}:{line}"


def defined_at(function: Any) -> str:
    """`my.py:3: `, to put before a complaint about the function. Empty for one of pepkit's."""
    code = _code(function)
    if code is None or code.co_filename.startswith(_OURS):
        return ""
    return f"{place(code.co_filename, code.co_firstlineno)}: "


def returns_at(function: Any) -> str:
    """`defined_at`, with the line of the `return` if there is only one."""
    if (code := _code(function)) is None or not defined_at(function):
        return ""
    lines = {
        instruction.positions.lineno
        for instruction in dis.get_instructions(code)
        if instruction.opname in ("RETURN_VALUE", "RETURN_CONST") and instruction.positions
    }
    line = lines.pop() if len(lines) == 1 else None
    return f"{place(code.co_filename, line or code.co_firstlineno)}: "


def blamed(error: BaseException, path: str, context: str = "") -> InputError:
    """The error to raise for one that left the user's file: it names the last line run there."""
    if getattr(error, "is_located", False) and isinstance(error, InputError):
        return error
    frames: list[TracebackType] = []
    frame = error.__traceback__
    while frame is not None:
        if not frame.tb_frame.f_code.co_filename.startswith(_OURS):
            frames.append(frame)
        frame = frame.tb_next
    lines = [frame.tb_lineno for frame in frames if frame.tb_frame.f_code.co_filename == path]
    where = place(path, lines[-1]) if lines else path
    if isinstance(error, PepkitError):
        kind = LimitError if isinstance(error, LimitError) else InputError
        located = kind(f"{where}: {error}{context}")
        located.__suppress_context__ = True
    else:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        located = InputError(f"{where}: {' '.join(cause.splitlines())}{context}")
        theirs = None
        for frame in reversed(frames):
            theirs = TracebackType(theirs, frame.tb_frame, frame.tb_lasti, frame.tb_lineno)
        located.__cause__ = error.with_traceback(theirs)
    return with_place(located)


def with_place(error: InputError) -> InputError:
    """Mark an error that names a line already, so that a caller's line is not put before it."""
    vars(error)["is_located"] = True
    return error


def complaint(function: Any, text: str) -> InputError:
    """The error for a mistake in the function as a whole."""
    return with_place(InputError(f"{defined_at(function)}{text}"))


def _at(k: Any) -> str:
    """A symbolic k stands for every step, and has no text."""
    return f" (at k = {k})" if isinstance(k, numbers.Number) else ""


@contextmanager
def returned_by(function: Any, k: Any = None) -> Iterator[None]:
    """Blame the function's `return` for what is wrong with its result."""
    try:
        yield
    except InputError as error:
        raise with_place(type(error)(f"{returns_at(function)}{error}{_at(k)}")) from None


def noun(value: Any) -> str:
    """What a function returned, for a complaint about it."""
    if isinstance(value, Unknown):
        return value.noun
    if isinstance(value, numbers.Number) or hasattr(type(value), "as_scalar"):
        return "a number"
    return "nothing" if value is None else f"a {type(value).__name__}"


def is_name(text: str) -> bool:
    return text.isidentifier() and len(text) <= LONGEST_NAME


def name_of(function: Any) -> str:
    name = getattr(getattr(function, "func", function), "__name__", "")
    return name if is_name(name) else "unnamed"


def arguments_of(function: Any) -> dict[str, inspect.Parameter]:
    """Those that have a name."""
    arguments = inspect.signature(function).parameters.items()
    return {name: a for name, a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)}


def require_known(function: Any, known: Collection[str]) -> None:
    """Each argument without a default must be one of these."""
    for name, argument in arguments_of(function).items():
        if name not in known and argument.default is argument.empty:
            raise complaint(
                function,
                f"{name_of(function)} asks for the unknown name {name}; "
                f"it can have {', '.join(known)}",
            )


def call_by_name(function: Callable[..., Any], scope: Mapping[str, Any]) -> Any:
    """The function of those things in the scope that it asks for."""
    arguments = arguments_of(function)
    if not arguments.keys() <= scope.keys():
        require_known(function, scope)
    given = {name: scope.get(name, argument.default) for name, argument in arguments.items()}
    first = [given.pop(name) for name, a in arguments.items() if a.kind == a.POSITIONAL_ONLY]
    return call(function, first, given)


def call(
    function: Callable[..., Any],
    arguments: Sequence[Any],
    keywords: Mapping[str, Any],
    k: Any = None,
) -> Any:
    try:
        return function(*arguments, **keywords)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        if (code := _code(function)) is None or not defined_at(function):
            raise
        located = blamed(error, code.co_filename, _at(k))
    raise located
