"""The built-in classes of operators and functions. docs/classes.md has their sources."""

from types import MappingProxyType

from pepkit.kernel.classes import Kind
from pepkit.model.classes.blocks import (
    BlockSmoothConvex,
    ConvexConcave,
    Partition,
    RefinedBlockSmoothConvex,
)
from pepkit.model.classes.functions import (
    BoundedIndicator,
    BoundedStronglyConvex,
    Convex,
    Indicator,
    LipschitzConvex,
    Smooth,
    SmoothConvex,
    SmoothLipschitzConvex,
    SmoothWeaklyConvex,
    StronglyConvex,
    Support,
    WeaklyConvex,
)
from pepkit.model.classes.growth import (
    Lojasiewicz,
    QuadraticGrowth,
    RefinedLojasiewicz,
    RestrictedSecant,
    WeakMinty,
)
from pepkit.model.classes.linear_maps import (
    Linear,
    MixingMatrix,
    Quadratic,
    SkewLinear,
    SymmetricLinear,
)
from pepkit.model.classes.operators import (
    Averaged,
    Cocoercive,
    CocoerciveMonotone,
    Comonotone,
    Lipschitz,
    LipschitzMonotone,
    Monotone,
    Nonexpansive,
    StronglyMonotone,
)
from pepkit.model.classes.triples import RefinedCocoerciveMonotone, RefinedLipschitzMonotone
from pepkit.model.rules import FunctionClass, OperatorClass

__all__ = [
    "BUILT_IN", "Averaged", "BlockSmoothConvex", "BoundedIndicator", "BoundedStronglyConvex",
    "Cocoercive", "CocoerciveMonotone", "Comonotone", "Convex", "ConvexConcave", "FunctionClass",
    "Indicator", "Linear", "Lipschitz", "LipschitzConvex", "LipschitzMonotone", "Lojasiewicz",
    "MixingMatrix", "Monotone", "Nonexpansive", "Partition", "Quadratic", "QuadraticGrowth",
    "RefinedBlockSmoothConvex", "RefinedCocoerciveMonotone", "RefinedLipschitzMonotone",
    "RefinedLojasiewicz", "RestrictedSecant", "SkewLinear", "Smooth", "SmoothConvex",
    "SmoothLipschitzConvex", "SmoothWeaklyConvex", "StronglyConvex", "StronglyMonotone", "Support",
    "SymmetricLinear", "WeakMinty", "WeaklyConvex", "first_format",
]  # fmt: skip

_FORMAT_1 = (
    *(Monotone, StronglyMonotone, Lipschitz, Averaged, Cocoercive, Comonotone, LipschitzMonotone),
    *(Convex, Indicator, LipschitzConvex, StronglyConvex, SmoothConvex, Smooth),
)
_FORMAT_2 = (
    *(CocoerciveMonotone, Nonexpansive, RefinedLipschitzMonotone, RefinedCocoerciveMonotone),
    *(Linear, SymmetricLinear, SkewLinear, Quadratic),
    *(SmoothLipschitzConvex, BoundedIndicator, Support),
    *(QuadraticGrowth, RestrictedSecant, Lojasiewicz, RefinedLojasiewicz),
    *(Partition, BlockSmoothConvex, RefinedBlockSmoothConvex),
)
_FORMAT_3 = (
    *(WeaklyConvex, SmoothWeaklyConvex, BoundedStronglyConvex, ConvexConcave),
    *(WeakMinty, MixingMatrix),
)
BUILT_IN: MappingProxyType[str, type[OperatorClass]] = MappingProxyType(
    {kind.__name__: kind for kind in (*_FORMAT_1, *_FORMAT_2, *_FORMAT_3)}
)


def first_format(kind: Kind) -> int:
    """The first format of a certificate that can name this built-in class, with its parameters."""
    named = BUILT_IN[kind.name]
    if named in _FORMAT_3:
        return 3
    is_affine = named is SmoothConvex and kind.only_slope is not None
    return 1 if named in _FORMAT_1 and not is_affine else 2
