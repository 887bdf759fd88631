"""All that touches numba: compiling a function with its helpers, and finding it in the cache."""

import hashlib
import os
import sys
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeAlias

Function: TypeAlias = Callable[..., Any]

#: The functions that compiled code may call, and whether to inline each.
helpers: dict[Function, bool] = {}
_registered: set[Function] = set()


def _source_files(function: Function) -> set[str]:
    """Return the files of a function and of all helpers that it names, directly or not."""
    named = (function.__globals__.get(name) for name in function.__code__.co_names)
    called = [item for item in named if isinstance(item, FunctionType) and item in helpers]
    return {function.__code__.co_filename}.union(*map(_source_files, called))


def _cache_name(function: Function) -> str:
    """Add a checksum of the sources to the name, since numba's cache watches only one file."""
    checksum = 0
    for name in sorted(_source_files(function)):
        with suppress(OSError):  # without sources, there is nothing to edit
            checksum = zlib.crc32(Path(name).read_bytes(), checksum)
    return f"{function.__name__}_{checksum:08x}"


def _cache_folders(source: Path) -> list[Path]:
    """Return where numba may keep the code that it compiles from a file."""
    subfolder = f"{source.parent.name}_{hashlib.sha1(bytes(source.parent)).hexdigest()}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, subfolder)]
    user_caches = {
        "win32": Path(os.environ.get("LOCALAPPDATA", "~"), "numba", "Cache"),
        "darwin": Path("~/Library/Caches/numba"),
    }
    elsewhere = Path(os.environ.get("XDG_CACHE_HOME", "~/.cache"), "numba")
    user_cache = os.path.expanduser(user_caches.get(sys.platform, elsewhere))
    return [source.parent / "__pycache__", Path(user_cache, subfolder)]


def is_cached(function: Function) -> bool:
    """Say whether numba's cache holds the function, without the half second of asking numba.

    This follows numba's layout of files, which a test watches. A wrong answer costs only time.
    """
    source = Path(os.path.abspath(function.__code__.co_filename))
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    index = f"{source.stem}.{_cache_name(function)}-*.{python}*.nbi"
    # numba ignores a cache that it cannot write to.
    writable = [folder for folder in _cache_folders(source) if os.access(folder, os.W_OK)]
    return any(any(folder.glob(index)) for folder in writable)


def has_started() -> bool:
    """Say whether numba is running already, so that loading a cached function takes no time."""
    return bool(_registered)


def compile_for(function: Function, arguments: Sequence[object]) -> Function:
    """Return the function as machine code, from the cache if it can. Take one call at a time."""
    import numba
    from numba.extending import register_jitable

    if numba.config.DISABLE_JIT:
        return function
    for new in helpers.copy().keys() - _registered:
        # Helpers allocate nothing, so they can do without counting references to arrays.
        options = {"_nrt": False, "no_cfunc_wrapper": True, "forceinline": helpers[new]}
        register_jitable(error_model="numpy", **options)(new)
        _registered.add(new)

    renamed = FunctionType(function.__code__, function.__globals__)
    renamed.__qualname__ = _cache_name(function)
    types = tuple(map(numba.typeof, arguments))

    def dispatcher(cache: bool) -> Any:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        return numba.njit(renamed, cache=cache, **options)

    try:
        compiled = dispatcher(cache=True)
    except RuntimeError:  # there is nowhere to write a cache
        compiled = dispatcher(cache=False)
    try:
        compiled.compile(types)
    except Exception:  # a damaged cache can raise anything
        if not compiled.signatures:  # else all went well but the saving, as on a full disk
            with suppress(OSError):
                compiled.recompile()  # this empties the cache, for the next process to fill
            compiled = dispatcher(cache=False)
            compiled.compile(types)
    return compiled
