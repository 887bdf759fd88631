"""Elements as the user knows them: a poset's own, or the values of an estimator's columns."""

import datetime
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array
from ..columns import Column
from ..order.domains.base import Domain, UnknownElementError, check_collection

#: Significant digits of a coordinate in words: enough to tell apart the points of a private grid.
DIGITS = 7


@dataclass(frozen=True)
class Naming:
    """A domain, and the columns of the estimator that made it, if one did.

    An estimator's elements are rows of *numbers*: days for dates, positions for categories, and NaN
    for a blank.
    """

    domain: Domain
    columns: Sequence[Column] = ()

    @property
    def axes(self) -> int:
        """The number of coordinates of an element. A graph's elements have none."""
        if self.columns:
            return len(self.columns)
        return len(self.domain.axes) if self.domain.is_product else self.domain.points.shape[1]

    @property
    def names(self) -> list[Hashable]:
        """A name for each axis: its column's, or else its position."""
        if self.columns:
            return [column.name for column in self.columns]
        return list(self.domain.names or range(self.axes))

    def numbers(self, codes: Array) -> list[Array]:
        """Return the coordinates of points, or of an estimator's elements, column by column."""
        if not self.domain.axes:
            return list(self.domain.points[codes[:, 0]].T)
        return [self.along(k, codes[:, k]) for k in range(self.axes)]

    def along(self, k: int, positions: Array) -> Array:
        """Return the numbers at some positions on an axis of an estimator's poset."""
        numbers = self.columns[k].numbers_on(self.domain.axes[k])
        return np.append(numbers, np.nan)[positions]

    def elements(self, codes: Array, typed: bool = False) -> list[Hashable]:
        """Return the elements with these codes.

        An estimator's have floats and dates in UTC, or if ``typed`` its columns' types and zones.
        """
        if not self.columns:
            return self.domain.decode(codes)
        pairs = zip(self.columns, self.numbers(codes), strict=True)
        return as_elements([column.values(numbers, typed) for column, numbers in pairs])

    def words(self, codes: Array) -> list[str]:
        """Return the elements with these codes, as text."""
        return list(map(spell if self.columns else str, self.elements(codes)))

    def find(self, element: object) -> Array:
        """Return the code of one element, as a row. It undoes ``elements``."""
        if not self.columns:
            return self.domain.members([element])
        values = (element,) if self.axes == 1 else element
        if isinstance(values, tuple) and len(values) == self.axes:
            numbers = [self.columns[k].read([value])[0] for k, value in enumerate(values)]
            codes = self._nearest(numbers)
            # A value may be the table's own, as a date in any zone, or one that we gave back.
            is_own = np.array_equal(np.concatenate(self.numbers(codes)), numbers, equal_nan=True)
            if is_own or [element] in (self.elements(codes), self.elements(codes, typed=True)):
                return codes
        form = "one value" if self.axes == 1 else "a tuple of the values"
        raise UnknownElementError(
            f"{element!r} is not an element of the estimator's poset; give {form} of {self.names},"
            " as in a row of to_frame()"
        )

    def find_all(self, elements: Iterable[object]) -> Array:
        """Return the codes of a collection of elements."""
        if not self.columns:
            return self.domain.members(elements)
        check_collection(elements)
        rows = [self.find(element)[0] for element in elements]
        return np.array(rows, np.int64).reshape(-1, len(self.domain.shape))

    def nearest_position(self, k: int, number: float) -> int:
        """Return the position on an axis of an estimator's poset that is nearest to a number."""
        numbers = self.along(k, np.arange(self.domain.shape[k]))
        return int(np.argmin(_distances(numbers, number)))

    def _nearest(self, numbers: list[float]) -> Array:
        if not self.domain.axes:
            return np.array([[np.argmin(_distances(self.domain.points, numbers).sum(axis=1))]])
        return np.array([[self.nearest_position(k, number) for k, number in enumerate(numbers)]])


def _distances(numbers: Array, target: float | list[float]) -> Array:
    """A blank is near another blank, and far from all else."""
    between_blanks = np.where(np.isnan(numbers) & np.isnan(target), 0, np.inf)
    return np.fmin(np.abs(numbers - target), between_blanks)


def as_elements(columns: list[list[Hashable]]) -> list[Hashable]:
    return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))


def spell(value: object) -> str:
    """Write a value of a column, or a tuple of them, briefly."""
    if value is None:
        return "blank"
    if isinstance(value, tuple):
        return ", ".join(map(spell, value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return str(value).removesuffix(", 0:00:00")
    return f"{value:.{DIGITS}g}" if isinstance(value, float) else str(value)
