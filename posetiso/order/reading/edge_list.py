"""Reading the edges that ``Poset`` is given: pairs, an array of them, or a graph's ``edges``."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from ..._support.aliases import Element
from ..._support.arrays import Array
from ...containers import as_names

_TABLE_CURE = "for a table of edges use Poset.from_edges(table['lower'], table['upper'])"


def edge_columns(edges: object) -> tuple[Array, Array] | None:
    """Return the two columns of an array of pairs, or ``None`` if this is no such array."""
    if not isinstance(edges, np.ndarray):
        return None
    fields = list(edges.dtype.names or ())
    if edges.ndim == 1 and len(fields) == 2:
        return edges[fields[0]], edges[fields[1]]
    if edges.shape[1:] != (2,):
        return None
    if edges.dtype.kind in "Mm" and np.can_cast(edges.dtype, f"{edges.dtype.kind}8[us]"):
        edges = edges.astype(object)  # Python's own dates, which hold these units exactly
    table = edges if np.ma.isMaskedArray(edges) else np.asarray(edges)
    return table[:, 0], table[:, 1]


def read_pairs(edges: Any) -> Iterator[Sequence[Element]]:
    """Yield each edge as a pair, followed by its attributes if it has some."""
    if hasattr(type(edges), "columns"):
        raise TypeError(
            f"a table could hold edges or points; {_TABLE_CURE}, and to order its rows by their"
            " values use Poset.from_points(table)"
        )
    is_report = isinstance(edges, nx.reportviews.OutEdgeView)
    is_keyed = isinstance(edges, Mapping) and not is_report
    if is_keyed or isinstance(edges, (str, bytes)) or not isinstance(edges, Iterable):
        raise TypeError(
            f"Poset takes an nx.DiGraph or pairs (lower, upper), not {type(edges).__name__}; for a"
            f" chain use TotalOrder, and {_TABLE_CURE}"
        )
    if isinstance(edges, nx.reportviews.OutMultiEdgeView):  # it would give each edge's key
        edges = edges(data=True)
    return map(_pair, edges.tolist() if isinstance(edges, np.ndarray) else edges)


def _pair(edge: Any) -> Sequence[Element]:
    if isinstance(edge, np.ndarray) and edge.ndim == 1:
        edge = as_names(edge, "each edge")
    size = len(edge) if isinstance(edge, (tuple, list)) else 0
    if size in (3, 4) and isinstance(edge[-1], Mapping):  # a multigraph's key may come between
        edge = (edge[0], edge[1], edge[-1])
    elif size != 2:
        raise ValueError(
            f"each edge must be a pair (lower, upper), not {edge!r}; drop a weight or a key,"
            " or put it in a dict of attributes after the pair"
        )
    if edge[0] is None or edge[1] is None or edge[0] is np.ma.masked or edge[1] is np.ma.masked:
        raise ValueError(
            f"the edge {edge!r} has a blank end, but a missing value cannot be an element; drop it"
        )
    return edge
