"""Least squares by OR-Tools' minimum cuts, for as long as that beats waiting for the compiler.

Squared loss has one optimum, so the route changes only its rounding. Other losses can have many,
among which the routes choose differently. They stay with the kernels, interpreted or compiled.
"""

from collections.abc import Callable

from .._support import imports
from .._support.arrays import Array
from ..losses import Squared
from ..order.algorithms import bitsets
from ..order.domains.base import Domain
from .cuts.cutters import Cutter, FlowCutter
from .partition import Entries, by_best_constants

#: Seconds that all the cuts of a fit take, for each element and each edge. Most take 2 to 8 µs.
ARC_SECONDS = 5e-6


def least_squares_without_compiling(
    domain: Domain, cutter: Cutter, entries: Callable[[], Entries]
) -> Array | None:
    """Return a value per element, or ``None`` if the cutter's own kernel is the better route."""
    kernel = cutter.kernel
    if kernel is None or kernel.is_small(cutter.extent) or kernel.pays(domain.size * ARC_SECONDS):
        return None
    if not _can_load_ortools():
        return None
    most_edges = kernel.seconds_left() / ARC_SECONDS - domain.size
    with kernel.renting():
        if (flow := _flow_cutter(domain, most_edges)) is None:
            return None
        return by_best_constants(flow, entries(), Squared(), within_labels=True)


def _can_load_ortools() -> bool:
    """Load OR-Tools, unless that fails or does harm. The user has not asked for it."""
    if imports.ortools_would_break_highspy():
        return False
    try:
        imports.ortools("graph.python.max_flow")
    except ImportError:
        return False
    return True


def _flow_cutter(domain: Domain, most_edges: float) -> FlowCutter | None:
    """Return a cutter on the domain's edges, unless they are too many."""
    if domain.cloud is None:
        return FlowCutter.on_edges(domain) if domain.edge_count() <= most_edges else None
    if (covers := bitsets.covers(domain.cloud.ranks, most_edges)) is None:
        return None
    lower, upper = covers
    return FlowCutter(domain.element, domain.element[lower], domain.element[upper])
