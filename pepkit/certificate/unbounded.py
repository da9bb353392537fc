"""The released import path of a check that is in `pepkit.kernel.unbounded`."""

from pepkit.kernel.unbounded import GramRun, check_unbounded

__all__ = ["GramRun", "check_unbounded"]
