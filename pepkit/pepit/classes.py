"""Which of our classes each of PEPit's is."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import count, takewhile

from pepkit.errors import InputError
from pepkit.model import classes as ours
from pepkit.model.rules import OperatorClass
from pepkit.pepit.numbers import Numbers
from pepkit.pepit.snapshot import Oracle
from pepkit.rationals import to_fraction

#: A parameter by PEPit's name for it. None stands for infinity.
Parameters = Callable[[str], Fraction | None]


def _convex(
    L: Fraction | None = None, mu: Fraction | None = None, M: Fraction | None = None
) -> OperatorClass:
    if M is not None:
        return ours.LipschitzConvex(M) if L is None else ours.SmoothLipschitzConvex(L, M)
    if L is not None:
        return ours.SmoothConvex(L, mu or 0)
    return ours.StronglyConvex(mu) if mu else ours.Convex()


def _indicator(p: Parameters) -> OperatorClass:
    is_bounded = p("D") is not None or p("R") is not None
    return ours.BoundedIndicator(p("D"), p("R")) if is_bounded else ours.Indicator()


def _by_block(p: Parameters) -> list[Fraction | None]:
    return list(takewhile(bool, (p(f"L{block}") for block in count())))


_COUNTERPARTS: Mapping[str, Callable[[Parameters], OperatorClass]] = {
    "BlockSmoothConvexFunctionCheap": lambda p: ours.BlockSmoothConvex(_by_block(p)),
    "BlockSmoothConvexFunctionExpensive": lambda p: ours.RefinedBlockSmoothConvex(_by_block(p)),
    "ConvexFunction": lambda p: ours.Convex(),
    "ConvexIndicatorFunction": _indicator,
    "ConvexLipschitzFunction": lambda p: _convex(M=p("M")),
    "ConvexQGFunction": lambda p: ours.QuadraticGrowth(p("L")),
    "ConvexSupportFunction": lambda p: ours.Support(p("M")),
    "RsiEbFunction": lambda p: ours.RestrictedSecant(p("L"), p("mu")),
    "SmoothConvexFunction": lambda p: _convex(p("L")),
    "SmoothConvexLipschitzFunction": lambda p: _convex(p("L"), M=p("M")),
    "SmoothFunction": lambda p: ours.Smooth(p("L")),
    "SmoothQuadraticLojasiewiczFunctionCheap": lambda p: ours.Lojasiewicz(p("L"), p("mu")),
    "SmoothQuadraticLojasiewiczFunctionExpensive": (
        lambda p: ours.RefinedLojasiewicz(p("L"), p("mu"))
    ),
    "SmoothStronglyConvexFunction": lambda p: _convex(p("L"), p("mu")),
    "SmoothStronglyConvexQuadraticFunction": lambda p: ours.Quadratic(p("L"), p("mu")),
    "StronglyConvexFunction": lambda p: _convex(mu=p("mu")),
    "CocoerciveOperator": lambda p: ours.Cocoercive(p("beta")) if p("beta") else ours.Monotone(),
    "CocoerciveStronglyMonotoneOperatorCheap": (
        lambda p: ours.CocoerciveMonotone(p("beta"), p("mu"))
    ),
    "CocoerciveStronglyMonotoneOperatorExpensive": (
        lambda p: ours.RefinedCocoerciveMonotone(p("beta"), p("mu"))
    ),
    "LinearOperator": lambda p: ours.Linear(p("L")),
    "LipschitzOperator": lambda p: ours.Lipschitz(p("L")),
    "LipschitzStronglyMonotoneOperatorCheap": lambda p: ours.LipschitzMonotone(p("L"), p("mu")),
    "LipschitzStronglyMonotoneOperatorExpensive": (
        lambda p: ours.RefinedLipschitzMonotone(p("L"), p("mu"))
    ),
    "MonotoneOperator": lambda p: ours.Monotone(),
    "NegativelyComonotoneOperator": lambda p: ours.Comonotone(-(p("rho") or 0)),
    "NonexpansiveOperator": lambda p: ours.Lipschitz(1),
    "SkewSymmetricLinearOperator": lambda p: ours.SkewLinear(p("L")),
    "StronglyMonotoneOperator": lambda p: ours.StronglyMonotone(p("mu")),
    "SymmetricLinearOperator": lambda p: ours.SymmetricLinear(p("L"), p("mu")),
}


def counterpart(oracle: Oracle, numbers: Numbers) -> OperatorClass | None:
    """Our class for the one of PEPit's that the function has or inherits from."""

    def parameter(name: str) -> Fraction | None:
        value = oracle.numbers.get(name, math.inf)
        return to_fraction(numbers.read(value)) if math.isfinite(value) else None

    name = oracle.shipped_class
    if name == "NonexpansiveOperator" and "v" in oracle.points:
        return ours.Nonexpansive()
    try:
        return _COUNTERPARTS[name](parameter) if name in _COUNTERPARTS else None
    except InputError:  # PEPit takes parameters that we refuse, such as mu > L
        return None


def caveats(kind: OperatorClass) -> list[str]:
    if isinstance(kind, ours.RefinedLipschitzMonotone | ours.RefinedCocoerciveMonotone):
        return [
            "PEPit's matrices for this class exclude some of its members. "
            f"The theorem is about {kind}, so PEPit's value may differ."
        ]
    return []
