"""Exact fits within a smoothed model, and how they are extended to new points."""

import math
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array
from ..losses import Squared
from ..order.algorithms.dag import Dag
from ..order.algorithms.rows import RowOrder
from ..order.domains.axis import Axis
from ..order.domains.graph import GraphDomain
from ..order.domains.grid import GridDomain
from ..order.domains.rows import solvable
from ..order.scattered import between
from ..solvers.exact import solve
from .sample import Sample

_UNBOUNDED = (-math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class Anchors:
    """An exact fit's values at some points. They bound what a monotone function does elsewhere."""

    order: RowOrder
    values: Array

    def fillings(self, points: Array, guess: Array) -> tuple[Array, Array]:
        """Extend the fit in two ways: by a guess held within the bounds, and by their midpoint.

        The second is what an exact fit of plain points predicts. With a blank it has no bounds to
        go by, so the guess stands.
        """
        below = self.order.max_below(self.values, points)
        above = self.order.min_above(self.values, points)
        held = np.clip(guess, below, above)
        if not self.order.is_plain:
            return held, held
        has_blank = np.isnan(points).any(axis=1)
        return held, np.where(has_blank, held, between(below, above, self.values))


def isotonic_on_rows(order: RowOrder, sample: Sample) -> Array:
    """Return the exact fit at each point. The sample is pooled, and has entries at all of them."""
    is_line = order.is_plain and len(order.factors) == 1
    domain = GridDomain.of_shape([len(order)]) if is_line else solvable(order)
    index = None if len(sample) == len(order) else np.unique(sample.point, return_inverse=True)[1]
    return solve(domain, index, sample.y, sample.weight, sample.loss, _UNBOUNDED, "auto")


def isotonic_on_dag(dag: Dag, values: Array, weight: Array) -> Array:
    """Return the nearest values that rise along every edge."""
    domain = GraphDomain.of_dag(Axis(range(dag.size)), dag)
    fitted = solve(domain, None, values, weight / weight.max(), Squared(), _UNBOUNDED, "auto")
    return dag.max_below(fitted)  # whatever the solver's rounding
