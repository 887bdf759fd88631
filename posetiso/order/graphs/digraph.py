"""A directed graph that knows its domain, and keeps to arrays until it is edited.

This is the side of a poset that faces NetworkX: storage, edits, copies and counts.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from functools import cached_property, partial
from itertools import islice
from typing import Any, Self

import networkx as nx

from ..._support.aliases import Element
from ..._support.limits import check_in_memory
from ..domains.base import Domain
from ..domains.graph import GraphDomain
from ..domains.lazy_set import LazySet
from . import internals, reports
from .adjacency import adjacency_of
from .edit_log import EditLog
from .lazy_tables import Attributes, StandIn, Store, count_edges

#: Our entry in NetworkX's cache of a graph.
_CACHE_KEY = "posetiso"


class OrderGraph(nx.DiGraph):
    def __init__(self, **attr: object) -> None:
        super().__init__(**attr)
        self._store: Store | None = None
        self._edits = EditLog()

    def _adopt(self, domain: Domain, nodes: dict[Hashable, Attributes] | None = None) -> None:
        """Take the nodes and edges of a domain, and keep the nodes' attributes in ``nodes``."""
        self._store = Store(adjacency_of(domain), {} if nodes is None else nodes)
        internals.set_tables(self, self._store.stand_ins())
        self._edits.restart()

    # The domain

    def _stored_domain(self) -> Domain | None:
        """Return the domain, if it is all that this graph is made of."""
        store = self._store
        return None if store is None or store.is_built else store.adjacency.domain

    def _known_domain(self) -> Domain | None:
        """Return the domain, if that takes no work."""
        stored = self._stored_domain()
        return internals.cache_of(self).get(_CACHE_KEY) if stored is None else stored

    def _domain(self) -> Domain:
        """Return the domain, or say why the graph is no partial order."""
        domain = self._known_domain()
        if domain is None:
            domain = internals.cache_of(self)[_CACHE_KEY] = GraphDomain.of_graph(self)
            self._edits.restart()
        return domain

    def _is_surely_an_order(self) -> bool:
        """Say whether the edits since the last check left a partial order. A view of one is one."""
        graph = internals.underlying(self)
        if not isinstance(graph, OrderGraph):
            return False
        if graph._store is not None and graph._store.is_built:  # by an edit of a shallow copy
            graph._before_edit()
        return graph._edits.vouches_for(internals.tables_of(graph))

    def _check_order(self) -> None:
        """Raise as ``_domain`` would, without a pass over the graph where that can be avoided."""
        if self._is_surely_an_order():
            return
        graph = internals.underlying(self)
        if graph is not self and isinstance(graph, OrderGraph):
            with suppress(ValueError):  # the view may hide what is wrong
                graph._domain()  # once, and it then vouches for all its views
                return
        self._domain()

    # Edits

    def _before_edit(self) -> None:
        if self._store is not None:
            internals.set_tables(self, self._store.build())
            self._store = None

    def _after_failed_edit(self) -> None:
        """Forget what was known of the order, since part of the edit may have been made."""
        self._edits.lose_track()
        internals.cache_of(self).clear()

    def _edit_in_bulk(
        self,
        edit: Callable[[Iterable[Element]], None],
        items: Iterable[Element],
        log: Callable[[Any], None],
    ) -> None:
        """Run one of NetworkX's ``..._from`` edits, and forget the domain after each item.

        NetworkX empties its cache only at the end. That is too late if an item fails, or if the
        items come from a generator that asks this poset about its order.
        """

        def one_by_one() -> Iterator[Element]:
            cache, edits = internals.cache_of(self), self._edits
            for item in items:
                yield item
                cache.clear()
                if edits.is_tracking:
                    log(item)

        if isinstance(items, (range, nx.Graph, LazySet)):
            check_in_memory(items, "this collection")
        self._before_edit()
        is_watched = isinstance(items, Iterator) or self._edits.is_tracking
        try:
            edit(one_by_one() if is_watched else items)
        except BaseException:
            self._after_failed_edit()
            raise

    def add_node(self, node_for_adding: Hashable, **attr: object) -> None:
        self._before_edit()
        super().add_node(node_for_adding, **attr)
        self._edits.add()

    def add_edge(self, u_of_edge: Hashable, v_of_edge: Hashable, **attr: object) -> None:
        self._before_edit()
        try:
            super().add_edge(u_of_edge, v_of_edge, **attr)
        except BaseException:
            self._after_failed_edit()
            raise
        self._edits.add(u_of_edge, v_of_edge)

    def add_nodes_from(self, nodes_for_adding: Iterable[Element], **attr: object) -> None:
        edit = partial(super().add_nodes_from, **attr)
        self._edit_in_bulk(edit, nodes_for_adding, lambda node: self._edits.add())

    def add_edges_from(self, ebunch_to_add: Iterable[Element], **attr: object) -> None:
        edit = partial(super().add_edges_from, **attr)
        self._edit_in_bulk(edit, ebunch_to_add, lambda edge: self._edits.add(*islice(edge, 2)))

    def remove_node(self, n: Hashable) -> None:
        self._before_edit()
        super().remove_node(n)

    def remove_edge(self, u: Hashable, v: Hashable) -> None:
        self._before_edit()
        super().remove_edge(u, v)

    def remove_nodes_from(self, nodes: Iterable[Hashable]) -> None:
        self._edit_in_bulk(super().remove_nodes_from, nodes, lambda node: None)

    def remove_edges_from(self, ebunch: Iterable[Element]) -> None:
        self._edit_in_bulk(super().remove_edges_from, ebunch, lambda edge: None)

    def clear(self) -> None:
        self._before_edit()
        super().clear()

    def clear_edges(self) -> None:
        self._before_edit()
        super().clear_edges()

    # Copies and attributes

    def _nodes_with_attributes(self) -> dict[Hashable, Attributes]:
        table = internals.node_table(self) if self._store is None else self._store.nodes
        return {node: data for node, data in table.items() if data}

    def _edges_with_attributes(self) -> Iterator[tuple[Hashable, Hashable, Attributes]]:
        if self._store is not None:
            return self._store.edges_with_attributes()
        rows = self.adjacency()
        return ((low, high, data) for low, row in rows for high, data in row.items() if data)

    def _empty_twin(self, domain: Domain) -> Self:
        """Return a graph of this kind on a domain, with no attributes."""
        twin = type(self)()
        twin._adopt(domain)
        return twin

    def _copy_from(self, source: nx.DiGraph) -> None:
        """Fill this empty graph, with arrays if the source has no dictionaries either."""
        store = source._store if isinstance(source, OrderGraph) else None
        if store is not None and not store.is_built:
            self._adopt(store.adjacency.as_graph())
            source._copy_attributes(self)
            return
        self.graph.update(source.graph)
        self.add_nodes_from(source.nodes(data=True))
        self.add_edges_from(source.edges(data=True))

    def _copy_node_attributes(self, twin: nx.DiGraph) -> None:
        for node, data in self._nodes_with_attributes().items():
            if node in twin:
                twin.nodes[node].update(data)

    def _copy_attributes(self, twin: nx.DiGraph) -> None:
        """Copy the attributes of the graph, and of those nodes and edges that the twin has too."""
        twin.graph.update(self.graph)
        self._copy_node_attributes(twin)
        for low, high, data in self._edges_with_attributes():
            if twin.has_edge(low, high):
                twin.edges[low, high].update(data)

    def copy(self, as_view: bool = False) -> Self:
        domain = self._stored_domain()
        if as_view or domain is None:
            return super().copy(as_view)
        twin = self._empty_twin(domain)
        self._copy_attributes(twin)
        return twin

    def reverse(self, copy: bool = True) -> Self:
        if not copy or self._store is None or self._store.is_built:
            return super().reverse(copy)
        twin = self._empty_twin(self._store.adjacency.dual())
        twin.graph.update(deepcopy(self.graph))
        for node, data in self._nodes_with_attributes().items():
            twin.nodes[node].update(deepcopy(data))
        for low, high, data in self._edges_with_attributes():
            twin.edges[high, low].update(deepcopy(data))
        return twin

    # Counts and reports

    def number_of_nodes(self) -> int:
        """Return the number of elements, which unlike ``len`` may exceed 2**63."""
        table = internals.node_table(self)
        return table.size if isinstance(table, StandIn) else len(table)

    order = __len__ = number_of_nodes

    def __bool__(self) -> bool:
        return any(True for _ in self)

    def number_of_edges(self, u: Hashable = None, v: Hashable = None) -> int:
        if u is not None:
            return super().number_of_edges(u, v)
        return count_edges(internals.tables_of(self).above)

    def size(self, weight: Hashable = None) -> float:
        return self.number_of_edges() if weight is None else super().size(weight)

    nodes = cached_property(reports.NodeView)
    edges = cached_property(reports.OutEdgeView)
    out_edges = cached_property(reports.OutEdgeView)
    in_edges = cached_property(reports.InEdgeView)
    degree = cached_property(reports.DiDegreeView)
    in_degree = cached_property(reports.InDegreeView)
    out_degree = cached_property(reports.OutDegreeView)


def domain_of(poset: nx.DiGraph) -> Domain:
    """Return the domain of a poset or of a plain ``nx.DiGraph``."""
    if isinstance(poset, OrderGraph):
        return poset._domain()
    if not isinstance(poset, nx.Graph):
        raise TypeError(
            f"poset must be a Poset, TotalOrder, Grid or nx.DiGraph, not {type(poset).__name__}"
        )
    return GraphDomain.of_graph(poset)


def node_values(poset: nx.DiGraph, name: Hashable) -> dict[Any, Any]:
    """Return an attribute of the nodes that have it, in node order, without visiting the rest."""
    if not isinstance(poset, OrderGraph) or (domain := poset._stored_domain()) is None:
        return {node: data[name] for node, data in poset.nodes(data=True) if name in data}
    held = poset._nodes_with_attributes()
    names = [node for node, data in held.items() if name in data]
    order = domain.node_order(domain.members(names)).tolist() if names else []
    return {names[k]: held[names[k]][name] for k in order}
