"""Verify a grid of n and parameters, on local processes or a Dask cluster."""

from pepkit.sweep.rows import RateRow, Row
from pepkit.sweep.runner import sweep

__all__ = ["RateRow", "Row", "sweep"]
