"""Which axes each kind of column gets.

- Numbers: one axis, on which a blank stands at the median, and one that marks the blanks. Free
  numbers that repeat may be names, such as postcodes or days, so they get a listed axis too.
- Categories: a nominal axis for the commonest, and a listed one for all if there are many.
- A DAG: a listed axis, and two of its linear extensions as rising axes. Their thresholds are upper
  sets, so corners may use them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, dense_ranks, inverse_permutation
from ..order.algorithms.dag import Dag
from ..order.algorithms.factors import Categories, Factor, Graph
from .axes import Axes, BlankFlag, Filled, Kind, Lookup, Matched, ModelAxis, Reading, name_codes
from .sample import quantile, spread_out

#: Knots on one axis of numbers. More place a step more exactly, and slow the search for corners.
MOST_KNOTS = 255
#: Ranks are whole multiples of one over this, so that the weights' rounding does not move them.
RANK_TICKS = 2**20
#: Categories with a feature each: in all columns together, and the fewest and most in one.
MARKS, FEWEST_MARKS, MOST_MARKS = 240, 4, 48
#: Categories on one nominal axis.
MOST_CATEGORIES = 255
#: Free numbers are also read as names if they take this many values, with this many entries each.
FEWEST_NAMES, ENTRIES_PER_NAME = 25, 3


class Layout(NamedTuple):
    axes: Axes
    #: The order among the first knots of each listed axis that has one.
    dags: dict[int, Dag]
    #: How many of the first knots of a nominal axis have a feature each. The others share one.
    marks: int


def lay_out(points: Array, weight: Array, factors: Sequence[Factor]) -> Layout:
    """Choose axes that suit some entries, given the point and the weight of each."""
    free_names = sum(isinstance(factor, Categories) for factor in factors)
    marks = int(np.clip(MARKS // max(free_names, 1), FEWEST_MARKS, MOST_MARKS))
    axes: list[ModelAxis] = []
    listed: list[tuple[ModelAxis, Dag | None]] = []
    for column, factor in enumerate(factors):
        values = points[:, column]
        is_known = ~np.isnan(values)
        if isinstance(factor, Categories):
            common = _commonest(name_codes(values), weight, factor.size)
            axes.append(ModelAxis.of_names(Lookup(column, common), "nominal"))
            if common.max() > marks:
                listed.append((_listed_axis(column, factor.size), None))
            continue
        if isinstance(factor, Graph):
            listed.append((_listed_axis(column, factor.dag.size), factor.dag))
            for heights in _linear_extensions(factor.dag):
                fill = _median(heights[values[is_known].astype(np.intp)], weight[is_known])
                lookup = Lookup(column, np.append(heights, [fill, fill]))
                axes.append(_numeric_axis(lookup, "rising", points[is_known], weight[is_known]))
        else:
            filled = Filled(column, _median(values[is_known], weight[is_known]))
            kind: Kind = "rising" if factor.is_ordered else "free"
            axes.append(_numeric_axis(filled, kind, points[is_known], weight[is_known]))
            distinct = np.unique(values[is_known])
            if kind == "free" and FEWEST_NAMES <= len(distinct) <= len(values) / ENTRIES_PER_NAME:
                listed.append((ModelAxis.of_names(Matched(column, distinct), "listed"), None))
        if not is_known.all():
            axes.append(_numeric_axis(BlankFlag(column), "free", points, weight))
    dags = {len(axes) + k: dag for k, (_, dag) in enumerate(listed) if dag is not None}
    return Layout(Axes((*axes, *(axis for axis, _ in listed))), dags, marks)


def _median(values: Array, weight: Array) -> float:
    return quantile(values, weight, 0.5) if len(values) else 0.0


def _numeric_axis(reading: Reading, kind: Kind, points: Array, weight: Array) -> ModelAxis:
    """Place knots at both ends of the points' numbers, and at even steps of their weight."""
    if not len(points):
        return ModelAxis(reading, kind, np.zeros(1), np.zeros(1))
    distinct, position = dense_ranks(reading.at(points))
    mass = np.bincount(position, weight)
    ranks = (np.cumsum(mass) - mass / 2) / mass.sum()
    chosen = spread_out(ranks, MOST_KNOTS)
    ticks = np.rint(ranks[chosen] * RANK_TICKS) + np.arange(len(chosen))
    return ModelAxis(reading, kind, distinct[chosen], ticks / RANK_TICKS)


def _commonest(codes: Array, weight: Array, size: int) -> Array:
    """Number the heaviest categories, from the heaviest down, and the rest as one."""
    mass = np.bincount(codes % (size + 2), weight / weight.sum(), size + 2)
    heaviest = np.argsort(-mass.astype(np.float32), kind="stable")[:MOST_CATEGORIES]
    kept = heaviest[mass[heaviest] > 0]
    numbers = np.full(size + 2, len(kept))
    numbers[kept] = np.arange(len(kept))
    return numbers


def _listed_axis(column: int, size: int) -> ModelAxis:
    return ModelAxis.of_names(Lookup(column, np.arange(size + 2)), "listed")


def _linear_extensions(dag: Dag) -> list[Array]:
    """Return each node's place in two depth-first orders that take branches in opposite turns.

    In a tree, one node is below another exactly if it comes first in both.
    """
    if np.count_nonzero(dag.dual.level == 0) < np.count_nonzero(dag.level == 0):
        return [-heights for heights in _linear_extensions(dag.dual)]  # start from the root
    first = inverse_permutation(dag.order)
    if dag.is_chain:
        return [first.astype(float)]
    # The sort takes the least source first, but the last of a node's edges.
    number = dag.size - 1 - first
    by_head = np.argsort(first[dag.head], kind="stable")
    turned = Dag(dag.size, number[dag.tail[by_head]], number[dag.head[by_head]])
    return [first.astype(float), inverse_permutation(turned.order)[number].astype(float)]
