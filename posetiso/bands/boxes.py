"""Products of intervals at every scale, for rows that have coordinates.

On each axis, lengths shrink geometrically, and intervals of one length end at regular steps.
Lengths and steps are measured in the sizes of the cells, so they follow the rows.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, dense_ranks, product, run_numbers, run_starts, running_max
from .family import Family

#: The ratio of one length to the next, and how many intervals of one length cover a point, on one
#: axis, on two and on more. More sets fit the truth better, but each gets less of the error.
GROWTH = (1.6, 1.6, 2.0)
OVERLAP = (12, 6, 4)
#: Axes are coarsened until the boxes number at most this many for each cell, within these
#: limits. The upper one caps the time and memory of a band.
BOXES_PER_CELL = 128
FEWEST_BOXES, MOST_BOXES = 2**12, 2**20
#: The share of its bins that an axis keeps in one round of coarsening.
COARSENING = 0.8


class _BinnedAxis(NamedTuple):
    #: The bin of each distinct coordinate, and the highest coordinate in each bin.
    bin: Array
    top: Array
    #: Interval ``k`` holds the bins ``first[k]:stop[k]``.
    first: Array
    stop: Array


def intervals(size: Array, growth: float, overlap: int) -> tuple[Array, Array]:
    """Return the first bin of each interval, and the bin after its last."""
    bins, ends = len(size), np.cumsum(size)
    length = total = float(ends[-1])
    keys = []
    while length * growth > size.min():
        step = length / overlap
        # An interval ends at the last bin before each multiple of the step, counted from the top.
        steps_from_top = np.ceil((total - ends) / step)
        last = np.flatnonzero(np.diff(steps_from_top, append=-1))
        first = np.minimum(np.searchsorted(ends - size / 2, ends[last] - length), last)
        keys.append(first * bins + last)
        length /= growth
    ordered = np.sort(np.concatenate(keys))
    first, last = np.divmod(ordered[run_starts(ordered)], bins)
    return first, last + 1


def _axis(
    coordinates: Array, size: Array, most_bins: int, growth: float, overlap: int
) -> _BinnedAxis:
    """Merge sorted coordinates into bins of about equal size, and lay intervals over those."""
    starts = np.arange(len(size))
    if len(size) > most_bins:
        middle = (np.cumsum(size) - size / 2) / size.sum()
        starts = run_starts(np.floor(middle * most_bins))
    top = coordinates[np.append(starts[1:], len(size)) - 1]
    first, stop = intervals(np.add.reduceat(size, starts), growth, overlap)
    return _BinnedAxis(run_numbers(starts, len(size)), top, first, stop)


def _affordable_axes(marginals: list[tuple[Array, Array]], budget: float) -> list[_BinnedAxis]:
    """Coarsen the finest axes until the boxes are few enough."""
    lengths = [len(coordinates) for coordinates, _ in marginals]
    setting = int(np.clip(sum(length > 1 for length in lengths), 1, len(GROWTH))) - 1
    growth, overlap = GROWTH[setting], OVERLAP[setting]

    most_bins = max(lengths)
    # A bin ends one interval at least, and about `overlap` of them if there are many bins.
    while math.prod(min(length, most_bins) for length in lengths) * overlap > budget:
        most_bins = int(most_bins * COARSENING)
    while True:
        axes = [_axis(*marginal, most_bins, growth, overlap) for marginal in marginals]
        if math.prod(len(axis.first) for axis in axes) <= budget:
            return axes
        most_bins = int(most_bins * COARSENING)


def boxes(corners: Array, size: Array, sums: Array) -> Family:
    """Return boxes of cells. ``corners`` holds the highest coordinates of each cell."""
    ranked = [dense_ranks(column) for column in corners.T]
    marginals = [(coordinates, np.bincount(rank, size)) for coordinates, rank in ranked]
    axes = _affordable_axes(
        marginals, np.clip(BOXES_PER_CELL * len(size), FEWEST_BOXES, MOST_BOXES)
    )

    # An axis with one bin gets no dimension in the table: NumPy allows only so many.
    bin_of_cell = np.zeros(len(size), np.int64)
    for axis, (_, rank) in zip(axes, ranked, strict=True):
        bin_of_cell = bin_of_cell * len(axis.top) + axis.bin[rank]
    long_axes = [axis for axis in axes if len(axis.top) > 1]
    shape = [len(axis.top) for axis in long_axes]

    def over_boxes(column: Array) -> Array:
        table = np.bincount(bin_of_cell, column, math.prod(shape)).reshape(shape)
        for k, axis in enumerate(long_axes):
            running = np.insert(np.cumsum(table, axis=k), 0, 0, axis=k)
            table = running.take(axis.stop, axis=k) - running.take(axis.first, axis=k)
        return table.ravel()

    anchor = np.zeros(1, np.int64)
    for axis in long_axes:
        anchor = np.add.outer(anchor * len(axis.top), axis.stop - 1).ravel()
    box_size = over_boxes(size)
    occupied = box_size > 0
    box_sums = np.column_stack([over_boxes(column)[occupied] for column in sums.T])

    def spread(values: Array) -> Array:
        return running_max(values.reshape(shape)).ravel()

    tops = product([axis.top for axis in axes])
    return Family(tops, spread, anchor[occupied], box_size[occupied], box_sums, len(shape))
