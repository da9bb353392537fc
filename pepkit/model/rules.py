"""Classes as a user makes and extends them, and the kernel's class that each stands for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from inspect import get_annotations
from typing import Any, ClassVar

from pepkit.errors import InputError
from pepkit.kernel import algebra
from pepkit.kernel import classes as kernel
from pepkit.kernel.algebra import NOTHING, Scalar, is_constant
from pepkit.kernel.classes import Kind, Rule
from pepkit.kernel.classes.blocks import Partition
from pepkit.kernel.classes.kind import GENERIC
from pepkit.kernel.classes.linear_maps import MixingMatrix
from pepkit.model.algebra import Constraint, Expression, Point, as_expression
from pepkit.model.floats import is_symbolic, read
from pepkit.rationals import Rounding, require_digits, to_fraction

#: What pepkit takes on trust from a class. `Kind` has the value of each when nothing is known.
_PROMISES = ("sufficient", "single_valued", "modulus", "only_slope", "weak_convexity")


@dataclass(frozen=True, eq=False)
class Sample(algebra.Sample):
    """A point of the graph: `u` is in A(x), or is a subgradient at `x`, where the value is `f`."""

    x: Point
    u: Point
    f: Expression


def _rule(name: str, inequality: Callable[[Sample, Sample], object]) -> Rule | None:
    """The rule that a user's `inequality` states, if any, found by calling it on two samples."""
    p, q = (Sample(Point(s.x.vector), Point(s.u.vector), as_expression(s.f)) for s in GENERIC)
    constraint = inequality(p, q)
    if constraint is None and name:
        return None
    if not isinstance(constraint, Constraint) or constraint.equality:
        raise InputError("a class's inequality must return a comparison with <= or >=")
    if constraint.expression.space is not None:
        raise InputError("a class's inequality may use its two samples only, no point of a problem")
    return Rule(name, constraint.expression)


def _kernel_class(cls: type) -> Any:
    """The kernel's class that a built-in one is derived from. None for a user's own."""
    first = cls.__bases__[0]
    is_named = (
        first is not Kind and issubclass(first, Kind) and not issubclass(first, OperatorClass)
    )
    return first if is_named else None


def _restates(cls: Any, parent: Any) -> bool:
    names = ("inequality", "rules", "also", *cls.also)
    return any(getattr(cls, name, None) != getattr(parent, name, None) for name in names)


def _where_valid(parent: Any, promise: str) -> property:
    """The parent's promise, for the parameters that the parent accepts."""

    def get(self: OperatorClass) -> Any:
        try:
            parent.validate(self)
        except InputError:
            return getattr(Kind, promise)
        known = getattr(parent, promise)
        return known.__get__(self) if hasattr(known, "__get__") else known

    return property(get)


def _scalar(value: Any) -> Scalar:
    if isinstance(value, tuple):
        return tuple(map(_scalar, value))
    return None if value is None else read(value).value


@dataclass(frozen=True)
class OperatorClass(Kind):
    """A class of operators. Subclass it as a frozen dataclass, and define `inequality`.

    Fields are converted to exact rationals; `validate` may then refuse them. `A & B` is the class
    of the operators that are in both.
    """

    #: The kernel's `requirements`, in words.
    _needs: ClassVar[str] = ""
    #: For a parameter that bounds something, the class in which it is infinite.
    _without: ClassVar[tuple[tuple[str, str], ...]] = ()
    _rounded: ClassVar[tuple[Rounding, ...]] = ()

    def __init_subclass__(cls) -> None:
        """What was known of a parent does not carry over to other inequalities or parameters."""
        if named := _kernel_class(cls):
            cls.__doc__ = cls.__doc__ or named.__doc__
            return
        if "smoothness" in get_annotations(cls) and "smoothness" not in vars(cls):
            cls.smoothness = field()  # a parameter of that name does not default to the promise
        for name in _PROMISES:
            source = next(base for base in cls.__mro__ if name in vars(base))
            if source in (cls, Kind) or not issubclass(source, Kind):
                continue
            if not issubclass(source, OperatorClass):  # the promise of a built-in class
                source = next(b for b in cls.__mro__ if issubclass(b, source) and _kernel_class(b))
            if _restates(cls, source):
                setattr(cls, name, getattr(Kind, name))
            elif cls.validate is not getattr(source, "validate", None):
                setattr(cls, name, _where_valid(source, name))

    def __post_init__(self) -> None:
        values = {
            item.name: self._exact(item.name, getattr(self, item.name))
            for item in fields(self)
            if getattr(self, item.name) is not None or item.default is not None
        }
        # The kernel's code compares scalars with symbols, and mixes them with its own numbers only.
        has_kernel_code = any(_kernel_class(base) for base in type(self).__mro__[:-1])
        if has_kernel_code and any(map(is_symbolic, values.values())):
            values = {name: _scalar(value) for name, value in values.items()}
        for name, value in values.items():
            object.__setattr__(self, name, value)
        self.validate()

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> OperatorClass:
        """The inverse of `parameters`."""
        defaults = {item.name: item.default for item in fields(cls)}
        needed = {name for name, default in defaults.items() if default is not None}
        if not needed <= parameters.keys() <= defaults.keys():
            raise InputError(
                f"the parameters of {cls.__name__} are: {', '.join(defaults) or 'none'}"
            )
        return cls(**parameters)

    def _exact(self, name: str, given: Any) -> Any:
        what = f"{name} of {type(self).__name__}"
        if str(given if isinstance(given, str | float) else "").lower() in ("inf", "infinity"):
            advice = dict(self._without).get(name)
            raise InputError(f"{what} must be finite" + (f": use {advice}" if advice else ""))
        reading = read(given, what)
        if not is_constant(reading.value):
            return given
        if reading.rounded:
            object.__setattr__(self, "_rounded", (*self._rounded, *reading.roundings))
        return require_digits(to_fraction(reading.value), what)

    @property
    def roundings(self) -> list[Rounding]:
        """The floats among the parameters and in the inequalities that were rounded."""
        floats = (as_expression(rule.template).floats.finished() for rule in self.rules)
        return [*self._rounded, *(item for own in floats for item in own.final)]

    def validate(self) -> None:
        """Raise `InputError` if the parameters make no class."""
        self.require(not self.is_undefined, self._needs)

    def require(self, condition: bool, text: str) -> None:
        if not condition:
            raise InputError(f"{self} needs {text}")

    def inequality(self, p: Any, q: Any) -> Any:
        """What any two distinct samples satisfy. If it leaves q out, what each sample satisfies."""
        raise InputError(f"{type(self).__name__} defines no inequality")

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        if _kernel_class(type(self)):
            return self.kernel.rules
        stated = (_rule(name, getattr(self, name or "inequality")) for name in ("", *self.also))
        return tuple(item for item in stated if item is not None)

    @cached_property
    def kernel(self) -> Kind:
        """The class as the kernel has it: plain data, in which no code of the user's is left.

        A parameter may be a scalar with symbols, or an object whose `as_scalar()` gives one. The
        kernel's `requirements` then say what the symbols must meet.
        """
        if named := _kernel_class(type(self)):
            kind: Kind = named(*(_scalar(getattr(self, item.name)) for item in fields(self)))
            return kind
        if self.is_joint:
            raise InputError(
                f"a certificate cannot state {self.name}, since its parent has more than pairwise "
                "inequalities; declare the parent, and add your conditions with assume"
            )
        if any(rule.template.values for rule in self.rules) and not self.is_function:
            raise InputError(f"{self} uses function values, so it must be a FunctionClass")
        return kernel.Stated(
            tuple(Rule(rule.name, NOTHING.plus(1, rule.template)) for rule in self.rules),
            is_function=self.is_function,
            single_valued=self._promises(lambda: self.single_valued),
            monotone=self._promises(self._is_monotone),
            vanishes=bool(self.vanishes),
            sufficient=self._promises(lambda: self.sufficient),
            label=self.name if self._has_symbols else str(self),
        )

    @property
    def _has_symbols(self) -> bool:
        return any(map(is_symbolic, self.parameters.values()))

    def _is_monotone(self) -> bool:
        modulus: Any = self.modulus
        if modulus is None:
            return False
        return bool((modulus if is_symbolic(modulus) else read(modulus).value) >= 0)

    def _promises(self, claim: Callable[[], object]) -> bool:
        """A promise that hangs on the sign of a symbol is not made."""
        try:
            return bool(claim())
        except (InputError, TypeError):
            if not self._has_symbols:
                raise
            return False

    def __and__(self, other: OperatorClass) -> OperatorClass:
        if not isinstance(other, OperatorClass):
            raise InputError("& takes two instances of classes, as in Lipschitz(1) & Monotone()")
        parts = (
            kind.kinds if isinstance(kind, Intersection) else (kind,) for kind in (self, other)
        )
        return Intersection(tuple(part for kinds in parts for part in kinds))


@dataclass(frozen=True)
class FunctionClass(OperatorClass):
    """A class of functions: `u` is a subgradient, and the inequalities may use the values `f`."""

    is_function = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        source: Any = next(base for base in cls.__mro__ if "vanishes" in vars(base))
        if cls.vanishes and cls.inequality is not getattr(source, "inequality", cls.inequality):
            unused = property(lambda self: not any(rule.template.values for rule in self.rules))
            cls.vanishes = unused  # type: ignore[assignment]


@dataclass(frozen=True)
class Intersection(kernel.Intersection, OperatorClass):
    """What `A & B` gives."""

    kinds: tuple[OperatorClass, ...]

    def __post_init__(self) -> None:
        require_compatible(self)

    @property
    def roundings(self) -> list[Rounding]:
        return [item for kind in self.kinds for item in kind.roundings]

    @cached_property
    def kernel(self) -> Kind:
        return kernel.Intersection(tuple(kind.kernel for kind in self.kinds))


def require_compatible(kind: kernel.Intersection) -> None:
    """Refuse classes that would have to share a further point, or disagree on what a sample is."""
    if any(isinstance(part, MixingMatrix | Partition) for part in kind.kinds):
        raise InputError(f"{kind} is no class: only operators and functions can be in two classes")
    for role in kind.roles:
        if kind.roles.count(role) > 1:
            raise InputError(f"in {kind}, only one of the classes may speak of {role!r}")
    if kind.is_function and any(part.linearity == "linear" for part in kind.kinds):
        raise InputError(f"in {kind}, use Quadratic for a function whose gradient is linear")


def kernel_of(kind: Kind) -> Kind:
    """The kernel's class for a user's. One of the kernel's own stays as it is."""
    return kind.kernel if isinstance(kind, OperatorClass) else kind
