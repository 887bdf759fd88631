"""The grid that some points span: the product of the distinct numbers in each of their columns.

Rounded columns and counts often fill most of it. A fit on the grid is then quicker than one on the
points, and a search is a running maximum and a look-up.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, running_max, search

#: A grid is sparse if it has over this many cells for each point. It is then treated as points,
#: which cost more apiece than cells do.
SPARSITY = 4


class SpannedGrid(NamedTuple):
    #: The distinct numbers of each column, rising.
    axes: list[Array]
    #: The flat index of each point's cell.
    cells: Array

    @property
    def shape(self) -> list[int]:
        """The lengths of the axes, without those of one number: NumPy allows only so many."""
        return [len(axis) for axis in self.axes if len(axis) > 1] or [1]

    def max_below(self, values: Array, queries: Array) -> Array:
        """Return the largest value among the points at or below each query, or -inf."""
        table = np.full(math.prod(self.shape), -np.inf)
        table[self.cells] = values
        table = running_max(table.reshape(self.shape)).ravel()
        cells, has_cell = _cells_below(self.axes, queries)
        return np.where(has_cell, table[cells], -np.inf)

    def min_above(self, values: Array, queries: Array) -> Array:
        """Return the smallest value among the points at or above each query, or inf."""
        last = math.prod(self.shape) - 1
        mirrored = SpannedGrid([-axis[::-1] for axis in self.axes], last - self.cells)
        return -mirrored.max_below(-values, -queries)


def dense_grid(axes: list[Array], points: Array) -> SpannedGrid | None:
    """Given the distinct numbers of each column, return the points' grid unless it is sparse."""
    if not 0 < math.prod(map(len, axes)) <= SPARSITY * len(points):
        return None
    return SpannedGrid(axes, _cells_below(axes, points)[0])


def _cells_below(axes: list[Array], rows: Array) -> tuple[Array, Array]:
    """Return the highest cell at or below each row, and a mask of the rows that have one."""
    cells, has_cell = np.zeros(len(rows), np.int64), np.ones(len(rows), bool)
    for axis, column in zip(axes, rows.T, strict=True):
        position = search(axis, column, "right") - 1
        has_cell &= position >= 0
        cells = cells * len(axis) + np.maximum(position, 0)
    return cells, has_cell
