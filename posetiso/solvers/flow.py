"""Absolute and quantile loss as a minimum-cost circulation.

The dual gives each entry a slope between ``-under`` and ``over``, sent to or from a root node at
the cost of its label, and lets flow climb the order for free.
"""

from typing import NamedTuple

import numpy as np

from .. import _imports
from .._arrays import Array
from ..order.dag import Dag
from ..order.maxflow import arc_arrays


class Hinges(NamedTuple):
    """Terms ``over * max(f - y, 0) + under * max(y - f, 0)``, for each element's value ``f``."""

    element: Array
    y: Array
    over: Array
    under: Array


def by_circulation(dag: Dag, hinges: Hinges, floor: Array, ceiling: Array) -> Array:
    """Solve for labels and limits that are small integers, such as ranks."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    root, nodes, rank = dag.size, np.arange(dag.size), hinges.y.astype(np.int64)
    # The solver needs the sum of the capacities at each node, the root too, to fit in int64.
    degree = max(dag.size, int(np.bincount(np.r_[dag.tail, dag.head, 0]).max()))
    unbounded = 2**61 // (degree + 4)
    scale = unbounded / 2 / (hinges.over.sum() + hinges.under.sum())
    over, under = (np.rint(side * scale).astype(np.int64) for side in (hinges.over, hinges.under))
    tail, head, capacity, cost = arc_arrays(
        (dag.tail, dag.head, unbounded, 0),
        (hinges.element, root, over, rank),
        (root, hinges.element, under, -rank),
        (nodes, root, unbounded, ceiling.astype(np.int64)),
        (root, nodes, unbounded, -floor.astype(np.int64)),
    )
    solver = _imports.ortools("graph.python.min_cost_flow").SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tail, head, capacity, cost)
    if (status := solver.solve()) != solver.OPTIMAL:
        raise RuntimeError(f"OR-Tools' minimum-cost flow ended with {status}; use solver='min_cut'")
    flow = solver.flows(arcs)

    # The values are potentials: each is its node's distance to the root in the residual graph.
    spare, used = (flow < capacity) | (capacity == unbounded), flow > 0
    source, target = np.r_[tail[spare], head[used]], np.r_[head[spare], tail[used]]
    length = np.r_[cost[spare], -cost[used]]
    direct = np.full(dag.size, np.inf)
    np.minimum.at(direct, source[target == root], length[target == root])
    free = (source != root) & (target != root)
    rows, columns = np.r_[target[free], np.full(dag.size, root)], np.r_[source[free], nodes]
    lengths = np.r_[np.zeros(np.count_nonzero(free)), direct]
    graph = csr_array((lengths, (rows, columns)), shape=(root + 1, root + 1))
    return dijkstra(graph, indices=root)[:root]
