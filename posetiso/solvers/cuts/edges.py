"""The best upper set in any DAG: copy out a block's edges, run pseudoflow, and keep its forest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, inverse_permutation, offsets, ranges
from ..._support.kernels import helper, inlined, kernel, wide
from ...order.algorithms.dag import Dag
from .pseudoflow import DONE, PARENT, FlowForest, new_forest
from .recursion import Blocks, RowJob, Vector, Worklist, fit_rows, once_per_dag
from .warm_start import Arcs, new_arcs, plant_chains, settle

#: The hint of a node that has been in no forest yet. That of a root is -1.
NO_HINT = -2


class GraphLayout(NamedTuple):
    """The elements in topological order, and the edges between their ranks, by tail."""

    order: Array
    start: Array
    head: Array

    @property
    def extent(self) -> int:
        """The number of elements and edges."""
        return len(self.order) + len(self.head)


class GraphScratch(NamedTuple):
    """One thread's forest and edges, and a hint for all: each rank's parent in its last forest."""

    forest: FlowForest
    arcs: Arcs
    hint: Array


def new_scratch(layout: GraphLayout, size: int, hint: Array) -> GraphScratch:
    return GraphScratch(new_forest(size), new_arcs(size, len(layout.head)), hint)


@once_per_dag
def lay_out(dag: Dag) -> GraphLayout:
    degree = np.diff(dag.start)[dag.order]
    head = dag.head[ranges(dag.start[dag.order], degree)]
    rank = inverse_permutation(dag.order).astype(np.uint32)
    return GraphLayout(dag.order.astype(np.int32), offsets(degree), rank[head])


def lay_out_grid(shape: Sequence[int]) -> GraphLayout:
    """Lay a grid out in the order of its indices, without listing and sorting its edges first."""
    size = math.prod(shape)
    index = np.arange(size, dtype=np.uint32).reshape(shape)
    above = np.zeros((*shape, len(shape)), np.uint32)  # 0 for none, as nothing lies below it
    degree = np.zeros(shape, np.int8)
    for axis in range(len(shape)):
        before = (slice(None),) * axis
        above[..., axis][*before, :-1] = index[*before, 1:]
        degree[*before, :-1] += 1
    return GraphLayout(np.arange(size, dtype=np.int32), offsets(degree.ravel()), above[above > 0])


@inlined
def _join(leader: Array, a: int, b: int) -> None:
    """Merge two parts. Each member points to an earlier one, and a leader to itself."""
    while leader[a] != leader[b]:  # Rem's algorithm, which shortens the paths as it climbs them
        if leader[a] < leader[b]:
            a, b = b, a
        earlier = wide(leader[a])
        leader[a] = leader[b]
        if earlier == a:
            return
        a = earlier


@helper
def _flatten(leader: Array, size: int) -> None:
    for i in range(size):
        leader[i] = leader[leader[i]]


@helper
def _presolve(layout: GraphLayout, scratch: GraphScratch, vector: Vector, leader: Array) -> None:
    """Spread the floors and ceilings, and join the ends of each edge that can bind."""
    size, start, head = len(layout.order), layout.start, layout.head
    floor, ceiling = vector.floor, vector.ceiling
    for rank in range(size - 1, -1, -1):
        leader[rank], scratch.hint[rank] = rank, NO_HINT
        for edge in range(start[rank], start[rank + 1]):
            floor[rank] = min(floor[rank], floor[head[edge]])
    for rank in range(size):
        for edge in range(start[rank], start[rank + 1]):
            above = wide(head[edge])
            ceiling[above] = max(ceiling[above], ceiling[rank])
            if ceiling[rank] > floor[above]:
                _join(leader, rank, above)
    _flatten(leader, size)


@helper
def _cut(
    layout: GraphLayout,
    scratch: GraphScratch,
    blocks: Blocks,
    base: int,
    size: int,
    gain: Array,
    upper: Array,
) -> None:
    """Mark the best upper set of the block of ``size`` members from ``base`` on."""
    forest, arcs, hint = scratch
    members, kept = blocks.members[base : base + size], 0
    for i in range(size):
        rank = members[i]
        arcs.start[i] = kept
        for edge in range(layout.start[rank], layout.start[rank + 1]):
            above = blocks.place[layout.head[edge]] - base
            if 0 <= above < size:
                arcs.head[kept] = above
                kept += 1
        parent = blocks.place[hint[rank]] - base if hint[rank] >= 0 else -1
        forest.node[i, PARENT] = parent if 0 <= parent < size else -1
        forest.excess[i] = gain[i]
    arcs.start[size] = kept
    if hint[members[0]] == NO_HINT:
        plant_chains(forest, arcs, size)

    settle(forest, arcs, size)
    for i in range(size):
        upper[i] = forest.label[i] == DONE
        parent = forest.node[i, PARENT]
        hint[members[i]] = members[parent] if parent >= 0 else -1


@helper
def _connect(scratch: GraphScratch, size: int, upper: Array, leader: Array) -> None:
    """Give each member the leader of its connected part, on its own side of the last cut."""
    arcs = scratch.arcs
    for i in range(size):
        leader[i] = i
    for i in range(size):
        for edge in range(arcs.start[i], arcs.start[i + 1]):
            above = wide(arcs.head[edge])
            if upper[above] == upper[i]:
                _join(leader, i, above)
    _flatten(leader, size)


def _size_of_cuts(
    starts: Array, gain: Array, upper: Array, blocks: Blocks, layout: GraphLayout, *_: object
) -> int:
    return layout.extent * len(gain) // len(layout.order)


@kernel(small=2_500, compile_seconds=3.5, size_of=_size_of_cuts)
def cut_all(
    starts: Array,
    gain: Array,
    upper: Array,
    blocks: Blocks,
    layout: GraphLayout,
    scratch: GraphScratch,
) -> None:
    """Mark the best upper set of each block."""
    for block in range(len(starts) - 1):
        base, size = starts[block], starts[block + 1] - starts[block]
        _cut(layout, scratch, blocks, base, size, gain[base:], upper[base:])


def _size_of_rows(
    labels: Array, job: RowJob, vector: Vector, worklist: Worklist, layout: GraphLayout, *_: object
) -> int:
    return len(labels) * layout.extent


@kernel(small=2_500, compile_seconds=6, size_of=_size_of_rows)
def fit(
    labels: Array,
    job: RowJob,
    vector: Vector,
    worklist: Worklist,
    layout: GraphLayout,
    scratch: GraphScratch,
) -> int:
    """Run ``fit_rows`` on any DAG."""
    return fit_rows(labels, job, vector, worklist, layout, scratch, _presolve, _cut, _connect)
