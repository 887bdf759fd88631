"""The transitive closure of a DAG, compressed along Dilworth's chains.

What lies at or below a node is a prefix of each chain, so one number for each chain that it meets
describes it (Jagadish, "A compression technique to materialize transitive closure", 1990). That is
small both for a narrow graph, which has few chains, and for a shallow one, where a node meets few.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, inverse_permutation, ranges, run_numbers
from ..._support.checks import within_limit
from ..._support.kernels import kernel
from .dag import Dag
from .dilworth import dilworth

#: The most pairs of a node and a chain that it meets. This many take about a gigabyte.
MAX_MEETINGS = 2**26


class Reach(NamedTuple):
    """For each node, the nearest member of each chain that has one on a given side of it."""

    #: Those of node ``u`` are ``nearest[first[u] : first[u] + sizes[u]]``.
    first: Array
    sizes: Array
    nearest: Array

    def of(self, nodes: Array) -> tuple[Array, Array]:
        """Return pairs of a position in ``nodes``, and one of that node's nearest members."""
        counts = self.sizes[nodes]
        position = np.repeat(np.arange(len(nodes)), counts)
        return position, self.nearest[ranges(self.first[nodes], counts)]


class ChainCover:
    """A partition of a DAG into the fewest chains."""

    def __init__(self, dag: Dag) -> None:
        chains, self.dag = dilworth(dag), dag
        self.width = len(chains.starts) - 1
        place = inverse_permutation(chains.nodes)
        #: The chain of each node, and how many members of it lie at or below the node.
        self.chain = run_numbers(chains.starts[:-1], dag.size)[place]
        self.height = place - chains.starts[self.chain] + 1

    @cached_property
    def below(self) -> Reach:
        return self._reach(self.dag.dual, self.height)

    @cached_property
    def above(self) -> Reach:
        return self._reach(self.dag, -self.height)

    @cached_property
    def coordinates(self) -> Array:
        """Return an axis for each chain, in which the order is the componentwise one."""
        node, nearest = self.below.of(np.arange(self.dag.size))
        table = np.zeros((self.dag.size, self.width))
        table[node, self.chain[nearest]] = self.height[nearest]
        return table

    def _reach(self, outward: Dag, nearness: Array) -> Reach:
        order = outward.order[::-1].copy()
        lists = _merge_lists(outward.start, outward.head, order, self.chain, nearness, MAX_MEETINGS)
        cure = "this graph is both wide and deep, so merge some of its elements"
        within_limit(len(lists[2]), MAX_MEETINGS, "the closure of this column's graph", cure)
        return Reach(*lists)


@kernel(small=3_000)
def _merge_lists(
    start: Array, head: Array, order: Array, chain: Array, nearness: Array, limit: int
) -> tuple[Array, Array, Array]:
    """Give each node itself and the best of its neighbours' lists. Stop once past the limit."""
    first, count = np.zeros(len(order), np.int64), np.zeros(len(order), np.int64)
    nearest = np.empty(2 * len(order), np.int64)
    slot = np.full(len(order), -1)  # where each chain was last written
    stop = 0
    for node in order:
        if stop > limit:
            break
        if stop + len(order) > len(nearest):
            nearest = np.concatenate((nearest, nearest))
        first[node] = slot[chain[node]] = stop
        nearest[stop] = node
        stop += 1
        for neighbour in head[start[node] : start[node + 1]]:
            for member in nearest[first[neighbour] : first[neighbour] + count[neighbour]]:
                place = slot[chain[member]]
                if place < first[node]:
                    slot[chain[member]], nearest[stop] = stop, member
                    stop += 1
                elif nearness[member] > nearness[nearest[place]]:
                    nearest[place] = member
        count[node] = stop - first[node]
    return first, count, nearest[:stop]
