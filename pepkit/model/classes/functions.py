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
    _needs = "0 <= mu <= L; SmoothWeaklyConvex takes a negative mu"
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
class WeaklyConvex(kernel.WeaklyConvex, FunctionClass):
    _needs = "rho >= 0"


@dataclass(frozen=True)
class SmoothWeaklyConvex(kernel.SmoothWeaklyConvex, FunctionClass):
    _needs = "mu <= 0 < L"
    _without = (("L", "WeaklyConvex(-mu)"),)


@dataclass(frozen=True)
class BoundedIndicator(kernel.BoundedIndicator, Indicator):
    _without = (("diameter", "None, or Indicator()"), ("radius", "None, or Indicator()"))

    def validate(self) -> None:
        is_bounded = bool(self.parameters)
        self.require(is_bounded and not self.is_undefined, "a diameter >= 0 or a radius >= 0")


@dataclass(frozen=True)
class BoundedStronglyConvex(kernel.BoundedStronglyConvex, StronglyConvex):
    def validate(self) -> None:
        is_bounded = self.parameters.keys() != {"mu"}
        needs = "mu >= 0, and a diameter >= 0 or a radius >= 0"
        self.require(is_bounded and not self.is_undefined, needs)
