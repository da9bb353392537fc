"""The classes of a method's oracles, checked against its solution."""

from collections.abc import Mapping
from typing import Any

from pepkit.errors import InputError
from pepkit.methods import user_code
from pepkit.methods.definition import Definition
from pepkit.model.rules import OperatorClass, kernel_of


def checked_operators(
    definition: Definition, values: Mapping[str, Any]
) -> dict[str, OperatorClass]:
    """The oracles' classes by the method's names, once it is clear that the solution fits them."""
    setting, notation = definition.setting, definition.notation
    assert setting is not None and notation is not None
    try:
        classes = dict(zip(notation.oracles, setting.classes(values).values(), strict=True))
    except InputError as error:
        if user_code.defined_at(setting.kinds) or not definition.place or setting.family != "own":
            raise
        raise user_code.complaint(definition.step, str(error)) from None
    for name, kind in classes.items():
        if any(role.startswith("sent by") for role in kernel_of(kind).roles):
            raise user_code.complaint(
                definition.step,
                f"{name} is {kind}, which takes a point from each agent at once; only a Problem "
                "can ask for that, so write a function of n that builds one",
            )
    functions = [name for name, kind in classes.items() if kernel_of(kind).is_function]
    if setting.solution == "fixed point" and (len(classes) > 1 or functions):
        fault = "a fixed point is that of one map, so it needs exactly one oracle, and no function"
    elif setting.solution == "minimiser" and len(functions) < len(classes):
        other = next(name for name in classes if name not in functions)
        fault = f"a minimiser needs functions, but {other} is {classes[other]}"
    else:
        return classes
    raise user_code.complaint(definition.step, fault)
