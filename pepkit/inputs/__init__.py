"""Reading what users give: formulas, lists and files of steps, and a method by its name."""

from pepkit.inputs.schemes import Scheme, scheme

__all__ = ["Scheme", "scheme"]
