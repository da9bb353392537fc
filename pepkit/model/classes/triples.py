"""The public refined classes of operators. The kernel has their conditions."""

from dataclasses import dataclass

from pepkit.kernel.classes import triples as kernel
from pepkit.model.classes.operators import CocoerciveMonotone, LipschitzMonotone


@dataclass(frozen=True)
class RefinedLipschitzMonotone(kernel.RefinedLipschitzMonotone, LipschitzMonotone):
    pass


@dataclass(frozen=True)
class RefinedCocoerciveMonotone(kernel.RefinedCocoerciveMonotone, CocoerciveMonotone):
    pass
