"""A column in canonical form, and the ways to look at it: as floats, as days, or as a list."""

import datetime
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.checks import as_float, plain
from .numbering import number_distinct
from .scalars import (
    NANOSECONDS_PER_DAY,
    NOT_A_TIME,
    Kind,
    as_days,
    missing_rows,
    moments,
    ticks,
)

_KINDS: dict[str, Kind] = {
    **dict.fromkeys("biuf", "number"),
    **dict.fromkeys("UT", "text"),
    "M": "date",
    "m": "duration",
}
#: Exact types that NumPy turns into floats just as ``float`` does.
_PLAIN_NUMBERS = frozenset({int, float, bool, np.float64})


def objects(items: Collection[Any]) -> Array:
    """Return a 1-D object array, whatever the items are."""
    return np.fromiter(items, object, len(items))


def _widened(array: Array) -> Array:
    """Give numbers 64 bits, so that no later arithmetic can wrap around or warn."""
    if array.dtype.kind == "f":
        with np.errstate(all="ignore"):
            array = array.astype(np.float64, copy=False)
            blank = np.isnan(array)
        # R's missing value is a signalling NaN, on which arithmetic warns.
        return np.where(blank, np.nan, array) if blank.any() else array
    if array.dtype.kind == "u" and array.dtype.itemsize == 8:
        return array.astype(np.uint64, copy=False)
    if array.dtype.kind in "iu":
        return array.astype(np.int64, copy=False)
    if array.dtype.kind in "bUMm":
        return array.astype(array.dtype.newbyteorder("="), copy=False)
    return array.astype(object, copy=False)


@dataclass(frozen=True, eq=False)
class Cells:
    """One column. ``values`` may be the caller's own memory, and is never written to."""

    #: Booleans, 64-bit numbers, dates, durations, text or objects; or positions in ``categories``.
    values: Array
    #: What the column's type says of every row, or ``None`` if rows may be anything.
    kind: Kind | None = None
    #: The rows that the container marks as missing, whatever ``values`` holds there.
    blank: Array | None = None
    #: Whether ``blank`` is a NumPy mask, which the caller put there on purpose.
    masked: bool = False
    categories: "Cells | None" = None
    #: Whether the categories run from lowest to highest. ``None`` if the column is no categorical,
    #: and ``categories`` is just a quick way to hold its distinct strings.
    ordered: bool | None = None
    name: Hashable = None
    #: The name of the time zone that the dates had. They are now in UTC.
    zone: str | None = None

    @classmethod
    def of_array(cls, array: Array, blank: Array | None = None) -> "Cells":
        """Read a 1-D array, masked or not."""
        masked = np.ma.isMaskedArray(array)
        if masked:
            array, blank = np.ma.getdata(array), np.ma.getmaskarray(array)
        if blank is not None and not blank.any():
            blank = None
        return cls(_widened(array), _KINDS.get(array.dtype.kind), blank, masked)

    @classmethod
    def of_items(cls, items: Collection[Any]) -> "Cells":
        """Read a list. Unlike ``np.asarray``, this never converts one item to suit another."""
        types = set(map(type, items))
        if types <= {float, np.float64}:
            return cls(_widened(np.fromiter(items, np.float64, len(items))))
        if types == {int} and min(items) >= -(2**63) and max(items) < 2**63:
            return cls(np.fromiter(items, np.int64, len(items)))
        return cls(objects(items))

    @classmethod
    def of_codes(cls, codes: Array, categories: "Cells", ordered: bool | None) -> "Cells":
        """Read a categorical from the position of each row's category, or -1."""
        return cls(codes.astype(np.int64), categories.kind, categories=categories, ordered=ordered)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def zoned(self) -> bool:
        return self.zone is not None

    def take(self, rows: Array | slice) -> "Cells":
        """Return some rows, by position or by a mask."""
        blank = None if self.blank is None else self.blank[rows]
        return replace(self, values=self.values[rows], blank=blank)

    def apply(self, read: Callable[["Cells"], Array], fill: Any) -> Array:
        """Return ``read(self)``, with ``fill`` for blanks.

        For a categorical, ``read`` is given the categories, and a row gets its category's result.
        """
        if self.categories is not None:
            return np.append(self.categories.apply(read, fill), fill)[self.values]
        found = read(self)
        return found if self.blank is None else np.where(self.blank, fill, found)

    def missing(self) -> Array:
        """Return which rows hold no value, in any of the ways to say so."""
        return self.apply(lambda cells: missing_rows(cells.values), True)

    def hidden(self) -> Array:
        """Return which rows are masked: by their array, or as ``np.ma.masked`` in a list."""
        if self.masked and self.blank is not None:
            return self.blank
        if self.values.dtype != object:
            return np.zeros(len(self), bool)
        return np.fromiter((item is np.ma.masked for item in self.values), bool, len(self))

    def floats(self) -> Array:
        """Return each row as a float, with NaN for whatever is not a number."""
        return self.apply(lambda cells: _floats(cells.values), np.nan)

    def days(self, kind: str) -> Array:
        """Return each ``"date"`` or ``"duration"`` in days, with NaN for whatever is not one."""
        return self.apply(lambda cells: _days(cells.values, kind), np.nan)

    def to_list(self) -> list[Any]:
        """Return each row as a Python value, with ``None`` for blanks. Dates are NumPy's."""
        return self.apply(lambda cells: _as_objects(cells.values), None).tolist()

    def distinct(self) -> tuple[list[Any], Array]:
        """Return the column's values, and the position of each row among them.

        This lets a caller look up each value once. Only Python objects may still repeat. Dates come
        as :func:`moment` gives them, and blanks as ``None``.
        """
        if self.categories is not None:
            found, position = self.categories.distinct()
            return [*found, None], np.append(position, len(found))[self.values]
        values, position = self.values, np.arange(len(self))
        if values.dtype != object and len(values) > 1:
            position, firsts = number_distinct(values)
            values = values[firsts]
        found = moments(values, self.zoned) if values.dtype.kind in "Mm" else values.tolist()
        if self.blank is None:
            return found, position
        return [*found, None], np.where(self.blank, len(found), position)

    def telling_row(self, row: int) -> int:
        """Choose the row to quote in an error, given the first that is no number.

        One cell such as "n/a" makes a file's reader keep a whole column as text. That cell is then
        the cause, and not an earlier "1.5" or an empty cell.
        """
        if isinstance(self.item(row), str) and _looks_numeric(self.item(row)):
            odd = (k for k, item in enumerate(self.to_list()) if not _looks_numeric(item))
            return next(odd, row)
        return row

    def item(self, row: int) -> Any:
        """Return one row, to quote it in an error."""
        if self.masked and self.blank is not None and self.blank[row]:
            return np.ma.masked
        item = plain(self.take(slice(row, row + 1)).to_list()[0])
        if self.zoned and isinstance(moment := item.astype("M8[us]").item(), datetime.datetime):
            return moment.replace(tzinfo=datetime.UTC)
        return item


def _looks_numeric(item: object) -> bool:
    """Say no only to text that a file's reader would take for neither a number nor a blank."""
    try:
        float(item if isinstance(item, str) and item.strip() else 0)
    except ValueError:
        return False
    return True


def _floats(values: Array) -> Array:
    if values.dtype.kind in "biuf":
        return values.astype(np.float64, copy=False)
    if values.dtype != object:
        return np.full(len(values), np.nan)
    with np.errstate(all="ignore"):
        if set(map(type, values)) <= _PLAIN_NUMBERS:
            try:
                return _widened(values.astype(np.float64))
            except OverflowError:  # an integer beyond the largest float
                pass
        return _widened(np.fromiter(map(as_float, values), np.float64, len(values)))


def _days(values: Array, kind: str) -> Array:
    if values.dtype == object:
        return np.fromiter((as_days(item, kind) for item in values), np.float64, len(values))
    if _KINDS.get(values.dtype.kind) != kind:
        return np.full(len(values), np.nan)
    counts, unit = ticks(values)
    if unit is None:
        return np.full(len(values), np.nan)
    if NANOSECONDS_PER_DAY % unit:
        days = counts * (unit / NANOSECONDS_PER_DAY)
    else:  # whole days and their fraction are found apart, so the unit of storage does not matter
        per_day = NANOSECONDS_PER_DAY // unit
        whole, rest = np.divmod(counts, per_day)
        days = whole + rest / per_day
    return np.where(counts == NOT_A_TIME, np.nan, days)


def _as_objects(values: Array) -> Array:
    # NumPy would turn dates in nanoseconds into integers.
    return objects(values) if values.dtype.kind in "Mm" else values.astype(object, copy=False)
