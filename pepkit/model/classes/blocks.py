"""The public classes on blocks of coordinates. The kernel has their conditions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pepkit.errors import InputError
from pepkit.kernel.algebra import is_constant
from pepkit.kernel.classes import blocks as kernel
from pepkit.limits import MAX_N
from pepkit.model.rules import FunctionClass, OperatorClass


@dataclass(frozen=True)
class Partition(kernel.Partition, OperatorClass):
    def validate(self) -> None:
        whole = is_constant(self.blocks) and self.blocks.denominator == 1
        self.require(whole and 1 <= self.blocks <= MAX_N, f"a whole number from 1 to {MAX_N}")


@dataclass(frozen=True)
class BlockSmoothConvex(kernel.BlockSmoothConvex, FunctionClass):
    def __post_init__(self) -> None:
        if isinstance(self.L, str) or not hasattr(self.L, "__len__"):
            raise InputError(f"{type(self).__name__} takes a list, with one L for each block")
        object.__setattr__(self, "L", tuple(self._exact("L", L) for L in self.L))
        self.require(len(self.L) > 0 and not self.is_undefined, "an L > 0 for each block")

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> BlockSmoothConvex:
        names = [f"L{k}" for k in range(len(parameters))]
        if parameters.keys() != set(names):
            raise InputError(f"the parameters of {cls.__name__} are: L0, L1, ...")
        return cls([parameters[name] for name in names])


@dataclass(frozen=True)
class RefinedBlockSmoothConvex(kernel.RefinedBlockSmoothConvex, BlockSmoothConvex):
    pass


@dataclass(frozen=True)
class ConvexConcave(kernel.ConvexConcave, FunctionClass):
    pass
