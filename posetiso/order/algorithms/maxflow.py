"""OR-Tools' maximum flow, behind the checks that its vectorised calls lack."""

from typing import Any

import numpy as np

from ..._support import imports
from ..._support.arrays import Array
from ..._support.checks import within_limit

#: A network of this many arcs takes a few gigabytes, in our arrays and in OR-Tools' copy.
MAX_ARCS = 50_000_000


def check_arcs(arcs: int, cure: str = "use fewer elements or values") -> None:
    """Refuse a network that is too large. Call this before listing its arcs."""
    within_limit(arcs, MAX_ARCS, "the number of arcs in the flow network", cure)


def arc_arrays(*groups: tuple[Any, ...]) -> list[Array]:
    """Join groups of ``(tails, heads, capacities, ...)``, in which a scalar serves every arc."""
    spread = [np.broadcast_arrays(*map(np.atleast_1d, group)) for group in groups]
    check_arcs(sum(len(group[0]) for group in spread))  # this also keeps node ids within int32
    columns = zip(*spread, strict=True)
    # OR-Tools would truncate a fraction silently; "safe" casting refuses it.
    tails, heads, *rest = (np.concatenate(c, dtype=np.int64, casting="safe") for c in columns)
    return [tails.astype(np.int32), heads.astype(np.int32), *rest]


class MaxFlow:
    """A solved flow from ``source`` to ``sink``."""

    def __init__(self, source: int, sink: int, *groups: tuple[Any, Any, Any]) -> None:
        self._solver = imports.ortools("graph.python.max_flow").SimpleMaxFlow()
        self._size = max(source, sink) + 1
        # The empty arc makes sure that the solver knows both terminals.
        self._solver.add_arcs_with_capacity(*arc_arrays(*groups, (source, sink, 0)))
        if (status := self._solver.solve(source, sink)) != self._solver.OPTIMAL:
            raise RuntimeError(f"OR-Tools' maximum flow ended with {status}")

    def flows(self, arcs: int) -> Array:
        """Return the flow on the first arcs."""
        return self._solver.flows(np.arange(arcs, dtype=np.int32))

    def source_side(self) -> Array:
        """Return a mask of the smallest source side of a minimum cut."""
        side = np.zeros(self._size, bool)
        side[self._solver.get_source_side_min_cut()] = True
        return side
