"""The public classes of functions. The kernel has their conditions."""

from dataclasses import dataclass

from pepkit.kernel.classes import functions as kernel
from pepkit.model.rules import FunctionClass


@dataclass(frozen=True)
class Convex(kernel.Convex, FunctionClass):
    pass


@dataclass(frozen=True)
class Indicator(kernel.Indicator, Convex):
    pass


@dataclass(frozen=True)
class LipschitzConvex(kernel.LipschitzConvex, Convex):
    _needs = "M > 0"
    _without = (("M", "Convex()"),)


@dataclass(frozen=True)
class StronglyConvex(kernel.StronglyConvex, FunctionClass):
    _needs = "mu >= 0"


@dataclass(frozen=True)
class SmoothConvex(kernel.SmoothConvex, FunctionClass):
    _needs = "0 <= mu <= L"
    _without = (("L", "Convex(), or StronglyConvex(mu), if it is not smooth"),)


@dataclass(frozen=True)
class Smooth(kernel.Smooth, FunctionClass):
    _needs = "L > 0"


@dataclass(frozen=True)
class SmoothLipschitzConvex(kernel.SmoothLipschitzConvex, FunctionClass):
    _needs = "L > 0 and M > 0"
    _without = (("L", "LipschitzConvex(M)"), ("M", "SmoothConvex(L)"))


@dataclass(frozen=True)
class Support(kernel.Support, Convex):
    _needs = "M > 0"
    _without = (("M", "Support()"),)


@dataclass(frozen=True)
class BoundedIndicator(kernel.BoundedIndicator, Indicator):
    _needs = "a diameter >= 0 or a radius >= 0"
    _without = (("diameter", "None, or Indicator()"), ("radius", "None, or Indicator()"))

    def validate(self) -> None:
        self.require(bool(self.parameters) and not self.is_undefined, self._needs)
