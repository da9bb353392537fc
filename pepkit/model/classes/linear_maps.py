"""The public classes of linear operators and quadratics. The kernel has their conditions."""

from dataclasses import dataclass

from pepkit.kernel.classes import linear_maps as kernel
from pepkit.model.rules import FunctionClass, OperatorClass


@dataclass(frozen=True)
class LinearMap(kernel.LinearMap, OperatorClass):
    _needs = "L >= 0"


@dataclass(frozen=True)
class Linear(kernel.Linear, LinearMap):
    pass


@dataclass(frozen=True)
class SkewLinear(kernel.SkewLinear, LinearMap):
    pass


@dataclass(frozen=True)
class SymmetricLinear(kernel.SymmetricLinear, LinearMap):
    _needs = "mu <= L"


@dataclass(frozen=True)
class Quadratic(kernel.Quadratic, FunctionClass):
    _needs = "mu <= L"
