"""Figures of results. Each function draws on `ax`, or on a new figure, and returns the Axes."""

from pepkit.plot._divergence import divergence
from pepkit.plot._maps import share_scale
from pepkit.plot._multipliers import multipliers
from pepkit.plot._rates import rates
from pepkit.plot._steps import steps
from pepkit.plot._theorem import theorem
from pepkit.plot._trajectory import trajectory

__all__ = ["divergence", "multipliers", "rates", "share_scale", "steps", "theorem", "trajectory"]
