"""The best rising chain of at most ``k`` line segments.

Dynamic programming finds the best knots among some sites and the best values on a grid. A local
search over all knots together then leaves the grid behind.
"""

from collections.abc import Callable

import numpy as np

from ..._support import progress
from ..._support.arrays import Array
from ..._support.checks import Bounds, within_limit
from ...losses import Loss
from ..value_grid import checked

#: The most and the fewest places at which knots are tried. Time grows with the square.
MAX_SITES, LEAST_SITES = 128, 12
#: The steps of value, which time also grows with the square of. The fine grid is used while the
#: work for one pair of values, on up to ``TRIAL_SITES`` sites, is below ``CHEAP``.
RESOLUTION, COARSE_RESOLUTION = 64, 16
TRIAL_SITES, CHEAP = 32, 50_000
#: How many losses the dynamic program aims to evaluate, and the most that it will.
WORK, MAX_WORK = 10**8, 2 * 10**9
#: A random segment spans one in this many entries.
ENTRIES_PER_SPAN = 3
#: The most cells in the table for one pair of sites: 80 MB.
MAX_CELLS = 10**7
#: The moves that the local search tries for each value, in steps. They are no multiples of each
#: other, so that two knots can move in many ratios.
NUDGES = np.array([0, -1, 1, -0.37, 0.37, -0.13, 0.13])
#: It also goes on along its last move, once and twice as far, which speeds it through a valley.
MOMENTUM = np.array([1, 2])
#: A round that lowers the loss by less than this share has failed, and the step then shrinks.
LEAST_GAIN, SHRINK = 1e-15, 3
#: The search ends at this share of its first step, or after this many rounds.
FINEST_STEP, MAX_ROUNDS = 2.0**-26, 400

SegmentCost = Callable[[float, float, Array, Array], Array]


def segment_costs(t: Array, y: Array, weight: Array, loss: Loss, origin: float) -> SegmentCost:
    """Return ``cost(p, q, a, b)``: the loss on ``p < t <= q`` of each line from ``a`` to ``b``.

    The segment that starts at ``origin`` also pays for the entries there.
    """
    terms = [weight, weight * t, weight * t * t, weight * y, weight * t * y]
    moments = np.cumsum(np.pad(terms, ((0, 0), (1, 0))), axis=1, dtype=np.longdouble).T

    def squared(p: float, q: float, a: Array, b: Array, first: int, stop: int) -> Array:
        # Sums of the weight w times powers of y and of s, the share of the way from p to q.
        w, wt, wtt, wy, wty = moments[stop] - moments[first]
        ws = float((wt - p * w) / (q - p))
        wss = float((wtt - p * (2 * wt - p * w)) / (q - p) ** 2)
        wsy = float((wty - p * wy) / (q - p))
        flat = a * (a * float(w) - 2 * float(wy))  # the sum of w y^2 is the same for every line
        rise = b - a
        return flat + rise * (rise * wss + 2 * (a * ws - wsy))

    def summed(p: float, q: float, a: Array, b: Array, first: int, stop: int) -> Array:
        share = (t[first:stop] - p) / (q - p)
        lines = [low + np.outer(np.maximum(b, low) - low, share) for low in a[:, 0]]
        labels = np.tile(y[first:stop], len(b))
        losses = [checked(loss, line.ravel(), labels).reshape(line.shape) for line in lines]
        return np.array(losses) @ weight[first:stop]

    def cost(p: float, q: float, a: Array, b: Array) -> Array:
        first, stop = t.searchsorted((p, q), "right")
        if p == origin:
            first = 0
        table = (squared if loss.is_squared else summed)(p, q, a[:, None], b, first, stop)
        return np.where(a[:, None] <= b, table, np.inf)

    return cost


def plan(loss: Loss, entries: int, sites: int, k: int, resolution: int | None) -> tuple[int, int]:
    """Return how many sites and how many steps of value the dynamic program can afford."""
    per_line = k if loss.is_squared else k + entries / ENTRIES_PER_SPAN
    is_cheap = per_line * min(sites, TRIAL_SITES) ** 2 < CHEAP
    steps = resolution or (RESOLUTION if is_cheap else COARSE_RESOLUTION)
    affordable = int(np.sqrt(2 * WORK / per_line) / (steps + 1))
    count = min(sites, max(min(MAX_SITES, affordable), 2 * k + 2, LEAST_SITES))
    cure = "use squared loss, fewer pieces or a lower resolution"
    within_limit(per_line * (count * (steps + 1)) ** 2 / 2, MAX_WORK, "the search for knots", cure)
    within_limit(k * (steps + 1) ** 2, MAX_CELLS, "the table of segments", cure)
    return count, steps


def most_entries(loss: Loss, sites: int, k: int, resolution: int | None) -> float:
    """Return how many entries ``plan`` is sure to accept, or raise its error if not even two."""
    plan(loss, 2, sites, k, resolution)
    if loss.is_squared:
        return np.inf
    # Only the fewest sites can exceed the work allowed, and the fine grid is used only if cheap.
    count = min(sites, max(2 * k + 2, LEAST_SITES))
    per_line = 2 * MAX_WORK / (count * ((resolution or COARSE_RESOLUTION) + 1)) ** 2
    return max((per_line - k) * ENTRIES_PER_SPAN - 1, 2)


def best_knots(cost: SegmentCost, at: Array, values: Array, k: int) -> tuple[Array, Array]:
    """Return which sites are knots, the first and last among them, and the knots' values."""
    # best[q, j, v]: the least loss up to site q in j pieces, the last of which ends at value v.
    best = np.full((len(at), k + 1, len(values)), np.inf)
    best[0, 0] = 0
    came_from = np.zeros((*best.shape, 2), np.int64)
    for q in range(1, len(at)):
        for p in range(q if k > 1 else 1):
            total = best[p, :-1, :, None] + cost(at[p], at[q], values, values)
            least = total.min(axis=1)
            if (better := least < best[q, 1:]).any():
                best[q, 1:][better] = least[better]
                came_from[q, 1:, :, 0][better] = p
                came_from[q, 1:, :, 1][better] = total.argmin(axis=1)[better]
        progress.advance(f"site {q} of {len(at)}")
    pieces, value = np.unravel_index(np.argmin(best[-1]), best[-1].shape)
    path = [(len(at) - 1, value)]
    for used in range(pieces, 0, -1):
        path.append(tuple(came_from[path[-1][0], used, path[-1][1]]))
    sites, chosen = np.array(path[::-1]).T
    return sites, values[chosen]


def refine(
    cost: SegmentCost,
    place: Callable[[int], float],
    knots: list[int],
    values: Array,
    stride: int,
    step: float,
    bounds: Bounds,
) -> tuple[float, list[int], Array]:
    """Move all knots at once within small windows, which narrow whenever nothing improves.

    Return the loss, the knots and their values.
    """
    loss, previous = np.inf, values
    finest = step * FINEST_STEP
    for _ in range(MAX_ROUNDS):
        last = knots[-1]
        inner = [[n for n in (k, k - stride, k + stride) if 0 < n < last] for k in knots[1:-1]]
        nudged = values[:, None] + step * NUDGES
        ahead = values[:, None] + (values - previous)[:, None] * MOMENTUM
        options = np.clip(np.column_stack([nudged, ahead]), *bounds)

        least, moved, chosen = _best_move(cost, place, [[0], *inner, [last]], options)
        if least < loss - LEAST_GAIN * abs(least):
            previous = values
            loss, knots, values = least, moved, chosen
        elif step < finest and stride == 1:
            break
        else:
            step, stride = step / SHRINK, max(stride // 2, 1)
    return loss, knots, values


def _best_move(
    cost: SegmentCost, place: Callable[[int], float], sites: list[list[int]], options: Array
) -> tuple[float, list[int], Array]:
    """Give knot ``j`` one of ``sites[j]`` and one of the values ``options[j]``, at least loss."""
    width = options.shape[1]  # a state is a site's number times this, plus a value's number

    def table(j: int, p: int, q: int) -> Array:
        if place(p) < place(q):
            return cost(place(p), place(q), options[j - 1], options[j])
        return np.full((width, width), np.inf)

    best, pointers = np.zeros(width), []
    for j in range(1, len(sites)):
        segment = np.block([[table(j, p, q) for q in sites[j]] for p in sites[j - 1]])
        total = best[:, None] + segment
        best = total.min(axis=0)
        pointers.append(total.argmin(axis=0))
    path = [int(best.argmin())]
    for pointer in reversed(pointers):
        path.insert(0, int(pointer[path[0]]))
    knots = [sites[j][state // width] for j, state in enumerate(path)]
    return best.min(), knots, options[np.arange(len(path)), np.array(path) % width]
