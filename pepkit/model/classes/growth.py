"""The public classes that are defined around a minimiser. The kernel has their conditions."""

from dataclasses import dataclass

from pepkit.kernel.classes import growth as kernel
from pepkit.model.classes.functions import Convex
from pepkit.model.rules import FunctionClass, OperatorClass


@dataclass(frozen=True)
class QuadraticGrowth(kernel.QuadraticGrowth, Convex):
    _needs = "L > 0"


@dataclass(frozen=True)
class RestrictedSecant(kernel.RestrictedSecant, FunctionClass):
    _needs = "0 <= mu <= L"


@dataclass(frozen=True)
class Lojasiewicz(kernel.Lojasiewicz, FunctionClass):
    _needs = "0 < mu <= L"


@dataclass(frozen=True)
class RefinedLojasiewicz(kernel.RefinedLojasiewicz, Lojasiewicz):
    pass


@dataclass(frozen=True)
class WeakMinty(kernel.WeakMinty, OperatorClass):
    pass
