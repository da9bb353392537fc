"""The classes that are not named: a user's own, and the intersection of several."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pepkit.kernel.algebra import Scalar
from pepkit.kernel.classes.kind import Data, Kind, Named, Rule
from pepkit.kernel.linear import ZERO


@dataclass(frozen=True)
class Stated(Kind):
    """A user's own class. It means its rules and its flags, which are hypotheses of the theorem."""

    stated: tuple[Rule, ...]
    is_function: bool = False
    single_valued: bool = False
    monotone: bool = False
    vanishes: bool = False
    #: These two are the word of the user's own code. No file holds them.
    sufficient: bool = False
    label: str = ""

    @property
    def parameters(self) -> dict[str, Scalar]:
        return {}

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return self.stated

    has_values = property(lambda self: not self.vanishes)
    modulus = property(lambda self: ZERO if self.monotone else None)

    def __str__(self) -> str:
        return f"a user-defined class, {self.label}" if self.label else "a user-defined class"


def _of_any_part(promise: str) -> Any:
    def first(self: "Intersection") -> Any:
        unknown = getattr(Kind, promise)
        made = (getattr(kind, promise) for kind in self.kinds)
        return next((value for value in made if value is not unknown), unknown)

    return property(first)


@dataclass(frozen=True)
class Intersection(Kind):
    """The members of all the classes. A class of operators is one of a function's subdifferential.

    Samples may extend to a member of each class and to none of all, so it is never sufficient.
    """

    kinds: tuple[Kind, ...]

    is_function = _of_any_part("is_function")
    vanishes = _of_any_part("vanishes")
    single_valued = _of_any_part("single_valued")
    modulus = _of_any_part("modulus")
    weak_convexity = _of_any_part("weak_convexity")
    only_slope = _of_any_part("only_slope")
    smoothness = _of_any_part("smoothness")
    linearity = _of_any_part("linearity")
    adjoint_sign = _of_any_part("adjoint_sign")
    needs_minimiser = _of_any_part("needs_minimiser")
    roles = property(lambda self: tuple(role for kind in self.kinds for role in kind.roles))
    has_values = property(lambda self: not self.vanishes and any(k.has_values for k in self.kinds))
    is_total = property(lambda self: any(kind.is_total for kind in self.kinds))
    is_joint = property(lambda self: any(kind.is_joint for kind in self.kinds))
    requirements = property(lambda self: [r for kind in self.kinds for r in kind.requirements])

    @property
    def parameters(self) -> dict[str, Scalar]:
        return {}

    @property
    def parts(self) -> dict[str, Kind]:
        """Each class by the name that its conditions start with, such as `Lipschitz1`."""
        return {f"{kind.name}{i}": kind for i, kind in enumerate(self.kinds, 1)}

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return tuple(
            Rule(f"{part}_{rule.name}" if rule.name else part, rule.template)
            for part, kind in self.parts.items()
            for rule in kind.rules
        )

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        for part, kind in self.parts.items():
            yield from ((f"{part}_{name}", item) for name, item in kind.joint_constraints(data))

    def auxiliaries(self, samples: int) -> int:
        return sum(kind.auxiliaries(samples) for kind in self.kinds)

    def __str__(self) -> str:
        return " & ".join(map(str, self.kinds))
