"""All named methods, and the settings in which a user's own may run."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from pepkit.errors import InputError, excerpt
from pepkit.methods import extragradient, fixed_point, gradient, primal_dual, proximal, splitting
from pepkit.methods.arguments import checked_n as checked_n
from pepkit.methods.arguments import checked_parameters as checked_parameters
from pepkit.methods.definition import Definition
from pepkit.methods.method import Method
from pepkit.methods.settings import Setting


class _Named(Definition):
    def __reduce_ex__(self, protocol: Any) -> Any:
        """By name, so that plain pickle can carry a result between processes."""
        return (definition_of, (self.name,)) if is_named(self) else super().__reduce_ex__(protocol)


CATALOGUE: Mapping[str, Definition] = MappingProxyType(
    {
        entry.name: _Named(**vars(entry))
        for family in (fixed_point, proximal, gradient, splitting, extragradient, primal_dual)
        for entry in family.DEFINITIONS
    }
)
SETTINGS: Mapping[str, Setting] = MappingProxyType(
    {
        entry.setting.name: entry.setting
        for entry in CATALOGUE.values()
        if entry.setting is not None and entry.family not in ("splitting", "primal-dual")
    }
)


def is_named(definition: Definition) -> bool:
    """Whether this is the catalogue's method of that name, and no user's namesake."""
    return CATALOGUE.get(definition.name) is definition


def lookup(entries: Mapping[str, Any], name: object, noun: str) -> Any:
    if isinstance(name, str) and name in entries:
        return entries[name]
    from difflib import get_close_matches

    close = get_close_matches(str(name)[:60].lower(), entries, 1)
    hint = f"did you mean {close[0]}?" if close else f"the {noun}s are {', '.join(entries)}"
    raise InputError(f"unknown {noun} {excerpt(name)}; {hint}")


def definition_of(name: object) -> Definition:
    """The catalogue's method of this name. It runs no file, so a certificate may ask."""
    definition: Definition = (
        name if isinstance(name, Definition) else lookup(CATALOGUE, name, "method")
    )
    return definition


def make_method(
    name: str | Definition,
    n: int,
    parameters: Mapping[str, Any],
    steps: Sequence[Any] = (),
    rounded: bool = False,
    measure: str | None = None,
    initial: str | None = None,
) -> Method:
    """The method, from numbers only. `pepkit.method` also reads formulas and files."""
    return Method(definition_of(name), n, parameters, tuple(steps), rounded, measure, initial)
