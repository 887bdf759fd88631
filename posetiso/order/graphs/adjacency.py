"""A domain as NetworkX sees it: named nodes in order, and the neighbours of each."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..._support.aliases import Element
from ..._support.arrays import inverse_permutation
from ..._support.limits import check_listing
from ..domains.axis import Axis
from ..domains.base import MAX_LISTED, Domain
from ..domains.graph import GraphDomain
from ..domains.grid import GridDomain
from ..domains.points import PointDomain

#: How far NetworkX may go through a total order that is too long to list, shared among the axes
#: of a grid. A call that visits every node is then refused within a second or two.
MAX_VISITS = 2**17


class Adjacency(ABC):
    domain: Domain
    #: Whether edges can hold attributes. Those of a grid are too many to keep.
    keeps_edges = False
    #: How many nodes one pass may visit, or ``None`` for all of them.
    patience: int | None = None

    @abstractmethod
    def __iter__(self) -> Iterator[Element]:
        """Yield the elements in node order."""

    @abstractmethod
    def __contains__(self, name: object) -> bool:
        """Say whether this is an element."""

    @abstractmethod
    def neighbours(self, element: Hashable, upward: bool) -> Iterable[Element]:
        """List the other ends of the element's edges on one side."""

    @abstractmethod
    def as_graph(self) -> GraphDomain:
        """Spell the order out as names in node order, and edges between their positions."""

    @abstractmethod
    def dual(self) -> Domain:
        """Return the opposite order, with the same node order."""

    def edge_count(self) -> int:
        return len(self.domain.dag.head)

    def spelling(self, element: Hashable) -> Hashable:
        """Return the poset's own name for an element: ``1`` for ``1.0``, say."""
        return element


class _Listed(Adjacency):
    """Elements that stand in a row on ``axis``, and edges that are ``domain.dag``'s."""

    axis: Axis

    def __iter__(self) -> Iterator[Element]:
        return iter(self.axis.sequence())

    def __contains__(self, name: object) -> bool:
        hash(name)  # NetworkX tells a node from a list of nodes by the TypeError
        return self.axis.position(name) >= 0

    def neighbours(self, element: Hashable, upward: bool) -> Iterable[Element]:
        dag = self.domain.dag if upward else self.domain.dag.dual
        return map(self.axis.__getitem__, dag.successors(self.axis.position(element)).tolist())

    def spelling(self, element: Hashable) -> Hashable:
        return self.axis[self.axis.position(element)]


class GraphAdjacency(_Listed):
    domain: GraphDomain
    keeps_edges = True

    def __init__(self, domain: GraphDomain) -> None:
        self.domain, self.axis = domain, domain.axis

    def as_graph(self) -> GraphDomain:
        return self.domain

    def dual(self) -> GraphDomain:
        return GraphDomain.of_dag(self.axis, self.domain.dag.dual)


class PointAdjacency(_Listed):
    domain: PointDomain

    def __init__(self, domain: PointDomain) -> None:
        self.domain = domain

    @cached_property
    def axis(self) -> Axis:  # type: ignore[override]
        return Axis(self.domain.elements())

    def as_graph(self) -> GraphDomain:
        return GraphDomain.of_dag(self.axis, self.domain.dag)

    def dual(self) -> PointDomain:
        return PointDomain.of_rows(self.domain.points, -self.domain.signs, self.domain.names)


class GridAdjacency(Adjacency):
    domain: GridDomain

    def __init__(self, domain: GridDomain) -> None:
        self.domain = domain
        if domain.size > MAX_LISTED:
            self.patience = MAX_VISITS // len(domain.axes)

    def __iter__(self) -> Iterator[Element]:
        return iter(self.domain)

    def _parts(self, element: Hashable) -> Any:
        return (element,) if self.domain.scalar else element

    def __contains__(self, name: object) -> bool:
        parts, axes = self._parts(name), self.domain.axes
        if isinstance(name, list) or not isinstance(parts, tuple) or len(parts) != len(axes):
            return False
        return all(axis.position(part) >= 0 for axis, part in zip(axes, parts, strict=True))

    def neighbours(self, element: Hashable, upward: bool) -> Iterator[Element]:
        parts = self._parts(element)
        for k, axis in enumerate(self.domain.axes):
            position = axis.position(parts[k]) + (1 if upward else -1)
            if 0 <= position < len(axis):
                name = axis[position]
                yield name if self.domain.scalar else (*parts[:k], name, *parts[k + 1 :])

    def edge_count(self) -> int:
        size = self.domain.size
        return sum(size // length * (length - 1) for length in self.domain.shape) if size else 0

    def dual(self) -> GridDomain:
        return GridDomain([axis.reversed() for axis in self.domain.axes], self.domain.scalar)

    def as_graph(self) -> GraphDomain:
        domain = self.domain
        check_listing(domain.size, len(domain.axes))
        axis = Axis.of_nodes(list(domain))
        if not any(axis.backward for axis in domain.axes):
            return GraphDomain.of_dag(axis, domain.dag)
        position = inverse_permutation(domain.flip(np.arange(domain.size)))
        return GraphDomain(axis, position[domain.dag.tail], position[domain.dag.head])


def adjacency_of(domain: Domain) -> Adjacency:
    if isinstance(domain, GridDomain):
        return GridAdjacency(domain)
    if isinstance(domain, PointDomain):
        return PointAdjacency(domain)
    assert isinstance(domain, GraphDomain)
    return GraphAdjacency(domain)
