"""Every private name of NetworkX that this package relies on.

NetworkX keeps a directed graph in three dictionaries, and has no public way to supply them, to
tell a view from a graph, or to reach a neighbour without two wrappers in between.
tests/order/test_networkx.py fails if a release of NetworkX changes any of this.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import networkx as nx


class Tables(NamedTuple):
    """A node's attributes, and its neighbours on each side with the attributes of their edges."""

    nodes: Mapping[Any, Any]
    above: Mapping[Any, Any]
    below: Mapping[Any, Any]


def tables_of(graph: nx.DiGraph) -> Tables:
    return Tables(graph._node, graph._succ, graph._pred)


def node_table(graph: nx.DiGraph) -> Mapping[Any, Any]:
    return graph._node


def set_tables(graph: nx.DiGraph, tables: Tables) -> None:
    graph._node, graph._succ, graph._pred = tables


def table_behind(report: Any) -> Mapping[Any, Any]:
    """Return the table that ``graph.nodes``, ``graph.edges`` or ``graph.degree`` goes through."""
    return report._adjdict if hasattr(report, "_adjdict") else report._nodes


def underlying(graph: nx.DiGraph) -> nx.DiGraph:
    """Return the graph behind a view, or behind a view of views, or else the graph itself."""
    while hasattr(graph, "_graph"):
        graph = graph._graph
    return graph


def cache_of(graph: nx.DiGraph) -> dict[str, Any]:
    """Return a dictionary that NetworkX empties at each edit, or a new one if it keeps none.

    Users may turn the cache off. A view's is of no use, since edits behind it go unnoticed.
    """
    cache = graph.__networkx_cache__
    return {} if cache is None or hasattr(graph, "_graph") else cache
