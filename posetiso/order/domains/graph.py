"""The order of any DAG: names on one axis, and edges between their positions."""

from itertools import chain
from typing import Self

import networkx as nx
import numpy as np

from ..._support.aliases import Element, Rows
from ..._support.arrays import Array
from ..._support.limits import MAX_LISTED
from ..._support.saved import Item, encode_array, integers, require
from ...containers import first_missing
from ..algorithms.dag import CycleError, Dag, distinct_edges
from .axis import Axis
from .base import Domain

#: A cycle of more elements than this is shown by its beginning and its end.
_LONGEST_SHOWN = 12


class GraphDomain(Domain):
    """Edge ``k`` runs from position ``tail[k]`` up to ``head[k]``. No edge is repeated."""

    stores_edges = True

    def __init__(self, axis: Axis, tail: Array, head: Array) -> None:
        self.axes, self.shape = (axis,), (len(axis),)
        try:
            self._dag = Dag(len(axis), tail, head)
        except CycleError as error:
            raise _cyclic([repr(axis[node]) for node in error.cycle]) from None

    @classmethod
    def of_dag(cls, axis: Axis, dag: Dag) -> Self:
        domain = cls.__new__(cls)
        domain.axes, domain.shape, domain._dag = (axis,), (len(axis),), dag
        return domain

    @classmethod
    def of_graph(cls, graph: nx.DiGraph) -> Self:
        check_directed(graph)
        # Given the graph itself, list() would reserve room for all of a huge implicit poset.
        names = list(iter(graph))
        if (missing := first_missing(names)) is not None:
            raise ValueError(
                f"the graph has the node {names[missing]!r}, but a missing value cannot be an"
                " element; drop the edges with a blank end, or remove that node"
            )
        position = dict(zip(names, range(len(names)), strict=True))
        above = list(map(dict(graph.adjacency()).__getitem__, names))
        degrees = np.fromiter(map(len, above), np.int64, len(names))
        tail = np.repeat(np.arange(len(names)), degrees)
        head = np.fromiter(map(position.__getitem__, chain.from_iterable(above)), np.int64)
        return cls(Axis.of_nodes(names), tail, head)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, GraphDomain)
            and self.axis == other.axis
            and np.array_equal(self.dag.tail, other.dag.tail)
            and np.array_equal(self.dag.head, other.dag.head)
        )

    def __repr__(self) -> str:
        return f"Poset({self.size} elements, {len(self.dag.head)} edges)"

    @property
    def axis(self) -> Axis:
        return self.axes[0]

    @property
    def listing(self) -> Axis:
        return self.axis

    @property
    def dag(self) -> Dag:
        return self._dag

    def encode(self, x: Rows) -> Array:
        return self.axis.encode(x)[:, None]

    def decode(self, codes: Array) -> list[Element]:
        return self.axis.take(codes[:, 0])

    def to_json(self) -> Item:
        return {"type": "graph", "elements": self.axis.to_json(), **edges_to_json(self.dag)}

    @classmethod
    def from_json(cls, item: Item) -> Self:
        axis = Axis.from_json(item["elements"])
        return cls(axis, *edges_from_json(item, axis))


def edges_to_json(dag: Dag) -> Item:
    return {"lower": encode_array(dag.tail), "upper": encode_array(dag.head)}


def edges_from_json(item: Item, axis: Axis) -> tuple[Array, Array]:
    lower, upper = (integers(item[end], len(axis)) for end in ("lower", "upper"))
    require(lower.shape == upper.shape == (len(lower),), "an edge has only one end")
    # A graph takes memory for each element, so the file must be in proportion to a large one.
    is_listed = not isinstance(axis.names, range)
    is_modest = len(axis) <= MAX_LISTED + 2 * len(lower)
    require(is_listed or is_modest, "the graph is too large for the edges that it lists")
    return distinct_edges(len(axis), lower, upper)


def check_directed(graph: nx.Graph) -> None:
    if not graph.is_directed():
        raise TypeError(
            "an undirected graph has no order; pass a directed one (nx.DiGraph) in which"
            " u -> v means u < v"
        )


def _cyclic(names: list[str]) -> ValueError:
    """Describe a cycle, whose first element is named again at its end."""
    cure = "remove one of these edges"
    if len(names) == 2:
        cure = (
            "remove this self-loop and any others, since a <= a needs no edge: from a graph G with"
            " G.remove_edges_from(list(nx.selfloop_edges(G))), or from a table of edges by keeping"
            " the rows where lower != upper"
        )
    if len(names) > _LONGEST_SHOWN:
        names = [*names[: _LONGEST_SHOWN - 4], "...", *names[-2:]]
    path = " -> ".join(names)
    return ValueError(f"the graph is not a partial order: it has the cycle {path}; {cure}")
