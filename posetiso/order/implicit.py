"""Posets whose edges are computed on demand, and the one made from points."""

from collections.abc import Hashable, Iterator
from collections.abc import Set as AbstractSet
from copy import deepcopy
from typing import Any, Self

import networkx as nx
import numpy as np

from .._support.aliases import Directions, Element, Rows
from .._support.arrays import Array
from .._support.limits import in_memory
from . import notebook
from .domains.base import Domain
from .domains.points import PointDomain
from .graphs import queries
from .graphs.digraph import OrderGraph
from .graphs.lazy_tables import Attributes, Store
from .poset import Elements, Poset, poset_of
from .reading.points import read_points

#: Up to this many elements are each compared with every point. More go through a search tree.
_FEW_ELEMENTS = 16


class ReadOnlyError(nx.NetworkXError, TypeError):
    def __init__(self) -> None:
        super().__init__("this poset is read-only (frozen); edit poset.copy() instead")


class ImplicitPoset(Poset):
    """A read-only poset that stores a domain in place of its edges.

    A copy is not frozen. It turns into a plain ``Poset`` at its first edit, so copying is free.
    """

    _store: Store
    _order: Domain
    frozen: bool

    def __new__(cls, *args: object, **kwargs: object) -> Any:
        # NetworkX calls the class with no arguments to get an empty graph that it can fill.
        return object.__new__(cls) if args or kwargs else Poset()

    @classmethod
    def of_domain(cls, domain: Domain, frozen: bool = True) -> Self:
        poset = object.__new__(cls)
        poset._start(domain, frozen)
        return poset

    def _start(self, domain: Domain, frozen: bool = True) -> None:
        OrderGraph.__init__(self)
        self._adopt(domain)
        self._order, self.frozen = domain, frozen

    def _empty_twin(self, domain: Domain) -> Self:
        return self.of_domain(domain, frozen=False)

    def _before_edit(self) -> None:
        if self.frozen:
            raise ReadOnlyError
        super()._before_edit()
        del self._order, self.frozen
        self.__class__ = Poset

    def __repr__(self) -> str:
        return repr(self._order)

    __str__ = __repr__

    def __iter__(self) -> Iterator[Element]:
        return iter(self._store.adjacency)

    def __bool__(self) -> bool:
        return self._order.size > 0

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        state = self.graph, self._nodes_with_attributes()
        return self.of_domain, (self._order, self.frozen), state

    def __setstate__(self, state: tuple[Attributes, dict[Hashable, Attributes]]) -> None:
        graph, nodes = state
        self.graph.update(graph)
        self._store.nodes.update({node: dict(data) for node, data in nodes.items()})

    def copy(self, as_view: bool = False) -> Self:
        twin = super().copy(as_view)
        if not as_view:
            twin.graph.update(deepcopy(self.graph))
        return twin

    def size(self, weight: Hashable = None) -> float:
        edges = self.number_of_edges()
        return edges if weight is None else float(edges)  # an edge without a weight counts as 1

    def dual(self) -> Poset:
        result = self.reverse()
        result.frozen = True
        return result

    def _facts(self) -> notebook.Facts:
        return notebook.element_facts(self._order)

    def leq(self, a: Hashable, b: Hashable) -> bool:
        domain, codes = self._order, self._codes([a, b])
        if domain.has_coordinates:
            low, high = domain.coordinates(codes)
            return bool(np.all(low <= high))
        return bool(self._reached([a], upward=True)[domain.index(codes)[1]])

    def _closure(self, elements: Elements, upward: bool) -> AbstractSet[Element]:
        return set(self._order.elements(np.flatnonzero(self._reached(elements, upward))))

    def _reached(self, elements: Elements, upward: bool) -> Array:
        """Say for each index whether it is at or above some of the elements, or at or below."""
        domain = self._order
        marks = queries.mask_of(domain, elements).astype(float)
        return domain.max_below(marks) > 0 if upward else domain.min_above(-marks) < 0


class PointOrder(ImplicitPoset):
    """Distinct rows under the componentwise order: what :meth:`Poset.from_points` returns.

    Its edges are the cover pairs. They are found when first asked for; a fit never needs them.
    """

    _order: PointDomain

    def __init__(self, X: Rows, increasing: Directions = True) -> None:
        self._start(read_points(in_memory(X, "X"), increasing))

    def _facts(self) -> notebook.Facts:
        return notebook.point_facts(self._order)

    def _reached(self, elements: Elements, upward: bool) -> Array:
        domain, elements = self._order, queries.read_elements(elements)
        if len(elements) > _FEW_ELEMENTS:
            return super()._reached(elements, upward)
        compare = np.greater_equal if upward else np.less_equal
        is_in = np.zeros(domain.size, bool)
        for seed in domain.coordinates(self._codes(elements)):
            is_in |= compare(domain.cloud.points, seed).all(axis=1)
        return is_in[domain.place]

    def hasse_diagram(self) -> Poset:
        return self.copy()

    def subposet(self, S: Elements) -> Poset:
        domain = self._order
        points = domain.points[queries.mask_of(domain, S)]
        result = self.of_domain(PointDomain.of_rows(points, domain.signs, domain.names))
        result.graph.update(deepcopy(self.graph))
        self._copy_node_attributes(result)
        return result


poset_of.register(Domain, ImplicitPoset.of_domain)
poset_of.register(PointDomain, PointOrder.of_domain)
