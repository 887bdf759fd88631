"""What every kind of column does: turn cells into numbers, say how they are ordered, and go back.

A cell becomes a *number*: itself, its days since 1970, or the position of its category. A blank is
NaN, and a cell that cannot be read is ``INVALID``. Its *coordinate* is that number, negated if the
column falls, so that no algorithm needs to know a direction.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from .._support.aliases import Element, Rows
from .._support.arrays import Array
from .._support.saved import Item, decode_value, encode_value, require
from ..containers import Cells, is_missing, read_column
from ..order.algorithms.factors import Factor
from ..order.domains.axis import Axis

INVALID = np.inf


@dataclass(frozen=True, eq=False)
class Column(ABC):
    name: Hashable
    #: Whether the fit rises along the column or falls, or ``None`` if the column is free.
    increasing: bool | None = field(default=True, kw_only=True)
    #: Whether a blank is a value of its own. Otherwise it is invalid.
    takes_blanks: bool = field(default=False, kw_only=True)

    @property
    @abstractmethod
    def kind(self) -> str:
        """What the column holds, as messages and saved files say it."""

    @property
    def categories(self) -> Sequence[Element]:
        """The values that the numbers 0, 1, ... stand for, unless they stand for themselves."""
        return ()

    # The order

    @abstractmethod
    def factor(self, has_blank: bool) -> Factor:
        """Return the order of the coordinates."""

    @property
    def stated_order(self) -> object:
        """The column's entry in ``increasing``."""
        return self.increasing

    @property
    def sign(self) -> int:
        """What turns a number into its coordinate, and back."""
        return -1 if self.increasing is False else 1

    # From cells to numbers

    def read(self, values: Cells | Rows) -> Array:
        """Return a number for each row. No row affects how another is read."""
        cells = read_column(values, f"column {self.name!r}")
        numbers = self._numbers(cells)
        if np.isfinite(numbers).all():
            return numbers
        unread = np.flatnonzero(~np.isfinite(numbers))
        odd, numbers = cells.take(unread), numbers.copy()
        if self.takes_blanks:
            numbers[unread] = np.where(blank_rows(odd), np.nan, self._strangers(odd))
        else:
            numbers[unread] = np.where(odd.missing(), INVALID, self._strangers(odd))
        return numbers

    @abstractmethod
    def _numbers(self, cells: Cells) -> Array:
        """Return a finite number for each cell that holds one of the column's values."""

    def _strangers(self, cells: Cells) -> Array | float:
        """Return the numbers of cells that are neither blank nor among the column's values."""
        return INVALID

    def fault(self, cells: Cells, row: int) -> Exception:
        """Explain why a row is invalid."""
        item = cells.item(row)
        if not is_missing(item):
            return self._fault(cells, row)
        how = "masked" if item is np.ma.masked else "NaN"
        return ValueError(
            f"column {self.name!r} has a missing value ({how}) in row {row}; drop or fill it, or"
            ' set missing="separate" to make a blank a value of its own'
        )

    @abstractmethod
    def _fault(self, cells: Cells, row: int) -> Exception:
        """Explain why a row that is not blank is invalid."""

    @abstractmethod
    def holds(self, numbers: Array) -> Array:
        """Say which numbers stand for one of the column's values."""

    # Parts of a table, each of which has inferred its own columns

    @abstractmethod
    def merged(self, other: "Column") -> Self | None:
        """Return a column that holds the values of both, or ``None`` if they disagree."""

    def renumbered(self, numbers: Array, merged: "Column") -> Array:
        """Return what the merged column would have read."""
        return numbers

    # The public axis of a private fit, which lists its values in the order in which the fit rises

    @abstractmethod
    def positions(self, numbers: Array, axis: Axis) -> Array:
        """Return where each number lies along the axis, as a float, clamped to its ends."""

    def numbers_on(self, axis: Axis) -> Array:
        """Return the number at each position of an axis."""
        return np.asarray(axis.names, np.float64)

    @abstractmethod
    def matches(self, axis: Axis) -> bool:
        """Say whether a saved axis can be this column's."""

    # From numbers back to values, with ``None`` for a blank

    def values(self, numbers: Array, typed: bool = False) -> list[Any]:
        """Return numbers as floats and dates in UTC, or if ``typed`` as the table had them."""
        is_filled = ~np.isnan(numbers)
        found = self._values(numbers[is_filled], typed)
        if is_filled.all():
            return found
        filled = iter(found)
        return [next(filled) if each else None for each in is_filled.tolist()]

    @abstractmethod
    def _values(self, numbers: Array, typed: bool) -> list[Any]:
        """Do what ``values`` does, for numbers without blanks."""

    @abstractmethod
    def series(self, numbers: Array) -> object:
        """Return a column for a pandas frame, of the table's own type."""

    def display(self, numbers: Array) -> Array:
        """Return what a plotting library places on an axis."""
        return numbers

    # Saving

    def to_json(self) -> Item:
        return {
            "name": encode_value(self.name),
            "kind": self.kind,
            "increasing": self.increasing,
            "blanks": self.takes_blanks,
            **self._own_json(),
        }

    @classmethod
    def from_json(cls, item: Item) -> Self:
        increasing, takes_blanks = item["increasing"], item["blanks"]
        require(isinstance(increasing, bool | None), "a column's direction is unknown")
        require(isinstance(takes_blanks, bool), "a column's rule for blanks is unknown")
        name, own = decode_value(item["name"]), cls._own_fields(item)
        return cls(name, increasing=increasing, takes_blanks=takes_blanks, **own)

    @abstractmethod
    def _own_json(self) -> Item:
        """Describe the fields that this kind of column adds."""

    @classmethod
    @abstractmethod
    def _own_fields(cls, item: Item) -> dict[str, Any]:
        """Undo ``_own_json``, and raise if the item is damaged."""


def blank_rows(cells: Cells) -> Array:
    """Return which cells are blank: missing in any way, or text with nothing but spaces."""
    return cells.missing() | cells.apply(_is_empty_text, False)


def _is_empty_text(cells: Cells) -> Array:
    if cells.values.dtype.kind not in "OUT":
        return np.zeros(len(cells), bool)
    flags = (isinstance(item, str) and not str.strip(item) for item in cells.values.tolist())
    return np.fromiter(flags, bool, len(cells))
