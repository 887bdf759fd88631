"""Products of any posets, which store only their factors."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Self

import networkx as nx

from .._support.aliases import Element
from .._support.limits import MAX_LISTED, in_memory
from . import notebook
from .algorithms.factors import Factor, Graph
from .domains.product import ProductDomain
from .graphs import queries
from .implicit import ImplicitPoset
from .poset import poset_of


class ProductOrder(ImplicitPoset):
    """Tuples that compare part by part: what :meth:`Poset.product` returns."""

    _order: ProductDomain

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of elements along each axis."""
        return self._order.shape

    def _facts(self) -> notebook.Facts:
        return notebook.product_facts(self._order, self.height())

    # The order

    def leq(self, a: Hashable, b: Hashable) -> bool:
        low, high = self._codes([a, b]).tolist()
        lengths = map(len, self._order.axes)
        return all(map(_leq_in_factor, self._order.factors, lengths, low, high))

    def height(self) -> int:
        if not self:
            return 0
        sides = zip(self._order.factors, self._order.axes, strict=True)
        return 1 + sum(factor.height(len(axis)) - 1 for factor, axis in sides)

    # NetworkX's methods, where they would go through every node

    def nbunch_iter(self, nbunch: object = None) -> Iterator[Element]:
        if isinstance(nbunch, Iterable) and nbunch not in self:
            nbunch = in_memory(nbunch, "this collection of nodes")
        return super().nbunch_iter(nbunch)

    def to_directed(self, as_view: bool = False) -> nx.DiGraph:
        if not as_view:
            self._order.check_codes_listable()
        return super().to_directed(as_view)

    def to_undirected(self, reciprocal: bool = False, as_view: bool = False) -> nx.Graph:
        self._order.check_codes_listable()  # NetworkX lists the nodes even for a view
        return super().to_undirected(reciprocal, as_view)

    def copy(self, as_view: bool = False) -> Self:
        if as_view and self._stays_huge():
            return self._view_on(self._order)
        return super().copy(as_view)

    def reverse(self, copy: bool = True) -> Self:
        if not copy and self._stays_huge():
            return self._view_on(self._order.dual())
        return super().reverse(copy)

    def _stays_huge(self) -> bool:
        return self.frozen and self._order.size > MAX_LISTED

    def _view_on(self, domain: ProductDomain) -> Self:
        """Share the attributes, as a view does, but keep the closed forms, which a view loses."""
        view = self.of_domain(domain)
        view.graph = self.graph
        view._adopt(domain, self._store.nodes)
        return view


def _leq_in_factor(factor: Factor, length: int, low: int, high: int) -> bool:
    if not factor.is_ordered or length in (low, high):  # a blank comes after the axis's names
        return low == high
    if isinstance(factor, Graph):
        return queries.leq_by_position(factor.dag, low, high)
    return low <= high


poset_of.register(ProductDomain, ProductOrder.of_domain)
