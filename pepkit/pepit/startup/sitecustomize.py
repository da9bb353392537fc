"""Makes a Python process that a script starts prove its solves too.

`pepkit pepit` puts this folder on PYTHONPATH while the script runs, and Python imports this module
as it starts. Nothing of ours is loaded unless the process imports PEPit.
"""

import contextlib
import importlib.util
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        with contextlib.suppress(ImportError):  # another Python, which has no pepkit
            from pepkit.pepit.proving import join

            join()


class _Finder:
    @staticmethod
    def find_spec(name: str, *_: Any) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name) if name == "PEPit" else None
        if spec is not None and spec.origin is not None:
            spec.loader = _Loader(name, spec.origin)
        return spec


def _run_the_hidden_one() -> None:
    """The installation's own `sitecustomize`, which this one comes before."""
    elsewhere = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    if (spec := PathFinder.find_spec("sitecustomize", elsewhere)) and spec.loader:
        spec.loader.exec_module(importlib.util.module_from_spec(spec))


if __name__ == "sitecustomize":
    sys.meta_path.insert(0, _Finder)
    _run_the_hidden_one()
