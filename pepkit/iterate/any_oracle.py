"""An oracle that a step may ask for anything: a function, a matrix, or functions by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from pepkit.errors import InputError
from pepkit.iterate.conversions import with_step
from pepkit.iterate.vectors import Block, Vector, to_point, to_vector, to_vector_like

#: The names under which the user may give each call. The first is the step's.
_EVALUATION, _RESOLVENT, _ADJOINT = ("gradient", "apply"), ("resolvent", "prox"), ("T", "adjoint")
_OTHER_CALLS = ("line_search", "linear_minimizer", "inverse", "bregman_step")
#: An exact gradient is one of the answers that these allow.
_INEXACT_CALLS = ("inexact_gradient", "epsilon_subgradient", "known_gradient")


class _Summable:
    """A weighted sum of oracles can be evaluated. Its resolvent is not known from theirs."""

    __array_ufunc__ = None

    def __call__(self, x: Vector) -> Vector:
        raise NotImplementedError

    def gradient(self, x: Vector) -> Vector:
        return self(x)

    def __add__(self, other: Any) -> _Summable:
        return self if isinstance(other, int) and other == 0 else _Sum([(1, self), (1, other)])

    def __mul__(self, factor: Any) -> _Summable:
        return _Sum([(float(factor), self)])

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> _Summable:
        return self * -1

    def __sub__(self, other: Any) -> _Summable:
        return self.__add__(-other)

    def __truediv__(self, divisor: Any) -> _Summable:
        return self.__mul__(1 / divisor)


class _Sum(_Summable):
    def __init__(self, terms: Sequence[tuple[float, _Summable]]) -> None:
        self._terms = terms

    def __call__(self, x: Vector) -> Vector:
        return sum(weight * oracle(x) for weight, oracle in self._terms)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(f"on arrays, a sum of oracles can be evaluated, but has no {name}")


class AnyOracle(_Summable):
    """Whatever passes between the step and the user's functions is copied."""

    def __init__(self, given: Any, name: str, is_linear: bool) -> None:
        self._given, self._name, self._is_linear = given, name, is_linear
        self._is_matrix = len(getattr(given, "shape", ())) == 2
        if not (self._is_matrix or callable(given) or self._offers_any()):
            raise InputError(
                f"the operator {name} must be a function, a matrix, or functions by the names of "
                f"its calls, not {type(given).__name__}"
            )
        #: What a lone function was first asked for. It cannot stand for another call too.
        self._role: str | None = None
        self.calls = 0

    def _offered(self, names: Sequence[str]) -> Callable[..., Any] | None:
        given = self._given
        found = (
            given.get(n) if isinstance(given, Mapping) else getattr(given, n, None) for n in names
        )
        return next(filter(callable, found), None)

    def _offers_any(self) -> bool:
        return (
            self._offered((*_EVALUATION, *_RESOLVENT, *_OTHER_CALLS, *_INEXACT_CALLS)) is not None
        )

    def _function(self, names: Sequence[str]) -> Callable[..., Any]:
        given = self._given
        if self._is_matrix and names == _EVALUATION:
            return lambda x: given @ x
        if self._is_matrix and names == _ADJOINT:
            return lambda y: (given.T @ y.conj()).conj() if np.iscomplexobj(given) else given.T @ y
        if (function := self._offered(names)) is not None:
            return function
        is_lone = not (self._is_matrix or self._offers_any()) and names != _ADJOINT
        if callable(given) and (names == _EVALUATION or is_lone) and self._role in (None, names[0]):
            self._role = names[0]
            return given  # type: ignore[no-any-return]
        calls = ", ".join(f'"{name}": ...' for name in (self._role or _EVALUATION[0], names[0]))
        raise InputError(
            f"the step asks for {self._name}.{names[0]}, which was not given; "
            f"give {self._name} as {{{calls}}}, or as an object with such methods"
        )

    def _ask(self, function: Callable[..., Any], x: Vector, *more: Any, **options: Any) -> Vector:
        self.calls += 1
        answer = function(*map(_plain, (x, *more)), **{k: _plain(v) for k, v in options.items()})
        what = f"the value of {self._name}"
        return to_vector(answer, what) if self._is_linear else to_vector_like(answer, x, what)

    def _apply(self, names: Sequence[str], x: Vector) -> Vector:
        function = self._function(names)
        try:
            return self._ask(function, x)
        except ValueError as error:
            if not self._is_matrix or isinstance(error, InputError):
                raise
            shapes = f"{self._name} has shape {self._given.shape}, and a point {np.shape(x)}"
            raise InputError(f"{shapes}, which do not fit") from None

    def __call__(self, x: Vector) -> Vector:
        return self._apply(_EVALUATION, x)

    @property
    def T(self) -> Callable[[Vector], Vector]:
        return partial(self._apply, _ADJOINT)

    adjoint = T

    def resolvent(self, y: Vector, step: Any = 1) -> Vector:
        if not float(step) > 0:
            raise InputError(f"the step of a resolvent of {self._name} must be positive")
        return self._ask(with_step(self._function(_RESOLVENT)), y, float(step))

    prox = resolvent

    def __getattr__(self, name: str) -> Callable[..., Vector]:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in _INEXACT_CALLS and self._offered([name]) is None:
            return lambda x, *_, **__: self(x)
        if name not in (*_OTHER_CALLS, *_INEXACT_CALLS):
            raise InputError(f"{self._name}.{name} serves a proof, and has no meaning on arrays")
        return partial(self._ask, self._function((name,)))


def _plain(value: Any) -> Any:
    if isinstance(value, AnyOracle):
        return value._given
    return to_point(value) if isinstance(value, Block | np.ndarray) else value
