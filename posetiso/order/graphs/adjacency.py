"""A domain as NetworkX sees it: named nodes in order, and the neighbours of each."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from ..._support.aliases import Element
from ..._support.arrays import inverse_permutation
from ..._support.limits import MAX_LISTED
from ..domains.axis import Axis
from ..domains.base import Domain
from ..domains.graph import GraphDomain
from ..domains.product import ProductDomain

#: How far NetworkX may go through a total order that is too long to list, shared among the axes
#: of a product. A call that visits every node is then refused within a second or two.
MAX_VISITS = 2**17


class Adjacency(ABC):
    def __init__(self, domain: Domain) -> None:
        self.domain = domain

    @property
    def most_visits(self) -> int | None:
        """How many nodes one pass may visit, or ``None`` for all of them."""
        is_huge = self.domain.is_product and self.domain.size > MAX_LISTED
        return MAX_VISITS // len(self.domain.axes) if is_huge else None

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
        """List the names in node order, and the edges between their positions."""

    def own_name(self, element: Hashable) -> Hashable:
        """Return the poset's own name for an element: ``1`` for ``1.0``, say."""
        return element

    def dual(self) -> Domain:
        """Return the opposite order, with the same node order."""
        return self.domain.dual() or GraphDomain.of_dag(self.domain.listing, self.domain.dag.dual)


class ListedAdjacency(Adjacency):
    """Looks elements up in the domain's ``listing``, and edges in its ``dag``."""

    def __iter__(self) -> Iterator[Element]:
        return iter(self.domain.listing.sequence())

    def __contains__(self, name: object) -> bool:
        hash(name)  # NetworkX tells a node from a list of nodes by the TypeError
        return self.domain.listing.position(name) >= 0

    def neighbours(self, element: Hashable, upward: bool) -> Iterable[Element]:
        listing = self.domain.listing
        dag = self.domain.dag if upward else self.domain.dag.dual
        return map(listing.__getitem__, dag.successors(listing.position(element)).tolist())

    def own_name(self, element: Hashable) -> Hashable:
        listing = self.domain.listing
        return listing[listing.position(element)]

    def as_graph(self) -> GraphDomain:
        return GraphDomain.of_dag(self.domain.listing, self.domain.dag)


class ProductAdjacency(Adjacency):
    """Goes axis by axis, and lists nothing."""

    domain: ProductDomain

    def __iter__(self) -> Iterator[Element]:
        return iter(self.domain)

    def _parts(self, element: Hashable) -> Any:
        return (element,) if self.domain.scalar else element

    def __contains__(self, name: object) -> bool:
        domain, parts = self.domain, self._parts(name)
        if isinstance(name, list) or not isinstance(parts, tuple) or len(parts) != len(domain.axes):
            return False
        return all(domain.position_on(k, part) >= 0 for k, part in enumerate(parts))

    def neighbours(self, element: Hashable, upward: bool) -> Iterator[Element]:
        domain, parts = self.domain, self._parts(element)
        for k, part in enumerate(parts):
            for position in domain.steps(k, domain.position_on(k, part), upward):
                name = domain.axes[k][position]
                yield name if domain.scalar else (*parts[:k], name, *parts[k + 1 :])

    def as_graph(self) -> GraphDomain:
        domain = self.domain
        domain.check_codes_listable()
        axis = Axis.of_nodes(list(domain))
        if not any(axis.backward for axis in domain.axes):
            return GraphDomain.of_dag(axis, domain.dag)
        position = inverse_permutation(domain.flip(np.arange(domain.size)))
        return GraphDomain(axis, position[domain.dag.tail], position[domain.dag.head])


def adjacency_of(domain: Domain) -> Adjacency:
    return ProductAdjacency(domain) if domain.is_product else ListedAdjacency(domain)
