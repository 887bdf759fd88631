"""What a diagram shows: nodes that stand for elements or for groups of them, and their covers."""

from abc import ABC, abstractmethod
from functools import cached_property

import networkx as nx
import numpy as np

from ..._support.arrays import Array
from ...order.algorithms.covers import reduction
from ...order.algorithms.dag import Dag
from .._subjects import Subject
from .cuts import Cut
from .layers import Layers

#: The largest Hasse diagram. Its layout takes a second or two.
MAX_ELEMENTS, MAX_EDGES = 400, 2000
#: The most elements that are named without being asked for.
MAX_LABELS = 60


class Network(ABC):
    subject: Subject
    dag: Dag
    #: The layer of each node, and its text.
    level: Array
    texts: list[str]
    #: Each node's colour, and its highest value. A bare poset has neither.
    values: Array | None = None
    highest: Array | None = None
    #: A band that holds for all of a node.
    limits: tuple[Array, Array] | None = None
    #: The nodes that the user asked about.
    focus: Array = np.zeros(0, np.int64)
    #: A second line for the title.
    note = ""
    #: Whether each node is one element, and whether every element is in some node.
    is_of_elements = is_whole = True
    across_title = "incomparable elements side by side"

    @cached_property
    def layers(self) -> Layers:
        return Layers(self.dag, self.level)

    @property
    def shown_values(self) -> Array:
        assert self.highest is not None
        return self.highest

    @property
    def layer_title(self) -> str:
        return "height in the order" if self.is_whole else "height in this view"

    @property
    def layer_names(self) -> list[str]:
        return [str(layer) for layer in range(len(self.layers.rows))]

    @property
    def is_labelled(self) -> bool:
        return self.dag.size <= MAX_LABELS

    def cut_label(self, cut: Cut, marked: int) -> str:
        """Return a cut's line in the legend. Where the rings cannot be counted, it counts."""
        return cut.label if self.is_of_elements else f"{cut.label} ({marked:,} in the antichain)"

    def path(self, low: int, high: int) -> list[int]:
        """Return the nodes on a shortest way up from one node to another, or none."""
        try:
            return nx.shortest_path(self._graph, low, high)
        except (nx.NetworkXNoPath, nx.NodeNotFound):
            return []

    @cached_property
    def _graph(self) -> nx.DiGraph:
        return nx.DiGraph(list(zip(self.dag.tail.tolist(), self.dag.head.tolist(), strict=True)))

    def crossed(self, cut: Cut) -> Array:
        """Return a mask of the edges that pass a level."""
        if self.highest is None:
            return np.zeros(len(self.dag.head), bool)
        side = cut.side(self.highest)
        return side[self.dag.tail] != side[self.dag.head]

    def _band_lines(self, node: int) -> list[str]:
        if self.limits is None:
            return []
        lower, upper = (limit[node] for limit in self.limits)
        return [f"{self.subject.confidence} band: {lower:.6g} to {upper:.6g}"]

    @abstractmethod
    def marked(self, cut: Cut) -> tuple[Array, Array]:
        """Return the codes of the cut's elements that are in the picture, and each one's node."""

    @abstractmethod
    def details(self) -> list[list[str]]:
        """Return lines of text about each node, for hovering."""


class ElementNetwork(Network):
    """A node for each of some elements."""

    def __init__(self, subject: Subject, codes: Array, dag: Dag) -> None:
        self.subject, self.codes, self.dag, self.level = subject, codes, dag, dag.level
        self.texts = subject.words(codes)
        self._node_of = {tuple(code): node for node, code in enumerate(codes.tolist())}
        if subject.fit is not None:
            self.values, self.limits = subject.at(codes)
            self.highest = self.values

    def nodes(self, codes: Array) -> Array:
        """Return the node of each element, or -1."""
        return np.array([self._node_of.get(tuple(code), -1) for code in codes.tolist()], np.int64)

    def marked(self, cut: Cut) -> tuple[Array, Array]:
        if cut.chosen is not None:
            nodes = self.nodes(cut.chosen)
            nodes = nodes[nodes >= 0]
        else:  # a whole antichain may be vast, and what lies just above an element settles it
            assert self.values is not None
            nodes = np.flatnonzero(cut.side(self.values) < cut.side(self._least_above))
        return self.codes[nodes], nodes

    @cached_property
    def _least_above(self) -> Array:
        domain, function = self.subject.domain, self.subject.function
        above = [domain.neighbours(code, upward=True) for code in self.codes]
        values = function.at(domain, np.concatenate(above))
        least = np.full(len(above), np.inf)
        np.minimum.at(least, np.repeat(np.arange(len(above)), list(map(len, above))), values)
        return least

    def details(self) -> list[list[str]]:
        assert self.values is not None
        own_words = self.subject.naming.words(self.codes)
        details = []
        for node, (text, own) in enumerate(zip(self.texts, own_words, strict=True)):
            name = text if text == own else f"{text} ({own})"
            value = f"{self.subject.value_label}: {self.values[node]:.6g}"
            details.append([name, value, *self._band_lines(node)])
        return details


def hasse_diagram(subject: Subject) -> ElementNetwork | None:
    """Return the diagram of the whole poset, unless it is too large."""
    domain = subject.domain
    if domain.size > MAX_ELEMENTS:
        return None
    covers = reduction(domain.dag)
    if len(covers.head) > MAX_EDGES:
        return None
    return ElementNetwork(subject, domain.unravel(np.arange(domain.size)), covers)
