"""A family of sets of rows, each of which lies wholly at or below one element, its *anchor*.

If the true mean is monotone, its value at the anchor is at least its average over the set. So a
lower confidence limit for that average holds at the anchor and everywhere above. The sets of a
family share the chance of error by Bonferroni's inequality, so that all limits hold at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array


class Family(NamedTuple):
    """Sets chosen without the labels, and without the noise."""

    #: The distinct anchors: rows of coordinates, or codes of elements.
    anchors: Array
    #: Given a value for each anchor, returns the largest value at or below each.
    spread: Callable[[Array], Array]
    #: For each set: the position of its anchor, its size, and its row of sums.
    anchor: Array
    size: Array
    sums: Array
    #: The number of axes along which the sets extend, or 0 on a graph.
    axes: int = 0
    #: This family's part of the error, where several are used together.
    share: float = 1.0

    def levels(self, error: float, likely_size: float | None = None) -> Array:
        """Share the chance of error among the sets. Return minus the logarithm of each one's part.

        Sets are classed by size, in powers of two. A class gets less the further its size is from
        ``likely_size``. Without one, it gets a part in proportion to the square root of its number
        of sets, which starves neither the many small sets nor the few large ones.
        """
        octave = np.frexp(self.size)[1]
        octave -= octave.min(initial=0)
        crowd = np.bincount(octave)[octave]
        if likely_size is None:
            weight = 1 / np.sqrt(crowd)
        else:
            weight = 1 / crowd / (1 + np.log2(self.size / likely_size) ** 2)
        return np.log(weight.sum() / weight) - np.log(error * self.share)

    def best(self, limits: Array) -> Array:
        """Given a lower limit for each set, return the best that each anchor can claim."""
        own = np.zeros(len(self.anchors))
        np.maximum.at(own, self.anchor, limits)
        return self.spread(own)


def evenly_by_size(size: Array, wanted: float) -> Array:
    """Return at most about ``wanted`` positions, evenly spaced through the running size."""
    if len(size) <= wanted:
        return np.arange(len(size))
    step_number = np.floor(np.cumsum(size) * (wanted / size.sum()))
    return np.flatnonzero(np.diff(step_number, prepend=-1))
