"""The names and calls of older PEPits that PEPit 0.5 has dropped."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest import mock

from PEPit import PEP, functions, operators

#: Each is now the class with "Cheap" after its name.
_RENAMED = (
    (functions, "BlockSmoothConvexFunction"),
    (operators, "CocoerciveStronglyMonotoneOperator"),
    (operators, "LipschitzStronglyMonotoneOperator"),
)
#: Modules that are gone. Their packages have the classes.
_MOVED = (
    (functions, "block_smooth_convex_function"),
    (functions, "rsi_eb"),
    (functions, "strongly_convex"),
    (operators, "cocoercive_strongly_monotone"),
    (operators, "lipschitz_strongly_monotone"),
)
#: Their last required parameter was 1 by default.
_WITH_DEFAULT = (
    functions.ConvexLipschitzFunction,
    functions.ConvexQGFunction,
    functions.SmoothConvexFunction,
    functions.SmoothFunction,
    functions.SmoothStronglyConvexFunction,
    operators.CocoerciveOperator,
    operators.LipschitzOperator,
    operators.LipschitzStronglyMonotoneOperatorCheap,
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
        for package, name in _MOVED:
            sys.modules[path := f"{package.__name__}.{name}"] = package
            stack.callback(sys.modules.pop, path, None)
        for start in (kind.__init__ for kind in _WITH_DEFAULT):
            defaults = 1.0, *start.__defaults__
            stack.enter_context(mock.patch.object(start, "__defaults__", defaults))
        declare = PEP.declare_function

        def declare_function(problem: Any, function_class: Any, *given: Any, **options: Any) -> Any:
            if given or isinstance(options.get("param"), dict):  # as PEPit 0.0 took them
                options = dict(*given, **options.pop("param", {}), **options)
            return declare(problem, function_class, **options)

        stack.enter_context(mock.patch.object(PEP, "declare_function", declare_function))
        yield


def keywords(solve: Any, arguments: tuple[Any, ...]) -> dict[str, Any]:
    """The positional arguments of `PEP.solve` by name. The first is now a text, and was not."""
    is_old = bool(arguments) and not isinstance(arguments[0], str)
    names = _OLD_ORDER if is_old else inspect.getfullargspec(inspect.unwrap(solve)).args[1:]
    if len(arguments) > len(names):
        raise TypeError(f"PEP.solve takes at most {len(names)} positional arguments")
    return dict(zip(names, arguments, strict=False))
