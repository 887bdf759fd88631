"""Finding the range of the labels, when they fill only a part of their public bounds.

Released: a few histograms of the labels, each within the range in which the last one found them.

The result is a set of knots for the label sums: the ends of that range, and ever wider steps out to
the bounds. No label is clamped. A knot that turns out empty is left out of the fit with its noise,
so the noise that remains is in proportion to the labels' range, and not to the bounds.
"""

import math
from fractions import Fraction

import numpy as np

from ..._support.arrays import Array
from ..._support.checks import Bounds
from ..core import BUCKETS, PrivateRows
from .plan import information, share_of

#: Each histogram cuts the range that is left into this many bins. More would each be noisier.
BINS = 8
#: A histogram gets the square root of the fit's information, and at least this much. Then its noise
#: is a fiftieth of the rows, or less.
LEAST_INFORMATION = 100
#: All histograms together get at most this share, which bounds what a useless look costs. None is
#: made if two would not fit in it.
MOST_SHARE = 0.2
#: A range must hold this share of the rows. A tail outside it may be too thin to stand out from
#: the noise, and still hold most of the labels' variance, as that of prices does.
NEARLY_ALL = 0.97
#: This share is enough if it lies in so few bins. There is then much to gain, and noise or a few
#: outliers would too often stand in the way.
MOST, FEW_BINS = 0.9, 2
#: A bin beside the range joins it if its count exceeds this many times the scale of its noise,
#: which an empty bin does once in forty.
CLEAR = 3
#: A histogram that cannot narrow the range to this share of it is the last. Labels that span
#: more of their bounds are left as they are, since knots would gain little.
WIDEST = 0.5
#: A range of this many buckets is one value, such as the 0 of a rare event. All that varies then
#: lies elsewhere, too thinly to be seen, so such labels are left as they are too.
SINGLE_VALUE = 2
#: Each step outward is this many times the last. A label far out costs the noise of its step.
STEP = 4
#: So steps from the narrowest range, in both directions, make at most this many knots.
MAX_KNOTS = 2 * math.ceil(math.log(BUCKETS, STEP)) + 4


def epsilon_per_histogram(rows: PrivateRows) -> Fraction | None:
    """Return what one histogram would cost, or ``None`` if the fit cannot afford two."""
    share = histogram_share(information(rows, rows.remaining))
    return None if share is None else share_of(rows.remaining, share)


def histogram_share(available: float) -> float | None:
    """Return one histogram's share of epsilon, given the information, or ``None`` as above."""
    available = max(available, 1)
    share = max(math.sqrt(available), LEAST_INFORMATION) / available
    return share if 2 * share < MOST_SHARE else None


def find_label_range(rows: PrivateRows) -> Bounds | None:
    """Return where most labels lie if that is little of [0, 1], and otherwise ``None``."""
    each = epsilon_per_histogram(rows)
    if each is None:
        return None
    labels, last = rows.by_label(), BUCKETS - 1
    scale = 2 / float(rows.strength(each))
    low, high = 0, last
    for _ in range(int(MOST_SHARE * rows.remaining / each)):
        marks = np.unique(np.linspace(low, high, BINS + 1).astype(np.int64))
        # Labels pile up at the bounds, which get bins of their own.
        starts = np.union1d(marks, [0, 1, last])
        counts = labels.binned([starts]).counts(each)
        # The count of rows is the surer total, but it includes any that are invalid.
        total = min(rows.count, counts.sum() + scale * math.sqrt(2 * len(counts)))
        is_within = (starts >= low) & (starts < high if high < last else True)
        run = _shortest_run(counts[is_within], MOST * total, scale)
        if run is not None and run[1] - run[0] > FEW_BINS:
            run = _shortest_run(counts[is_within], NEARLY_ALL * total, scale)
        if run is None:
            break
        edges, width = np.r_[starts[is_within], high], high - low
        low, high = edges[run[0]], edges[run[1]]
        if high - low > width * WIDEST or high - low <= SINGLE_VALUE:
            break
    is_worthwhile = SINGLE_VALUE < high - low <= last * WIDEST
    return (low / last, high / last) if is_worthwhile else None


def _shortest_run(counts: Array, wanted: float, scale: float) -> tuple[int, int] | None:
    """Return the start and stop of the fewest bins that may hold so many rows, with any tails."""
    running = np.r_[0, np.cumsum(counts)]
    for length in range(1, len(counts) + 1):
        held = running[length:] - running[:-length]
        start = int(np.argmax(held))
        if held[start] + scale * math.sqrt(2 * length) >= wanted:
            is_tail = np.r_[False, counts > CLEAR * scale, False]
            return start - int(is_tail[start]), start + length + int(is_tail[start + length + 1])
    return None


def knots_around(low: float, high: float) -> Array:
    """Return the ends of a range, and knots at ever wider steps from there to 0 and to 1."""
    # A gap far shorter than the range would add a knot's noise, and tell next to nothing.
    slight = (high - low) / BINS
    low, high = (0 if low < slight else low), (1 if 1 - high < slight else high)
    steps = (high - low) * STEP ** np.arange(MAX_KNOTS // 2 - 2)
    # A step that would come within half its length of a bound goes all the way.
    below, above = low - steps[1.5 * steps < low], high + steps[1.5 * steps < 1 - high]
    return np.unique(np.r_[0, below, low, high, above, 1])


def with_fitted_knots(rows: PrivateRows) -> PrivateRows:
    """Spend a little on finding the labels' range, and return rows whose knots suit it."""
    found = find_label_range(rows)
    return rows if found is None else rows.with_knots(knots_around(*found))
