"""Fits whose values come from a stated grid: custom losses, convex or not."""

from collections.abc import Callable

import numpy as np

from .._support.arrays import Array
from .._support.checks import Bounds, within_limit
from ..losses import Custom, Loss
from ..order.algorithms.dag import Dag
from .cuts.cutters import FlowCutter
from .partition import Entries

#: How many values a non-convex loss may take by default. Each one adds a layer to the cut.
GRID = 101
#: The same for a convex loss, which pays one round for each doubling. On a finer grid the
#: difference between neighbouring losses would be mostly rounding.
CONVEX_GRID = 2**26 + 1
#: The most cells in a table of losses: 400 MB of floats.
MAX_TABLE = 50_000_000
#: A convex loss is probed this share of the labels' span outside them, to see if it still falls.
NUDGE = 2.0**-20
#: One that still falls this many spans away is taken to fall for ever.
FARTHEST = 2**10
#: Equal labels get a span of one, or this share of their size if one would vanish beside them.
LEAST_SPAN = 2.0**-40


def checked(loss: Loss, prediction: Array | float, y: Array) -> Array:
    """Return the loss of each prediction, which must be finite."""
    cost = loss(prediction, y)
    if not (good := np.isfinite(cost)).all():
        at = int(np.argmin(good))
        raise ValueError(
            f"the loss is {cost[at]} for the prediction {np.broadcast_to(prediction, y.shape)[at]}"
            f" and y = {y[at]}; pass bounds within which it is finite"
        )
    return cost


def value_range(loss: Loss, y: Array, bounds: Bounds) -> Bounds:
    """Return where to seek values: over the bounds or the labels, or until a convex loss turns."""
    low, high = (float(np.clip(end, *bounds)) for end in (y.min(), y.max()))
    if not isinstance(loss, Custom):
        return low, high
    span = (high - low) or max(1.0, LEAST_SPAN * abs(low))
    nudge = max(span * NUDGE, 4 * np.spacing(max(abs(low), abs(high))))

    def outermost(end: float, limit: float, sign: int) -> float:
        if not loss.convex or (loss.grid and np.isfinite(limit)):
            return limit if np.isfinite(limit) else end
        step = span
        while sign * (limit - end) > nudge and _falls(loss, end, sign * nudge, y):
            end = float(np.clip(end + sign * step, *bounds))
            step *= 2
            if step > span * FARTHEST and not np.isfinite(limit):
                raise ValueError("this loss keeps falling far outside y's range; pass bounds")
        return end

    return outermost(low, bounds[0], -1), outermost(high, bounds[1], 1)


def _falls(loss: Custom, start: float, step: float, y: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool((loss(start + step, y) < loss(start, y)).any())


def allowed(
    loss: Custom, y: Array, bounds: Bounds, default: int
) -> tuple[int, Callable[[Array], Array]]:
    """Return the number of allowed values, and a map from their positions to them."""
    if isinstance(loss.grid, tuple):
        values = np.array([v for v in loss.grid if bounds[0] <= v <= bounds[1]])
        if not len(values):
            raise ValueError(f"no value of the loss's grid lies within the bounds {bounds}")
        return len(values), lambda position: values[position.astype(np.int64)]
    low, high = value_range(loss, y, bounds)
    # A step that floats cannot resolve would look like a slope of zero.
    finest_step = 2 * np.spacing(max(abs(low), abs(high)))
    asked = loss.grid if isinstance(loss.grid, int) else default
    count = min(asked, int((high - low) / finest_step) + 2)
    return count, lambda position: np.minimum(low + (high - low) * (position / (count - 1)), high)


def check_table(size: int, values: int) -> None:
    cure = "use a coarser grid of values"
    within_limit(size * values, MAX_TABLE, "the table of elements and values", cure)


def cost_table(loss: Loss, entries: Entries, size: int, values: Array) -> Array:
    """Return the loss of each value (rows) at each element (columns)."""
    index, y, weight = entries
    return np.array([np.bincount(index, weight * checked(loss, v, y), size) for v in values])


def best_on_chain(cost: Array) -> Array:
    """Return the best rising positions of values along a chain, by dynamic programming."""
    # best[v, i]: the least loss of the first i elements with values up to v.
    size = cost.shape[1]
    best = np.r_[0, np.full(size, np.inf)]
    start = np.empty((len(cost), size + 1), np.int32)
    for value, row in enumerate(cost):
        best, start[value] = append_piece(best, row)
    chosen, stop = np.empty(size, np.int64), size
    for value in reversed(range(len(cost))):
        first = start[value, stop]
        chosen[first:stop] = value
        stop = first
    return chosen


def append_piece(best: Array, cost: Array) -> tuple[Array, Array]:
    """End each prefix with a run at one value. Return its least loss and where the run starts."""
    running = np.r_[0, np.cumsum(cost)]
    before = best - running
    least = np.minimum.accumulate(before, axis=-1)
    start = np.maximum.accumulate(np.where(before == least, np.arange(len(running)), 0), axis=-1)
    return least + running, start


def best_by_layers(dag: Dag, cost: Array) -> Array:
    """Return the best positions of values by one cut, in which node (v, e) says ``f(e) > v``."""
    layers = len(cost) - 1
    if not layers:
        return np.zeros(dag.size, np.int64)
    # Each layer is a copy of the order, and each later node implies its twin one layer down.
    shift = dag.size * np.arange(layers)[:, None]
    later = np.arange(dag.size, layers * dag.size)
    tail = np.r_[(dag.tail + shift).ravel(), later]
    head = np.r_[(dag.head + shift).ravel(), later - dag.size]
    nodes = np.arange(layers * dag.size)
    cutter = FlowCutter(nodes, tail, head)
    gain = -np.diff(cost, axis=0).ravel()
    upper = cutter(nodes, np.array([0, len(nodes)]), gain)
    return upper.reshape(layers, dag.size).sum(axis=0)
