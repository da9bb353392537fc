"""The names and calls of PEPit 0.2 and 0.3 that PEPit 0.5 has dropped."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest import mock

from PEPit import functions, operators

#: Each is now the class with "Cheap" after its name.
_RENAMED = (
    (functions, "BlockSmoothConvexFunction"),
    (operators, "CocoerciveStronglyMonotoneOperator"),
    (operators, "LipschitzStronglyMonotoneOperator"),
)
WHOLE_PROBLEM = "return_full_cvxpy_problem"
_OLD_ORDER = (
    "verbose",
    WHOLE_PROBLEM,
    "dimension_reduction_heuristic",
    "eig_regularization",
    "tol_dimension_reduction",
)


@contextmanager
def old_names() -> Iterator[None]:
    with ExitStack() as stack:
        for module, name in _RENAMED:
            renamed = getattr(module, f"{name}Cheap")
            stack.enter_context(mock.patch.object(module, name, renamed, create=True))
        yield


def keywords(solve: Any, arguments: tuple[Any, ...]) -> dict[str, Any]:
    """The positional arguments of `PEP.solve` by name. The first is now a text, and was not."""
    is_old = bool(arguments) and not isinstance(arguments[0], str)
    names = _OLD_ORDER if is_old else inspect.getfullargspec(inspect.unwrap(solve)).args[1:]
    if len(arguments) > len(names):
        raise TypeError(f"PEP.solve takes at most {len(names)} positional arguments")
    return dict(zip(names, arguments, strict=False))
