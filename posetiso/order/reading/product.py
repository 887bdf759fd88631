"""Reading the factors of ``Poset.product``."""

from collections.abc import Sequence

from ..._support.checks import within_limit
from ..algorithms.factors import Categories, Chain, Factor, Graph
from ..domains.axis import Axis
from ..domains.base import Domain
from ..domains.grid import GridDomain
from ..domains.product import MAX_AXES, ProductDomain
from ..graphs.adjacency import adjacency_of


def read_product(domains: Sequence[Domain]) -> ProductDomain:
    """Give each domain one axis, on which its elements stand whole, even if they are tuples."""
    within_limit(len(domains), MAX_AXES, "the number of factors", "combine or drop some")
    axes, factors = zip(*map(_as_factor, domains), strict=True)
    if all(isinstance(factor, Chain) for factor in factors):
        return GridDomain(axes)
    return ProductDomain(axes, factors)


def _as_factor(domain: Domain) -> tuple[Axis, Factor]:
    if domain.is_grid and domain.scalar:
        return domain.axes[0], Chain()
    graph = adjacency_of(domain).as_graph()
    return graph.axis, Graph(graph.dag) if graph.edge_count() else Categories(graph.size)
