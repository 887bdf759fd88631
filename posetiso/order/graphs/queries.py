"""Questions about a few elements, at the cost of the part of the graph that they touch.

A poset of arrays is walked by position, and any other through NetworkX's tables, which serves
views and edited graphs alike. A walk that proves long is finished by one compiled pass instead.
"""

import math
from collections.abc import Hashable, Iterable

import networkx as nx
import numpy as np

from ..._support.aliases import Element
from ..._support.arrays import Array
from ..._support.limits import in_memory
from ...containers import as_names
from ..algorithms import walks
from ..algorithms.dag import Dag
from ..domains.base import Domain, check_collection
from ..domains.graph import GraphDomain
from . import internals
from .lazy_tables import unbuilt

#: A walk of this many nodes is always allowed: it takes less time than loading a kernel does.
_SHORT_WALK = 20_000
#: A compiled pass spends on this many nodes what a walk spends on one.
_PASS_SPEED = 32


def read_elements(elements: Iterable[Hashable]) -> list[Element]:
    """List the elements that a question is about."""
    if isinstance(elements, list):
        return elements
    check_collection(elements)
    if hasattr(elements, "__array__"):
        return as_names(elements, "the elements")
    return list(in_memory(elements, "this collection"))


def mask_of(domain: Domain, elements: Iterable[Hashable]) -> Array:
    """Say for each index whether it is among the elements."""
    codes = domain.members(read_elements(elements))
    domain.check_listable()
    mask = np.zeros(domain.size, bool)
    mask[domain.index(codes)] = True
    return mask


def position_of(domain: Domain, name: Hashable) -> int:
    """Find one element quickly, and leave it to the domain to explain a miss."""
    position = domain.listing.position(name)
    return position if position >= 0 else int(domain.members([name])[0, 0])


def _longest_walk(dag: Dag) -> int:
    return max(_SHORT_WALK, dag.size // _PASS_SPEED)


def leq_by_position(dag: Dag, low: int, high: int) -> bool:
    if dag.level[low] >= dag.level[high]:
        return low == high
    found = walks.has_path(low, high, dag.step, dag.dual.step, _longest_walk(dag))
    return _leq_by_pass(dag, low, high) if found is None else found


def closure_by_position(domain: Domain, seeds: list[int], upward: bool) -> set[Element]:
    """Return the elements at or above the seeds, or at or below them."""
    dag = domain.dag if upward else domain.dag.dual
    found = walks.reachable(seeds, dag.step, _longest_walk(dag))
    if found is None:
        return _closure_by_pass(domain, np.array(seeds), upward)
    return set(domain.elements(np.fromiter(found, np.int64, len(found))))


def leq_by_name(graph: nx.DiGraph, known: Domain | None, low: Hashable, high: Hashable) -> bool:
    """``known`` is the graph's domain, if that is at hand."""
    _, above, below = internals.tables_of(graph)
    longest = _longest_walk_by_name(graph, known)
    found = walks.has_path(low, high, above.__getitem__, below.__getitem__, longest)
    if found is not None:
        return found
    domain = known or GraphDomain.of_graph(graph)
    return _leq_by_pass(domain.dag, *domain.members([low, high])[:, 0])


def closure_by_name(
    graph: nx.DiGraph, known: Domain | None, seeds: list[Hashable], upward: bool
) -> set[Element]:
    _, above, below = internals.tables_of(graph)
    step = above.__getitem__ if upward else below.__getitem__
    found = walks.reachable(seeds, step, _longest_walk_by_name(graph, known))
    if found is not None:
        return found
    domain = known or GraphDomain.of_graph(graph)
    return _closure_by_pass(domain, domain.members(seeds)[:, 0], upward)


def _longest_walk_by_name(graph: nx.DiGraph, known: Domain | None) -> float:
    """Return how many nodes a walk may visit before one pass over the whole graph is tried.

    A view of a huge poset has a limit too, so that a walk through it ends in a refusal.
    """
    if known is not None:
        return _longest_walk(known.dag)
    adjacency = unbuilt(internals.node_table(internals.underlying(graph)))
    is_huge = adjacency is not None and adjacency.most_visits is not None
    return _SHORT_WALK if is_huge else math.inf


def _leq_by_pass(dag: Dag, low: int, high: int) -> bool:
    return bool(dag.upper_set(np.array([low]))[high])


def _closure_by_pass(domain: Domain, seeds: Array, upward: bool) -> set[Element]:
    dag = domain.dag if upward else domain.dag.dual
    return set(domain.elements(np.flatnonzero(dag.upper_set(seeds))))
