"""What was added to a poset since it was last known to be one.

An edit can close a cycle or add a missing value, and the next question about the order must say
so. Looking only around the additions keeps a loop of edits and questions from costing a pass over
the whole graph at every turn.
"""

from collections.abc import Hashable
from itertools import islice

from ..._support.aliases import Element
from ...containers import first_missing
from ..algorithms.walks import has_path
from .internals import Tables

#: Past this many additions, one pass over the graph is likely to be cheaper than a search for each.
MAX_ADDITIONS = 256


class EditLog:
    def __init__(self) -> None:
        #: An edge as its two ends, and a node as ``()``. ``None`` if anything may have happened.
        self._additions: list[tuple[Hashable, ...]] | None = None

    @property
    def is_tracking(self) -> bool:
        return self._additions is not None

    def restart(self) -> None:
        """Note that the graph is a partial order as it stands."""
        self._additions = []

    def lose_track(self) -> None:
        self._additions = None

    def add(self, *ends: Hashable) -> None:
        if self._additions is not None:
            self._additions.append(ends)
            if len(self._additions) > MAX_ADDITIONS:
                self.lose_track()

    def vouches_for(self, tables: Tables) -> bool:
        """Say whether the graph is surely still a partial order. If not, it needs a full check."""
        additions = self._additions
        if not additions:
            return additions is not None
        # A dictionary keeps its newest keys last, and each addition brings at most two.
        newest: list[Element] = list(islice(reversed(tables.nodes), 2 * len(additions)))
        if first_missing(newest) is not None:
            return False
        share = len(tables.nodes) / len(additions)
        up, down = tables.above.__getitem__, tables.below.__getitem__
        for low, high in filter(None, additions):
            is_still_there = high in tables.above.get(low, ())
            if is_still_there and has_path(high, low, up, down, share) is not False:
                return False
        self.restart()
        return True
