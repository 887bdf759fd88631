"""The one question under every convex fit: which upper set of a block gains the most?

A *cutter* answers it for many blocks at once. Block ``b`` is ``members[starts[b]:starts[b + 1]]``:
a convex set of elements, listed in the cutter's ``order``.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ..._support.arrays import Array, inverse_permutation
from ..._support.kernels import Kernel
from ..._support.threads import over_blocks
from ...order.algorithms import kdtree
from ...order.algorithms.dag import Dag
from ...order.algorithms.maxflow import MaxFlow
from ...order.domains.base import Domain
from . import edges, trees
from .graphs import Layout, fit_one
from .points import cut_points
from .pseudoflow import new_forest
from .recursion import Blocks
from .staircase import fit_plane, split_blocks
from .sweep import best_staircases

#: The fewest members of a round that are worth threads. Each costs more here than in a sweep.
GRAPH_THREAD_SIZE, POINT_THREAD_SIZE = 4000, 1500
#: OR-Tools' capacities are int64, and those of a round add up to about this.
CAPACITY = 2.0**60


class Cutter(ABC):
    """A new kind is a subclass, and a line in ``fastest_cutter``."""

    #: All elements, in the order in which a block lists them.
    order: Array
    #: The kernel that a least-squares fit needs, if any, and the fit's size as it measures it.
    kernel: Kernel[..., Any] | None = None
    extent: int

    @abstractmethod
    def __call__(self, members: Array, starts: Array, gain: Array) -> Array:
        """Return a mask over ``members`` of each block's best upper set."""


class Recursive(Cutter):
    """A cutter that can also run the whole recursion in a kernel, for one label per element."""

    @abstractmethod
    def fit(self, y: Array, weight: Array, prices: tuple[float, float]) -> Array:
        """Fit squared loss, for the prices ``SQUARED``, or else a kinked loss on whole numbers."""


class FlowCutter(Cutter):
    """Any DAG, by one call of OR-Tools' maximum flow (Picard, 1976). Its blocks keep any order."""

    def __init__(self, order: Array, tail: Array, head: Array) -> None:
        self.order, self.tail, self.head = order, tail, head

    @classmethod
    def on_edges(cls, domain: Domain) -> "FlowCutter":
        index = np.arange(domain.size)
        lower, upper = zip(*domain.edge_ends(index), strict=True)
        return cls(index, np.concatenate(lower, axis=None), np.concatenate(upper, axis=None))

    def __call__(self, members: Array, starts: Array, gain: Array) -> Array:
        count, sizes = len(members), np.diff(starts)
        block = np.repeat(np.arange(len(sizes)), sizes)
        local = np.full(len(self.order), -1)
        local[members] = np.arange(count)
        tail, head = local[self.tail], local[self.head]
        inside = (tail >= 0) & (head >= 0) & (block[tail] == block[head])
        tail, head = tail[inside], head[inside]
        # Each block has its own scale, and a share of the capacity by its size.
        room = CAPACITY * sizes / count
        total = np.add.reduceat(np.abs(gain), starts[:-1])
        share = gain / np.where(total > 0, total, 1)[block]
        units = np.rint(share * room[block]).astype(np.int64)
        rising, falling = np.flatnonzero(units > 0), np.flatnonzero(units < 0)
        flow = MaxFlow(
            count,
            count + 1,
            (tail, head, (2 * room).astype(np.int64)[block[tail]]),
            (count, rising, units[rising]),
            (falling, count + 1, -units[falling]),
        )
        return flow.source_side()[:count]


class SweepCutter(Cutter):
    """Two dimensions or fewer. ``order`` is lexicographic and ``height`` the second coordinate."""

    kernel = best_staircases

    def __init__(self, order: Array, height: Array) -> None:
        self.order, self.height = order, height.astype(np.int32)
        self.heights, self.extent = int(height.max()) + 1, len(order)

    def __call__(self, members: Array, starts: Array, gain: Array) -> Array:
        upper, height = np.empty(len(members), bool), self.height[members]
        over_blocks(
            lambda a, b: best_staircases(height, self.heights, starts[a : b + 1], gain, upper),
            starts,
        )
        return upper


class PlaneCutter(Recursive):
    """A grid with two axes: sweeps for single cuts, and the staircase program for whole fits."""

    kernel = split_blocks

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape, self.extent = shape, shape[0] * shape[1]

    @cached_property
    def _sweep(self) -> SweepCutter:
        rows, columns = self.shape
        index = np.arange(rows * columns)
        return SweepCutter(index, index % columns)

    @cached_property
    def order(self) -> Array:  # type: ignore[override]
        return self._sweep.order

    def __call__(self, members: Array, starts: Array, gain: Array) -> Array:
        return self._sweep(members, starts, gain)

    def fit(self, y: Array, weight: Array, prices: tuple[float, float]) -> Array:
        return fit_plane(y.reshape(self.shape), weight.reshape(self.shape), prices).ravel()


class _LaidOutCutter(Recursive):
    """What the cutters for trees and graphs share: their kernels know elements by their rank."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.order, self.extent = layout, layout.order, layout.extent

    @cached_property
    def rank(self) -> Array:
        return inverse_permutation(self.order).astype(np.uint32)

    def fit(self, y: Array, weight: Array, prices: tuple[float, float]) -> Array:
        return fit_one(self.layout, y, weight, prices)

    def blocks(self, members: Array) -> Blocks:
        ranks = self.rank[members]
        place = np.full(len(self.order), -1, np.int32)
        place[ranks] = np.arange(len(ranks))
        return Blocks(ranks, place)


class TreeCutter(_LaidOutCutter):
    """A forest whose edges point either way, by dynamic programming from the leaves."""

    kernel = trees.fit
    layout: trees.TreeLayout

    def __call__(self, members: Array, starts: Array, gain: Array) -> Array:
        upper, blocks = np.empty(len(members), bool), self.blocks(members)

        def job(first: int, stop: int) -> None:
            part = starts[first : stop + 1]
            trees.cut_all(part, gain, upper, blocks, self.layout, trees.new_scratch(_largest(part)))

        over_blocks(job, starts)
        return upper


class GraphCutter(_LaidOutCutter):
    """Any DAG, by pseudoflow on its edges. Each call starts from the forest that the last left."""

    kernel = edges.fit
    layout: edges.GraphLayout

    @cached_property
    def hint(self) -> Array:
        return np.full(len(self.order), edges.NO_HINT, np.int32)

    def __call__(self, members: Array, starts: Array, gain: Array) -> Array:
        upper, blocks = np.empty(len(members), bool), self.blocks(members)
        hint = self.hint
        if starts[1] == len(self.order):  # a new fit, which the last one's splinters would slow
            hint[:] = edges.NO_HINT

        def job(first: int, stop: int) -> None:
            part = starts[first : stop + 1]
            scratch = edges.new_scratch(self.layout, _largest(part), hint)
            edges.cut_all(part, gain, upper, blocks, self.layout, scratch)

        over_blocks(job, starts, GRAPH_THREAD_SIZE)
        return upper


class PointCutter(Cutter):
    """Points in any dimension, by pseudoflow on all comparable pairs, searched in k-d trees."""

    kernel = cut_points

    def __init__(self, ranks: Array) -> None:
        self.ranks, self.order = ranks.astype(np.int32), np.arange(len(ranks))
        self.extent = ranks.size

    def __call__(self, members: Array, starts: Array, gain: Array) -> Array:
        points, source, _, high, _, roots = kdtree.build(self.ranks[members], starts)
        found, gain = np.empty(len(members), bool), gain[source]

        def job(first: int, stop: int) -> None:
            part = starts[first : stop + 1]
            forest = new_forest(_largest(part))
            cut_points(part, gain, found, points, high, roots[first : stop + 1], forest)

        over_blocks(job, starts, POINT_THREAD_SIZE)
        upper = np.empty(len(members), bool)
        upper[source] = found
        return upper


def _largest(starts: Array) -> int:
    return int(np.diff(starts).max(initial=0))


def plane_shape(domain: Domain) -> tuple[int, int] | None:
    """Return the rows and columns of a grid that has at most two axes longer than one."""
    sides = [length for length in domain.shape if length > 1]
    if not domain.is_grid or len(sides) > 2:
        return None
    rows, columns = [*sides, 1, 1][:2]
    return rows, columns


def lay_out(dag: Dag) -> Layout:
    """Arrange a graph for the fastest kernels that suit it."""
    return trees.lay_out(dag) or edges.lay_out(dag)


def layout_of(domain: Domain) -> Layout:
    if not domain.is_grid or plane_shape(domain):
        return lay_out(domain.dag)
    domain.check_codes_listable()
    return edges.lay_out_grid([length for length in domain.shape if length > 1])


def cutter_for(layout: Layout) -> Cutter:
    return TreeCutter(layout) if isinstance(layout, trees.TreeLayout) else GraphCutter(layout)


def fastest_cutter(domain: Domain) -> Cutter:
    """Return a cutter that works from the domain's coordinates if one can, or else from edges."""
    if plane := plane_shape(domain):
        return PlaneCutter(plane)
    if domain.cloud is None:
        return cutter_for(layout_of(domain))
    ranks = domain.cloud.ranks[domain.place]
    return SweepCutter(domain.element, ranks[:, -1]) if ranks.shape[1] <= 2 else PointCutter(ranks)
