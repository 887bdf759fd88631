"""Imports that can fail for reasons that the user can cure."""

import functools
import importlib
import re
import sys
from types import ModuleType

from .threads import shielded

#: Before this version, whichever of highspy and OR-Tools is imported second fails to load.
HARMLESS_HIGHSPY = 1, 16


def extra(module: str, name: str) -> ModuleType:
    """Import a module that comes with the extra ``name``."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this part of posetiso needs {module}, from the extra {name!r}:"
            f' pip install "posetiso[{name}]", or pip install ".[{name}]" in a clone'
        ) from error


def whole(module: str) -> ModuleType:
    """Import a module midway through a fit, where Ctrl-C must not leave it half loaded."""
    if module in sys.modules:
        return importlib.import_module(module)
    return shielded(lambda: importlib.import_module(module))


def load_deferred() -> None:
    """Import what fits otherwise import midway, so that a broken installation shows at once."""
    for module in ("numba", "scipy.ndimage", "scipy.optimize", "scipy.sparse.csgraph"):
        whole(module)


def ortools(module: str) -> ModuleType:
    try:
        return whole(f"ortools.{module}")
    except ImportError as error:
        if "highspy" not in sys.modules:
            raise
        raise ImportError(
            "OR-Tools cannot be loaded after this version of highspy (which CVXPY imports), because"
            " each brings its own build of HiGHS; run pip install --upgrade 'highspy>=1.16' and"
            " restart Python"
        ) from error


@functools.cache
def ortools_would_break_highspy() -> bool:
    """Say whether loading OR-Tools would keep the user from importing the installed highspy."""
    from importlib import metadata

    try:
        version = metadata.version("highspy")
    except metadata.PackageNotFoundError:
        return False
    return tuple(map(int, re.findall(r"\d+", version)[:2])) < HARMLESS_HIGHSPY
