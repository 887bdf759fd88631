"""A directed acyclic graph on ``range(size)``, as arrays. Nothing here recurses."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ..._support.arrays import Array, offsets, run_starts, sort_with_order
from ..._support.kernels import kernel


class CycleError(ValueError):
    def __init__(self, cycle: list[int]) -> None:
        super().__init__(cycle)
        self.cycle = cycle


class Dag:
    """Edges run from ``tail`` up to ``head``; those of ``u`` are ``start[u]:start[u + 1]``.

    ``order`` is a topological order, and ``level`` the length of the longest path into a node.
    """

    def __init__(self, size: int, tail: Array, head: Array) -> None:
        if (tail[1:] < tail[:-1]).any():
            by_tail, tail = sort_with_order(tail)
            head = head[by_tail]
        self.size = size
        self.tail = np.ascontiguousarray(tail, np.int64)
        self.head = np.ascontiguousarray(head, np.int64)
        self.start = offsets(np.bincount(self.tail, minlength=size))
        waiting = np.bincount(self.head, minlength=size)
        self.order, self.level = _sort(self.start, self.head, waiting)
        if len(self.order) < size:
            raise CycleError(self._cycle(waiting > 0))

    def __reduce__(self) -> tuple[type["Dag"], tuple[int, Array, Array]]:
        return Dag, (self.size, self.tail, self.head)

    def _cycle(self, stuck: Array) -> list[int]:
        """Return a cycle, from its first node round to that node again. A self-loop comes first."""
        if len(loops := self.tail[self.tail == self.head]):
            return [int(loops[0])] * 2
        # Every node that the sort could not reach has such a node just below it.
        inside = stuck[self.tail] & stuck[self.head]
        below = dict(zip(self.head[inside].tolist(), self.tail[inside].tolist(), strict=True))
        seen: dict[int, int] = {}
        node = int(np.argmax(stuck))
        while node not in seen:
            seen[node] = len(seen)
            node = below[node]
        cycle = list(seen)[seen[node] :][::-1]
        first = cycle.index(min(cycle))
        return cycle[first:] + cycle[: first + 1]

    @cached_property
    def dual(self) -> "Dag":
        return Dag(self.size, self.head, self.tail)

    @property
    def height(self) -> int:
        return int(self.level.max(initial=-1)) + 1

    @property
    def is_chain(self) -> bool:
        return self.height == self.size

    def successors(self, node: int) -> Array:
        return self.head[self.start[node] : self.start[node + 1]]

    @cached_property
    def step(self) -> Callable[[int], Iterable[int]]:
        """Like ``successors``, for walks in Python: it gives plain integers, and sooner."""
        start, head = self.start.data, self.head.data
        return lambda node: head[start[node] : start[node + 1]]

    def max_below(self, values: Array) -> Array:
        """Return the largest value at or below each node."""
        return _spread_up(self.start, self.head, self.order, values.astype(np.float64))

    def min_above(self, values: Array) -> Array:
        """Return the smallest value at or above each node."""
        return _gather_down(self.start, self.head, self.order, values.astype(np.float64))

    def upper_set(self, nodes: Array) -> Array:
        """Return a mask of the nodes at or above the given ones."""
        seeds = np.zeros(self.size)
        seeds[nodes] = 1
        return self.max_below(seeds) > 0

    def components(self) -> Array:
        """Number the connected components."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        edges = np.ones(len(self.head), bool), self.head, self.start
        graph = csr_array(edges, shape=(self.size, self.size))
        return connected_components(graph, directed=False)[1].astype(np.int64)

    def copies(self, count: int) -> "Dag":
        """Return disjoint copies of the graph. Node ``u`` of copy ``k`` is ``k * size + u``."""
        if count == 1:
            return self
        shift = self.size * np.arange(count)[:, None]
        return Dag(count * self.size, (self.tail + shift).ravel(), (self.head + shift).ravel())

    def restrict(self, nodes: Array) -> "Dag":
        """Keep the edges among ``nodes``, renumbered. This is the subposet if they are convex."""
        number = np.full(self.size, -1)
        number[nodes] = np.arange(len(nodes))
        tail, head = number[self.tail], number[self.head]
        kept = (tail >= 0) & (head >= 0)
        return Dag(len(nodes), tail[kept], head[kept])


def distinct_edges(size: int, tail: Array, head: Array) -> tuple[Array, Array]:
    """Drop each edge that repeats an earlier one."""
    keys = tail * size + head
    ordered = np.sort(keys)
    if (ordered[1:] != ordered[:-1]).all():
        return tail, head
    order, ordered = sort_with_order(keys)
    kept = np.sort(order[run_starts(ordered)])
    return tail[kept], head[kept]


@kernel(small=40_000)
def _sort(start: Array, head: Array, waiting: Array) -> tuple[Array, Array]:
    """Kahn's sort on a stack, which follows one chain for as long as it can."""
    size = len(waiting)
    order = np.empty(size, np.int64)
    level = np.zeros(size, np.int64)
    stack = np.empty(size, np.int64)
    top = done = 0
    for node in range(size - 1, -1, -1):
        if waiting[node] == 0:
            stack[top] = node
            top += 1
    while top:
        top -= 1
        node = stack[top]
        order[done] = node
        done += 1
        for edge in range(start[node], start[node + 1]):
            above = head[edge]
            level[above] = max(level[above], level[node] + 1)
            waiting[above] -= 1
            if waiting[above] == 0:
                stack[top] = above
                top += 1
    return order[:done], level


@kernel(small=40_000)
def _spread_up(start: Array, head: Array, order: Array, values: Array) -> Array:
    for node in order:
        for edge in range(start[node], start[node + 1]):
            values[head[edge]] = max(values[head[edge]], values[node])
    return values


@kernel(small=40_000)
def _gather_down(start: Array, head: Array, order: Array, values: Array) -> Array:
    for node in order[::-1]:
        for edge in range(start[node], start[node + 1]):
            values[node] = min(values[node], values[head[edge]])
    return values
