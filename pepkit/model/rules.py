"""What a class of operators or functions is: inequalities between samples of its graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

from flint import fmpq

from pepkit.errors import InputError
from pepkit.kernel.linear import ONE, ZERO, Vector, add_multiple
from pepkit.model.algebra import Constraint, Expression, Point
from pepkit.model.floats import Rounding, read
from pepkit.rationals import exact_text, require_digits, to_fraction

Parameter = Any  # any number when given, a Fraction from then on


@dataclass(frozen=True, eq=False)
class Sample:
    """A point of the graph: `u` is in A(x), or is a subgradient at `x`, where the value is `f`."""

    x: Point
    u: Point
    f: Expression
    label: str = ""


@dataclass(frozen=True, eq=False)
class Rule:
    """One inequality of a class, `template >= 0`, for every sample p or every pair (p, q).

    The template's vectors 0 to 3 stand for p.x, p.u, q.x, q.u, and its values 0, 1 for p.f, q.f.
    """

    name: str
    template: Expression

    @cached_property
    def matrix(self) -> list[Vector]:
        """The symmetric 4 x 4 matrix of the template's quadratic part."""
        rows: list[Vector] = [{} for _ in range(4)]
        for weight, a, b in self.template.products:
            for first, second in ((a, b), (b, a)):
                for index, entry in first.items():
                    add_multiple(rows[index], weight * entry / 2, second)
        return rows

    @cached_property
    def pairwise(self) -> bool:
        return bool(self.matrix[2] or self.matrix[3] or 1 in self.template.values)

    @cached_property
    def symmetric(self) -> bool:
        """Whether (p, q) and (q, p) give the same inequality."""
        swapped = [{j ^ 2: entry for j, entry in self.matrix[i ^ 2].items()} for i in range(4)]
        values = self.template.values
        return swapped == self.matrix and values.get(0) == values.get(1)

    def entry(self, i: int, j: int) -> fmpq:
        return self.matrix[i].get(j, ZERO)


def rule(name: str, inequality: Callable[[Sample, Sample], Constraint | None]) -> Rule | None:
    """The rule that `inequality` states, if any, found by calling it on two generic samples."""
    p, q = (
        Sample(
            Point({2 * i: ONE}, None),
            Point({2 * i + 1: ONE}, None),
            Expression((), {i: ONE}, ZERO, None),
        )
        for i in range(2)
    )
    constraint = inequality(p, q)
    if constraint is None and name:
        return None
    if not isinstance(constraint, Constraint) or constraint.equality:
        raise InputError("a class's inequality must return a comparison with <= or >=")
    if constraint.expression.space is not None:
        raise InputError("a class's inequality may use its two samples only, no point of a problem")
    return Rule(name, constraint.expression)


#: What pepkit takes on trust from a class, and what each is when nothing is known.
_PROMISES = {
    "sufficient": False,
    "single_valued": False,
    "modulus": None,
    "only_slope": None,
    "weak_convexity": None,
}


def _restates(cls: Any, parent: Any) -> bool:
    names = ("inequality", "rules", "also", *cls.also)
    return any(getattr(cls, name, None) != getattr(parent, name, None) for name in names)


def _where_valid(parent: Any, promise: str) -> property:
    """The parent's promise, for the parameters that the parent accepts."""

    def get(self: OperatorClass) -> Any:
        try:
            parent.validate(self)
        except InputError:
            return _PROMISES[promise]
        known = vars(parent)[promise]
        return known.__get__(self) if hasattr(known, "__get__") else known

    return property(get)


@dataclass(frozen=True)
class OperatorClass:
    """A class of operators. Subclass it as a frozen dataclass, and define `inequality`.

    Fields are converted to exact rationals; `validate` may then refuse them.
    """

    #: Samples that satisfy the inequalities always extend to a member of the class.
    sufficient: ClassVar[bool] = False
    #: Names of further methods that, like `inequality`, state an inequality of the class.
    also: ClassVar[tuple[str, ...]] = ()
    _rounded: ClassVar[tuple[Rounding, ...]] = ()

    def __init_subclass__(cls) -> None:
        """What was known of a parent does not carry over to other inequalities or parameters."""
        for name, unknown in _PROMISES.items():
            source: Any = next(base for base in cls.__mro__ if name in vars(base))
            if source in (cls, OperatorClass) or not issubclass(source, OperatorClass):
                continue
            if _restates(cls, source):
                setattr(cls, name, unknown)
            elif cls.validate is not source.validate:
                setattr(cls, name, _where_valid(source, name))

    def __post_init__(self) -> None:
        for field in fields(self):
            given = getattr(self, field.name)
            if given is not None or field.default is not None:
                object.__setattr__(self, field.name, self._exact(field.name, given))
        self.validate()

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Fraction]) -> OperatorClass:
        """The inverse of `parameters`."""
        defaults = {field.name: field.default for field in fields(cls)}
        needed = {name for name, default in defaults.items() if default is not None}
        if not needed <= parameters.keys() <= defaults.keys():
            raise InputError(
                f"the parameters of {cls.__name__} are: {', '.join(defaults) or 'none'}"
            )
        return cls(**parameters)

    def _exact(self, name: str, given: Any) -> Fraction:
        what = f"{name} of {type(self).__name__}"
        if str(given if isinstance(given, str | float) else "").lower() in ("inf", "infinity"):
            advice = self._without.get(name)
            raise InputError(f"{what} must be finite" + (f": use {advice}" if advice else ""))
        reading = read(given, what)
        if reading.rounded:
            object.__setattr__(self, "_rounded", (*self._rounded, *reading.roundings))
        return require_digits(to_fraction(reading.value), what)

    @property
    def _without(self) -> dict[str, str]:
        """For a parameter that bounds something, the class in which it is infinite."""
        return {}

    @property
    def roundings(self) -> list[Rounding]:
        """The floats among the parameters and in the inequalities that were rounded."""
        stated = (item for rule in self.rules for item in rule.template.floats.finished().final)
        return [*self._rounded, *stated]

    def validate(self) -> None:
        """Raise `InputError` if the parameters make no class."""

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        """What any two distinct samples satisfy. If it leaves q out, what each sample satisfies."""
        raise InputError(f"{type(self).__name__} defines no inequality")

    @property
    def single_valued(self) -> bool:
        return False

    @property
    def modulus(self) -> Fraction | None:
        """A mu >= 0 for which all members are mu-strongly monotone, or None if there is none."""
        return None

    @property
    def only_slope(self) -> Fraction | None:
        """The s with du = s dx for all members, if the class is that narrow."""
        return None

    @property
    def weak_convexity(self) -> Fraction | None:
        """For a nonconvex class, the rho that makes f + rho/2 |x|^2 convex."""
        return None

    @property
    def parameters(self) -> dict[str, Fraction]:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in given.items() if value is not None}

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        stated = (rule(name, getattr(self, name or "inequality")) for name in ("", *self.also))
        return tuple(item for item in stated if item is not None)

    def require(self, condition: bool, text: str) -> None:
        if not condition:
            raise InputError(f"{self} needs {text}")

    def __str__(self) -> str:
        given = ", ".join(f"{name}={exact_text(value)}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({given})"


@dataclass(frozen=True)
class FunctionClass(OperatorClass):
    """A class of functions: `u` is a subgradient, and the inequalities may use the values `f`."""

    #: The function is zero wherever it is finite, so its values are no unknowns.
    vanishes: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        source: Any = next(base for base in cls.__mro__ if "vanishes" in vars(base))
        if cls.vanishes and cls.inequality is not getattr(source, "inequality", cls.inequality):
            unused = property(lambda self: not any(rule.template.values for rule in self.rules))
            cls.vanishes = unused  # type: ignore[assignment]
