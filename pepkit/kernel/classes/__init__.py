"""The classes of operators and functions, by their conditions. docs/classes.md has the sources."""

from pepkit.kernel.classes.composed import Intersection, Stated
from pepkit.kernel.classes.kind import Data, Kind, Rule

__all__ = ["Data", "Intersection", "Kind", "Rule", "Stated"]
