"""Reading the factors of ``Poset.product``."""

from collections.abc import Sequence

import networkx as nx

from ..._support.checks import within_limit
from ..algorithms.factors import Categories, Chain, Factor, Graph
from ..domains.axis import Axis
from ..domains.grid import GridDomain
from ..domains.product import MAX_AXES, ProductDomain
from ..graphs.adjacency import adjacency_of
from ..graphs.digraph import domain_of


def read_product(posets: Sequence[nx.DiGraph]) -> ProductDomain:
    """Give each poset one axis, on which its elements stand whole, even if they are tuples."""
    within_limit(len(posets), MAX_AXES, "the number of factors", "combine or drop some")
    axes, factors = zip(*map(_as_factor, posets), strict=True)
    if all(factor.is_chain for factor in factors):
        return GridDomain(axes)
    return ProductDomain(axes, factors)


def _as_factor(poset: nx.DiGraph) -> tuple[Axis, Factor]:
    if not isinstance(poset, nx.Graph):
        raise TypeError(
            f"each factor must be a poset, not {type(poset).__name__}; pass TotalOrder(values) for"
            " values that rise, or Poset.from_edges([], [], elements=values) for values that do"
            " not compare"
        )
    domain = domain_of(poset)
    if domain.is_grid and domain.scalar:
        return domain.axes[0], Chain()
    graph = adjacency_of(domain).as_graph()
    return graph.axis, Graph(graph.dag) if graph.edge_count() else Categories(graph.size)
