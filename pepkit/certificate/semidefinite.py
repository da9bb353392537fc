"""The released import path of a test that is in `pepkit.kernel.semidefinite`."""

from pepkit.kernel.semidefinite import is_semidefinite

__all__ = ["is_semidefinite"]
