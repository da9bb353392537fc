"""The public classes of operators. The kernel has their conditions."""

from dataclasses import dataclass

from pepkit.kernel.classes import operators as kernel
from pepkit.model.rules import OperatorClass


@dataclass(frozen=True)
class Monotone(kernel.Monotone, OperatorClass):
    pass


@dataclass(frozen=True)
class StronglyMonotone(kernel.StronglyMonotone, OperatorClass):
    _needs = "mu >= 0"


@dataclass(frozen=True)
class Lipschitz(kernel.Lipschitz, OperatorClass):
    _needs = "L >= 0"


@dataclass(frozen=True)
class Averaged(kernel.Averaged, OperatorClass):
    _needs = "0 < theta <= 1"


@dataclass(frozen=True)
class Cocoercive(kernel.Cocoercive, OperatorClass):
    _needs = "beta > 0"


@dataclass(frozen=True)
class Comonotone(kernel.Comonotone, OperatorClass):
    pass


@dataclass(frozen=True)
class LipschitzMonotone(kernel.LipschitzMonotone, OperatorClass):
    _needs = "0 <= mu < L"
    _without = (("L", "Monotone() or StronglyMonotone(mu)"),)


@dataclass(frozen=True)
class CocoerciveMonotone(kernel.CocoerciveMonotone, OperatorClass):
    _needs = "0 <= mu <= 1/beta"


@dataclass(frozen=True)
class Nonexpansive(kernel.Nonexpansive, OperatorClass):
    pass
