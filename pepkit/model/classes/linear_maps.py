"""The public classes of linear operators and quadratics. The kernel has their conditions."""

from dataclasses import dataclass

from pepkit.kernel.algebra import is_constant
from pepkit.kernel.classes import linear_maps as kernel
from pepkit.limits import MAX_N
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


@dataclass(frozen=True)
class MixingMatrix(kernel.MixingMatrix, OperatorClass):
    def validate(self) -> None:
        whole = is_constant(self.agents) and self.agents.denominator == 1
        self.require(whole and 2 <= self.agents <= MAX_N, f"from 2 to {MAX_N} agents")
        self.require(not self.is_undefined, "mu <= L")
