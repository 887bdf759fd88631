"""Axes: how the columns of a table are read as numbers, and where a point lies among their knots.

Once read, nothing is blank or unseen. ``layout.py`` chooses the axes for each kind of column.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._support.arrays import Array, interpolate, offsets, search
from ..order.algorithms.factors import UNSEEN

#: Where a ``Lookup`` keeps the number for a blank: just before that for ``UNSEEN``, the last.
BLANK = UNSEEN - 1


class Filled(NamedTuple):
    """A column of numbers, with a stand-in for its blanks."""

    column: int
    fill: float

    def at(self, points: Array) -> Array:
        values = points[:, self.column]
        return np.where(np.isnan(values), self.fill, values)


class BlankFlag(NamedTuple):
    """One where a column is blank, and zero elsewhere."""

    column: int

    def at(self, points: Array) -> Array:
        return np.isnan(points[:, self.column]).astype(float)


class Lookup(NamedTuple):
    """A column of names. ``numbers`` has an item for each, then ``BLANK`` and ``UNSEEN``."""

    column: int
    numbers: Array

    def at(self, points: Array) -> Array:
        return self.numbers[name_codes(points[:, self.column])]


class Matched(NamedTuple):
    """A column of numbers, read as names: a position in ``values``, or one more for any other."""

    column: int
    values: Array

    def at(self, points: Array) -> Array:
        cells = points[:, self.column]
        position = search(self.values, cells)
        is_listed = self.values.take(position, mode="clip") == cells
        return np.where(is_listed, position, len(self.values))


def name_codes(column: Array) -> Array:
    return np.where(np.isnan(column), BLANK, column).astype(np.intp)


Reading: TypeAlias = Filled | BlankFlag | Lookup | Matched
#: A model must rise along a "rising" axis, and may bend either way along a "free" one. On the other
#: two kinds each knot is a name: a "nominal" axis has few, and a "listed" one may have thousands,
#: and takes no part in corners.
Kind: TypeAlias = Literal["rising", "free", "nominal", "listed"]


class ModelAxis(NamedTuple):
    reading: Reading
    kind: Kind
    knots: Array
    #: About the share of the weight that lies below each knot. They rise strictly.
    ranks: Array

    @classmethod
    def of_names(cls, reading: Lookup | Matched, kind: Kind) -> "ModelAxis":
        """Give a knot to each whole number that the reading gives."""
        last = len(reading.values) if isinstance(reading, Matched) else reading.numbers.max()
        knots = np.arange(last + 1.0)
        return cls(reading, kind, knots, knots / len(knots))

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("rising", "free")

    def position(self, points: Array) -> Array:
        """Return where each point lies, counted in knots from the first."""
        numbers = self.reading.at(points)
        if not self.is_numeric:
            return numbers
        return interpolate(numbers, self.knots, np.arange(len(self.knots), dtype=float))


@dataclass(frozen=True, eq=False)
class Axes:
    """All the axes of a model. Their knots are numbered in one run, axis after axis."""

    each: tuple[ModelAxis, ...]

    @cached_property
    def starts(self) -> Array:
        """The number of each axis's first knot, and then the count of all knots."""
        return offsets(np.array([len(axis.knots) for axis in self.each]))

    @cached_property
    def ranks(self) -> Array:
        return np.concatenate([axis.ranks for axis in self.each])

    def span(self, axis: int) -> slice:
        return slice(self.starts[axis], self.starts[axis + 1])

    def mass(self, axis: int, places: "Places", weight: Array) -> Array:
        """Add up the weight of some points by their knot on one axis."""
        return np.bincount(self.knot(axis, places), weight, len(self.each[axis].knots))

    def knot(self, axis: int, places: "Places") -> Array:
        """Return each point's last knot on one axis, counted from that axis's first."""
        return places.left[axis] - self.starts[axis]

    def place(self, points: Array) -> "Places":
        positions = np.array([axis.position(points) for axis in self.each], float)
        whole = positions.astype(np.intp)
        left, fraction = whole + self.starts[:-1, None], positions - whole
        return Places(left, fraction, _between_knots(self.ranks, left, fraction))


class Places(NamedTuple):
    """Where some points lie. Each array has a row for each axis, and a column for each point."""

    #: The number of the last knot at or before the point, and how far it is from there to the next.
    left: Array
    fraction: Array
    ranks: Array

    @property
    def size(self) -> int:
        return self.left.shape[1]

    def take(self, points: Array | slice) -> "Places":
        return Places(*(array[:, points] for array in self))

    def read(self, values: Array) -> Array:
        """Join a value for each knot by straight lines, and read them off on each axis."""
        return _between_knots(values, self.left, self.fraction)


def _between_knots(values: Array, left: Array, fraction: Array) -> Array:
    low, high = values[left], values.take(left + 1, mode="clip")
    # Rounding must not carry a rising line past its end.
    return np.minimum(low + fraction * (high - low), np.maximum(low, high))


def add_rows(terms: Array) -> Array:
    """Add up the rows of a table from first to last, so that all columns are rounded alike."""
    if terms.shape[1] == 1 and len(terms):  # NumPy would add these pairwise
        return np.cumsum(terms, axis=0)[-1]
    return np.ascontiguousarray(terms).sum(axis=0)
