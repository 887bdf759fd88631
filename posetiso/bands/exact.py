"""The band of an exact fit, from the count and the sum of the labels at each element."""

from collections.abc import Iterator

import numpy as np

from .._support import checks
from .._support.aliases import OpenRange
from .._support.arrays import Array
from ..data.entries import Weighted
from ..order.domains.base import Domain
from . import tails
from .family import Family
from .limits import Limits, both_sides
from .sides import Side

#: The binomial limit is slow, and its margin is seldom less than this share of Hoeffding's. It is
#: skipped for a set that would not improve the band even then.
BEST_GAIN = 0.8
#: A sum below this share of its level gives a limit under 1% of its mean, and is skipped.
LEAST_TOTAL = 0.2
#: About the level of one set, whatever the family: errors are shared among thousands of sets.
USUAL_LEVEL = 10


def exact_band(
    domain: Domain, data: Weighted, bounds: OpenRange | None, confidence: float
) -> Limits:
    """Return the band for pooled entries, whose weights are counts of rows."""
    low, high = checks.open_bounds(bounds)
    codes = domain.unravel(np.arange(domain.size)) if data.codes is None else data.codes
    count = data.weights()
    if (fractional := count != np.floor(count)).any():
        raise ValueError(
            "confidence needs counts that are whole numbers of independent rows, not"
            f" {count[np.argmax(fractional)]}; drop confidence, or pass the true counts"
        )
    mean = np.clip((data.y - low) / (high - low), 0, 1)

    def evidence(side: Side, error: float) -> Iterator[tuple[Family, Array]]:
        total = count * (1 - mean if side.dual else mean)
        for family in side.of_elements(codes, count, total[:, None]):
            level = family.levels(error, _likely_size(count.sum(), family.axes))
            yield family, _limits(family, level)

    return both_sides(domain, evidence, (low, high), confidence)


def _likely_size(rows: float, axes: int) -> float | None:
    """Return the size of set that suits a truth which rises steadily across the bounds.

    There the margin, ``sqrt(level / size)``, matches the bias, ``(size / rows) ** (1 / axes)``.
    """
    return USUAL_LEVEL * (rows / USUAL_LEVEL) ** (2 / (2 + axes)) if axes else None


def _limits(family: Family, level: Array) -> Array:
    """Return the higher of Hoeffding's and the binomial lower limit for each set.

    Both rise with the set's sum, so taking the higher adds no chance of error.
    """
    total, count = family.sums[:, 0], family.size
    limits = np.zeros(len(total))
    telling = np.flatnonzero(total > LEAST_TOTAL * level)
    limits[telling] = tails.hoeffding(total[telling], count[telling], level[telling])

    mean = total[telling] / count[telling]
    hope = mean - BEST_GAIN * (mean - limits[telling])
    promising = telling[hope > family.best(limits)[family.anchor[telling]]]
    sharper = tails.binomial(total[promising], count[promising], level[promising])
    limits[promising] = np.fmax(limits[promising], sharper)
    return limits
