"""Stand-ins for NetworkX's three dictionaries, which make each entry when it is first read.

An entry that can hold attributes is kept, so that what a user writes to it stays. At the first
edit the real dictionaries are built around those entries. Views may still hold a stand-in, which
from then on passes everything to its real dictionary.
"""

import sys
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NoReturn, TypeAlias

from ..._support.aliases import Element
from ..algorithms.dag import Dag
from .adjacency import Adjacency
from .internals import Tables

#: The attributes of a node or of an edge.
Attributes: TypeAlias = dict[Any, Any]
#: A node's neighbours on one side, each with the attributes of its edge.
Row: TypeAlias = dict[Hashable, Attributes]


class _NoAttributes(dict[Any, Any]):
    """The attributes of a computed edge: none, and no place to keep any."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("a computed edge cannot hold attributes; set them on Poset(poset)")

    __setitem__ = __ior__ = update = setdefault = _refuse

    def __deepcopy__(self, memo: object) -> Attributes:
        return {}


_NO_ATTRIBUTES = _NoAttributes()


class Store:
    """What three stand-ins share: the poset's adjacency, and the entries made so far."""

    def __init__(self, adjacency: Adjacency, nodes: dict[Hashable, Attributes]) -> None:
        self.adjacency, self.nodes = adjacency, nodes
        self.above: dict[Hashable, Row] = {}
        self.below: dict[Hashable, Row] = {}
        #: Whether those three are complete, and may have been edited since.
        self.is_built = False

    def stand_ins(self) -> Tables:
        return Tables(
            NodeTable(self, self.nodes),
            NeighbourTable(self, self.above, self.below, upward=True),
            NeighbourTable(self, self.below, self.above, upward=False),
        )

    def edges_with_attributes(self) -> Iterator[tuple[Hashable, Hashable, Attributes]]:
        for low, row in self.above.items():
            yield from ((low, high, data) for high, data in row.items() if data)
        for high, row in self.below.items():
            for low, data in row.items():
                if data and low not in self.above:
                    yield low, high, data

    def build(self) -> Tables:
        """Make every entry, and return the real dictionaries."""
        if not self.is_built:
            graph = self.adjacency.as_graph()
            names = graph.axis.sequence()
            above, below = _all_rows(names, graph.dag)
            _complete(self.nodes, names, [{} for _ in names])
            self._complete_rows(names, above, below)
            self.is_built = True
        return Tables(self.nodes, self.above, self.below)

    def _complete_rows(self, names: Sequence[Element], above: list[Row], below: list[Row]) -> None:
        kept_above, kept_below = dict(self.above), dict(self.below)
        _complete(self.above, names, above)
        _complete(self.below, names, below)
        # The two ends of an edge share its attributes. Those that were handed out prevail.
        for kept, opposite in ((kept_above, self.below), (kept_below, self.above)):
            for element, row in kept.items():
                for neighbour, data in row.items():
                    opposite[neighbour][element] = data


def _all_rows(names: Sequence[Element], dag: Dag) -> tuple[list[Row], list[Row]]:
    above: list[Row] = [{} for _ in names]
    below: list[Row] = [{} for _ in names]
    for low, high in zip(dag.tail.tolist(), dag.head.tolist(), strict=True):
        above[low][names[high]] = below[high][names[low]] = {}
    return above, below


def _complete(table: dict[Hashable, Any], names: Sequence[Element], entries: list[Element]) -> None:
    """Give the table an entry for each name, in order, and keep those that it has."""
    kept = dict(table)
    table.clear()
    table.update(zip(names, entries, strict=True))
    table.update(kept)


class StandIn(Mapping[Any, Any]):
    def __init__(self, store: Store, entries: dict[Hashable, Any]) -> None:
        self.store, self._entries = store, entries

    @abstractmethod
    def _make(self, element: Hashable) -> dict[Any, Any]:
        """Make the entry of an element."""

    @property
    def size(self) -> int:
        return len(self._entries) if self.store.is_built else self.store.adjacency.domain.size

    def __len__(self) -> int:
        # A subgraph asks only to learn that the whole graph is larger. ``size`` is exact.
        return min(self.size, sys.maxsize)

    def __iter__(self) -> Iterator[Element]:
        if self.store.is_built:
            return iter(self._entries)
        adjacency = self.store.adjacency
        return iter(adjacency) if adjacency.most_visits is None else _until_refused(adjacency)

    def __repr__(self) -> str:
        adjacency = unbuilt(self)
        is_huge = adjacency is not None and adjacency.most_visits is not None
        return f"{{... {self.size:,} elements ...}}" if is_huge else repr(dict(self.items()))

    def __contains__(self, name: object) -> bool:
        return name in (self._entries if self.store.is_built else self.store.adjacency)

    def __getitem__(self, name: Hashable) -> Any:
        if name in self._entries:
            return self._entries[name]
        if name not in self:
            raise KeyError(name)
        element = self.store.adjacency.own_name(name)
        return self._entries[element] if element in self._entries else self._make(element)


class NodeTable(StandIn):
    def _make(self, element: Hashable) -> Attributes:
        return self._entries.setdefault(element, {})


class NeighbourTable(StandIn):
    def __init__(
        self, store: Store, rows: dict[Hashable, Row], opposite: dict[Hashable, Row], upward: bool
    ) -> None:
        super().__init__(store, rows)
        self._opposite, self._upward = opposite, upward

    def _make(self, element: Hashable) -> Row:
        adjacency, opposite = self.store.adjacency, self._opposite
        neighbours = adjacency.neighbours(element, self._upward)
        if not adjacency.domain.stores_edges:
            return dict.fromkeys(neighbours, _NO_ATTRIBUTES)
        row = {other: opposite[other][element] if other in opposite else {} for other in neighbours}
        return self._entries.setdefault(element, row)


def _until_refused(adjacency: Adjacency) -> Iterator[Element]:
    yield from islice(adjacency, adjacency.most_visits)
    raise ValueError(
        f"too large: this call goes through all {adjacency.domain.size:,} elements, and was stopped"
        f" after {adjacency.most_visits:,}; use a coarser poset, or a subgraph of this one"
    )


def unbuilt(table: Mapping[Any, Any]) -> Adjacency | None:
    """Return the adjacency that a table stands in for, or ``None`` if its entries are real."""
    if isinstance(table, StandIn) and not table.store.is_built:
        return table.store.adjacency
    return None


def count_edges(rows: Mapping[Any, Any]) -> int:
    adjacency = unbuilt(rows)
    return sum(map(len, rows.values())) if adjacency is None else adjacency.domain.edge_count()
