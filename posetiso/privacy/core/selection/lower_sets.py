"""Listing the lower sets of a poset, from the poset alone."""

import numpy as np

from ...._support.arrays import offsets
from ....order.algorithms import boxes
from ....order.algorithms.dag import Dag
from ....order.algorithms.dilworth import dilworth
from ....order.domains.base import Domain
from .lattice import Lattice

#: The most antichains in one connected component that is not a chain, and in all of them.
MAX_ANTICHAINS, MAX_TOTAL = 100_000, 2_000_000
_MAX_WIDTH = MAX_ANTICHAINS.bit_length() - 1


class TooManyAntichainsError(ValueError):
    def __init__(self, method: str, limit: int = MAX_ANTICHAINS) -> None:
        super().__init__(
            f"this poset has more than {limit:,} antichains, too many for method={method!r};"
            " method='chains' works on any poset, for a convex loss"
        )


def lattice_of(domain: Domain, method: str) -> Lattice:
    """List the lower sets of each connected component, or refuse, from the poset alone.

    A score is a sum over components, so choosing in each separately draws from the same law as
    choosing among the antichains of the whole poset.
    """
    if domain.is_grid:
        if domain.size >= MAX_ANTICHAINS or boxes.width(domain.shape) > _MAX_WIDTH:
            raise TooManyAntichainsError(method)
    elif domain.size >= MAX_TOTAL:
        raise TooManyAntichainsError(method, MAX_TOTAL)
    dag = domain.dag
    component = dag.components()
    nodes = np.lexsort((dag.level, component))
    sizes = np.bincount(component)
    starts = offsets(sizes)
    is_chain = dag.level[nodes[starts[1:] - 1]] + 1 == sizes
    widest_level = np.unique(component * dag.size + dag.level, return_counts=True)[1].max()
    if widest_level > _MAX_WIDTH or sizes[~is_chain].max(initial=0) >= MAX_ANTICHAINS:
        raise TooManyAntichainsError(method)

    pieces = [Lattice.of_chains(nodes[is_chain[component[nodes]]], sizes[is_chain])]
    counts, grouped = [np.diff(pieces[0].starts)], dag.restrict(nodes)
    total = int(pieces[0].starts[-1])
    for k in np.flatnonzero(~is_chain).tolist():
        edges = slice(*grouped.start[starts[k : k + 2]])
        piece = Dag(sizes[k], grouped.tail[edges] - starts[k], grouped.head[edges] - starts[k])
        ends, lower, upper, item = _lower_sets(piece, method)
        pieces.append(Lattice(ends, lower + total, upper + total, nodes[starts[k] + item]))
        counts.append(ends[1:])
        if (total := total + int(ends[1])) > MAX_TOTAL:
            raise TooManyAntichainsError(method, MAX_TOTAL)
    columns = list(zip(*pieces, strict=True))[1:]
    return Lattice(offsets(np.concatenate(counts)), *map(np.concatenate, columns))


def _lower_sets(dag: Dag, method: str) -> Lattice:
    """Grow the lattice an element at a time. The nodes must be numbered in topological order."""
    nodes, starts, antichain = dilworth(dag)
    if (width := len(antichain)) > _MAX_WIDTH:
        raise TooManyAntichainsError(method)
    chain = np.empty(dag.size, np.int64)
    chain[nodes] = np.repeat(np.arange(width), np.diff(starts))
    # For each set and chain: its last element on the chain, and the set without it, if that is one.
    last, without = np.empty((2, MAX_ANTICHAINS, width), np.int32)
    last[0] = without[0] = -1
    first_with, count = np.zeros(dag.size, np.int64), 1
    for node in range(dag.size):
        below = dag.dual.successors(node)
        since = first_with[below].max(initial=0)
        ready = since + np.flatnonzero((last[since:count, chain[below]] >= below).all(axis=1))
        new = slice(count, count + len(ready))
        if new.stop > MAX_ANTICHAINS:
            raise TooManyAntichainsError(method)
        twin = np.minimum(np.searchsorted(ready, without[ready]), len(ready) - 1)
        last[new] = last[ready]
        without[new] = np.where(ready[twin] == without[ready], count + twin, -1)
        last[new, chain[node]], without[new, chain[node]] = node, ready
        first_with[node], count = count, new.stop
    upper, along = np.nonzero(without[:count] >= 0)
    order = np.argsort(last[upper, along], kind="stable")
    upper, along = upper[order], along[order]
    lower, item = (table[upper, along].astype(np.int64) for table in (without, last))
    return Lattice(np.array([0, count]), lower, upper, item)
