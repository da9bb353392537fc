"""Proved worst-case rates of fixed-point, proximal and first-order methods.

Names that need numpy are imported on first use, so that checking a certificate loads no solver.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from pepkit.certificate.document import Certificate, check
from pepkit.errors import (
    InfeasibleError,
    InputError,
    InvalidCertificate,
    LimitError,
    PepkitError,
    SolverError,
    UnboundedError,
)
from pepkit.methods.algorithm import algorithm
from pepkit.methods.defined_sequence import Sequence
from pepkit.methods.method import Method
from pepkit.methods.tracing.stage import assume
from pepkit.model.algebra import Constraint, Expression, Point, inner, norm2
from pepkit.model.classes import (
    Averaged,
    BlockSmoothConvex,
    BoundedIndicator,
    BoundedStronglyConvex,
    Cocoercive,
    CocoerciveMonotone,
    Comonotone,
    Convex,
    ConvexConcave,
    Indicator,
    Linear,
    Lipschitz,
    LipschitzConvex,
    LipschitzMonotone,
    Lojasiewicz,
    MixingMatrix,
    Monotone,
    Nonexpansive,
    Quadratic,
    QuadraticGrowth,
    RefinedBlockSmoothConvex,
    RefinedCocoerciveMonotone,
    RefinedLipschitzMonotone,
    RefinedLojasiewicz,
    RestrictedSecant,
    SkewLinear,
    Smooth,
    SmoothConvex,
    SmoothLipschitzConvex,
    SmoothWeaklyConvex,
    StronglyConvex,
    StronglyMonotone,
    Support,
    SymmetricLinear,
    WeaklyConvex,
    WeakMinty,
)
from pepkit.model.problem import Problem
from pepkit.model.rules import FunctionClass, OperatorClass, Sample
from pepkit.model.sums import expectation

if TYPE_CHECKING:
    from pepkit.certificate.divergence import DivergenceCertificate
    from pepkit.certificate.rate import RateCertificate
    from pepkit.certify.relaxation import sdp
    from pepkit.certify.result import Result
    from pepkit.inputs.methods import method
    from pepkit.lyapunov.result import Rate
    from pepkit.optimize.duality import h_dual
    from pepkit.optimize.inequalities import minimal_inequalities
    from pepkit.optimize.optimization import optimize
    from pepkit.optimize.result import Design
    from pepkit.pepit import from_pepit
    from pepkit.proving import rate, verify
    from pepkit.sweep import sweep

__version__ = "0.1.0"
__all__ = [
    "Averaged", "BlockSmoothConvex", "BoundedIndicator", "BoundedStronglyConvex", "Certificate",
    "Cocoercive", "CocoerciveMonotone", "Comonotone", "Constraint", "Convex", "ConvexConcave",
    "Design", "DivergenceCertificate",
    "Expression", "FunctionClass", "Indicator", "InfeasibleError", "InputError",
    "InvalidCertificate", "LimitError", "Linear", "Lipschitz", "LipschitzConvex",
    "LipschitzMonotone", "Lojasiewicz", "Method", "MixingMatrix", "Monotone", "Nonexpansive",
    "OperatorClass", "PepkitError", "Point", "Problem", "Quadratic", "QuadraticGrowth", "Rate",
    "RateCertificate", "RefinedBlockSmoothConvex", "RefinedCocoerciveMonotone",
    "RefinedLipschitzMonotone", "RefinedLojasiewicz", "RestrictedSecant", "Result", "Sample",
    "Sequence", "SkewLinear", "Smooth", "SmoothConvex", "SmoothLipschitzConvex",
    "SmoothWeaklyConvex", "SolverError", "StronglyConvex", "StronglyMonotone", "Support",
    "SymmetricLinear", "UnboundedError", "WeakMinty", "WeaklyConvex", "algorithm", "assume",
    "check", "expectation", "from_pepit", "h_dual", "inner", "method", "minimal_inequalities",
    "norm2", "optimize", "rate", "sdp", "sweep", "verify",
]  # fmt: skip

_HOMES = {
    "Design": "optimize.result",
    "DivergenceCertificate": "certificate.divergence",
    "Rate": "lyapunov.result",
    "RateCertificate": "certificate.rate",
    "Result": "certify.result",
    "from_pepit": "pepit",
    "h_dual": "optimize.duality",
    "method": "inputs.methods",
    "minimal_inequalities": "optimize.inequalities",
    "optimize": "optimize.optimization",
    "rate": "proving",
    "sdp": "certify.relaxation",
    "sweep": "sweep",
    "verify": "proving",
}
_MODULES = ("divergence", "iterate", "plot", "symbolic", "worst_case")


class _Package(ModuleType):
    """`optimize`, `sdp` and `sweep` are functions here, even once their packages are imported."""

    def __setattr__(self, name: str, value: object) -> None:
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        """By name, as cloudpickle sends any other module that a user's function mentions."""
        return importlib.import_module, (self.__name__,)


sys.modules[__name__].__class__ = _Package


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"pepkit.{_HOMES[name]}"), name)
    if name in _MODULES:
        return importlib.import_module(f"pepkit.{name}")
    raise AttributeError(f"module 'pepkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
