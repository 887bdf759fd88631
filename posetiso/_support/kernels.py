"""Loops that NumPy cannot express: interpreted while that is cheap, compiled once it is not.

A kernel is plain Python in numba's subset, and does the same arithmetic either way. When to
compile is the ski-rental problem (Karlin, Manasse, Rudolph and Sleator, 1988): *rent* a slower
route until the time spent on it would reach the price of compiling, and then buy. No process then
takes more than twice the time that foresight would allow. A kernel in the cache is bought already.
"""

import functools
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pickle import UnpicklingError
from typing import Any, ClassVar, Generic, ParamSpec, TypeVar, cast

import numpy as np

from . import compiler, progress
from .threads import shielded

F = TypeVar("F", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

#: Seconds that a kernel takes interpreted, on an input of its ``small`` size.
SMALL_SECONDS = 0.1
#: Its time is taken to grow as this power of the size, since few kernels are quite linear.
GROWTH = 1.25
#: Seconds that one kernel may spend on small inputs before the cache is even looked at.
PATIENCE = 0.5
#: Seconds that importing and starting numba add to the first compilation of a process.
STARTUP_SECONDS = 0.7
#: A compilation of this many seconds is announced. No kernel that sees private rows takes so long.
ANNOUNCED_SECONDS = 1.5

#: Widens an item of an int32 array, so that a kernel's variable keeps one type.
wide = cast(Callable[[Any], int], np.int64)

_compiling = threading.Lock()


def helper(function: F) -> F:
    """Let kernels call this function. It may allocate nothing."""
    compiler.helpers[function] = False
    return function


def inlined(function: F) -> F:
    """Make a helper for an inner loop, where passing its arrays would cost more than its work."""
    compiler.helpers[function] = True
    return function


class Kernel(Generic[Arguments, Result]):
    """A function that decides at each call whether to run compiled."""

    #: Whether to compile at the first call, whatever it costs.
    is_eager = False
    #: The kernels of all modules that have been imported.
    instances: ClassVar[list["Kernel[..., Any]"]] = []

    def __init__(
        self,
        function: Callable[Arguments, Result],
        small: int,
        compile_seconds: float,
        size_of: Callable[..., int],
    ) -> None:
        functools.update_wrapper(self, function)
        self.function, self.size_of = function, size_of
        self.small, self.compile_seconds = small, compile_seconds
        self.compiled: Callable[..., Result] | None = None
        #: The seconds that this process has spent on slower routes.
        self.rent = 0.0
        self.instances.append(self)

    @functools.cached_property
    def is_cached(self) -> bool:
        return compiler.is_cached(self.function)

    def seconds_left(self) -> float:
        """Return how much longer slower routes may run, before compiling is the cheaper."""
        if self.compiled is not None or self.is_eager or self.is_cached:
            return 0.0
        startup = 0 if compiler.has_started() else STARTUP_SECONDS
        return max(self.compile_seconds + startup - self.rent, 0.0)

    def pays(self, seconds: float) -> bool:
        """Say whether to run compiled, if the next job would take this long on a slower route."""
        if seconds < self.seconds_left():
            return False
        self.rent = math.inf  # the job may come in pieces, none of which is to decide again
        return True

    def pays_for(self, size: int) -> bool:
        """Say whether to run compiled rather than interpreted, on input of this size in all."""
        if self.is_small(size):
            return False
        return self.pays(SMALL_SECONDS * (size / max(self.small, 1)) ** GROWTH)

    def is_small(self, size: int) -> bool:
        """Say whether an input is interpreted even if there is a cache, to spare an import."""
        if size > self.small or self.rent >= PATIENCE or self.is_eager or self.compiled:
            return False
        return not (compiler.has_started() and self.is_cached)

    @contextmanager
    def renting(self) -> Iterator[None]:
        """Count the time that a slower route takes toward the price of compiling."""
        start = time.thread_time()
        try:
            yield
        finally:
            self.rent += time.thread_time() - start

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if self.compiled is None and not self.pays_for(self.size_of(*args)):
            with self.renting(), np.errstate(all="ignore"):
                return self.function(*args, **kwargs)
        compiled = self.compiled or shielded(lambda: self._compile(args))
        try:
            return compiled(*args, **kwargs)
        except (OSError, EOFError, UnpicklingError):  # the cache failed, for new types of argument
            self.compiled = None
            return shielded(lambda: self._compile(args))(*args, **kwargs)

    def _compile(self, args: tuple[object, ...]) -> Callable[..., Result]:
        with _compiling:  # threads that each made their own would each compile it
            if self.compiled is None:
                is_long = self.compile_seconds >= ANNOUNCED_SECONDS
                if is_long and not self.is_cached and not self.is_eager:
                    progress.announce(
                        f"posetiso is compiling, once, for about {self.compile_seconds:.0f} s."
                        " 'python -m posetiso compile' does all such work ahead of time."
                    )
                self.compiled = compiler.compile_for(self.function, args)
            return self.compiled


def _largest_array(*args: object) -> int:
    return max(arg.size for arg in args if isinstance(arg, np.ndarray))


def kernel(
    small: int, compile_seconds: float = 0.4, size_of: Callable[..., int] = _largest_array
) -> Callable[[Callable[Arguments, Result]], Kernel[Arguments, Result]]:
    """Declare a kernel at the top level of a module, and see that a job in ``__main__`` runs it.

    ``size_of`` measures the arguments, and ``small`` is the size at which the function takes about
    ``SMALL_SECONDS`` interpreted. ``compile_seconds`` is about how long numba takes over it. Each
    new combination of types compiles again, so callers should keep to one.
    """
    return lambda function: Kernel(function, small, compile_seconds, size_of)
