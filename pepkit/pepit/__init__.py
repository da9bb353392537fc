"""PEPit's problems as ours. Importing this package does not need PEPit; using it does."""

from __future__ import annotations

import importlib.util
import warnings
from typing import Any

from pepkit.clock import Clock
from pepkit.errors import InputError
from pepkit.model.problem import Problem


def require_pepit() -> None:
    if importlib.util.find_spec("PEPit") is None:
        raise InputError('PEPit is not installed: pip install "PEPit>=0.5.1,<0.6"')


def from_pepit(problem: Any) -> Problem:
    """The exact problem that a `PEPit.PEP` stands for, before or after its `solve`.

    It has the constraints that are active now. The PEPit problem is not changed.
    """
    require_pepit()
    from pepkit.pepit.snapshot import snapshot
    from pepkit.pepit.translation import differences, translate

    taken = snapshot(problem)
    for note in differences(taken):
        warnings.warn(note, stacklevel=2)
    return translate(taken, Clock()).problem
