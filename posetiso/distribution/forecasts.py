"""What the fitted distributions say about new points, without ever holding all of them at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array
from ..order.algorithms.rows import RowOrder
from .extension import cdf_tables
from .steps import Steps

#: Queries are answered this many at a time, which bounds the memory for their neighbours.
QUERIES_AT_ONCE = 2**14
#: A distribution function this close to a level has reached it, but for rounding.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Fitted distributions. Queries are coordinates, in slices that have fitted rows."""

    order: RowOrder
    steps: Steps

    def cdf(self, queries: Array, thresholds: Array) -> Array:
        at_or_below = np.searchsorted(self.steps.thresholds, thresholds, "right") - 1
        positions, column = np.unique(at_or_below, return_inverse=True)
        out = np.empty((len(queries), len(positions)))
        for rows, columns, table in self._tiles(queries, positions):
            out[rows, columns] = table
        return out if np.array_equal(positions, at_or_below) else out[:, column]

    def quantile(self, queries: Array, levels: Array) -> Array:
        """Return the least label that has some probability, and at which a level is reached."""
        thresholds = self.steps.thresholds
        needed = np.maximum(levels - ROUNDING, np.minimum(levels, ROUNDING) / 2)
        position = np.full((len(queries), len(levels)), -1)
        for rows, columns, table in self._tiles(queries, np.arange(len(thresholds))):
            row, level = np.nonzero((position[rows] < 0) & (table[:, -1:] > needed))
            reached = table[row] > needed[level, None]
            position[rows.start + row, level] = columns.start + reached.argmax(axis=1)
        return thresholds[position]

    def mean(self, queries: Array) -> Array:
        thresholds = self.steps.thresholds
        half_gaps = np.diff(thresholds / 2)  # whole ones could overflow
        half_mean = np.full(len(queries), thresholds[0] / 2)
        for rows, columns, table in self._tiles(queries, np.arange(len(half_gaps))):
            # Adding from left to right rounds alike in any tiling, and so keeps the order.
            terms = (1 - table) * half_gaps[columns]
            terms[:, 0] += half_mean[rows]
            half_mean[rows] = np.cumsum(terms, axis=1)[:, -1]
        return np.clip(2 * half_mean, thresholds[0], thresholds[-1])

    def crps(self, queries: Array, y: Array) -> Array:
        """Integrate the squared distance between each distribution function and a step at ``y``."""
        thresholds = self.steps.thresholds
        gaps = np.diff(thresholds)
        score = np.abs(y - np.clip(y, thresholds[0], thresholds[-1]))
        for rows, columns, table in self._tiles(queries, np.arange(len(gaps))):
            before_y = np.clip(y[rows, None] - thresholds[columns], 0, gaps[columns])
            after_y = gaps[columns] - before_y
            score[rows] += (before_y * table**2 + after_y * (1 - table) ** 2).sum(axis=1)
        return score

    def _tiles(self, queries: Array, positions: Array) -> Iterator[tuple[slice, slice, Array]]:
        """Cover the table of queries and positions. Each query's positions come in order."""
        for first in range(0, len(queries), QUERIES_AT_ONCE):
            rows, done = slice(first, first + QUERIES_AT_ONCE), 0
            for table in cdf_tables(self.steps, self.order, queries[rows], positions):
                yield rows, slice(done, done + table.shape[1]), table
                done += table.shape[1]
