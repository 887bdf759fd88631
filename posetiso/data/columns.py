"""The columns of an estimator's table, as numbers on a line, and the way back to their values."""

import datetime
import sys
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from .._support.aliases import Rows
from .._support.arrays import Array
from .._support.checks import is_real, plain
from ..containers import (
    Cells,
    Kind,
    NotNumericError,
    column_names,
    first,
    is_missing,
    is_row,
    kind_of,
    opened,
    read_column,
    read_columns,
    shape_of,
    table_columns,
    zone_named,
    zone_of_item,
)
from ..order.domains.axis import Axis

ColumnKind = Literal["number", "date", "duration", "category"]
#: What a column's values are, more narrowly than its kind says. A ``"day"`` has no time of day.
Subkind = Literal["boolean", "integer", "day"]

#: Floats hold every integer up to this size.
_LARGEST_EXACT = 2**53
_MICROSECONDS_PER_DAY = 86_400 * 10**6
_MILLISECONDS_PER_DAY = 86_400 * 10**3


class Table(NamedTuple):
    """A table's columns, and their names if it has any."""

    names: list[Hashable] | None
    columns: list[Cells]


def split_table(X: Rows, width: int | None = None) -> Table:
    """Read a table. A list of rows has no layout: it has this ``width``, or its first row's."""
    if isinstance(X, Table):
        return X
    if getattr(getattr(X, "dtype", None), "kind", None) == "c":
        raise ValueError("Complex data not supported: complex numbers have no order")
    table = opened(X, "X")
    if isinstance(table, (list, tuple)):
        nested = len(table) and is_row(table[0])
        return Table(None, read_columns(table, width or (len(table[0]) if nested else 1), "X"))
    if isinstance(X, np.ndarray) and X.shape == (0,) and isinstance(table, Cells):
        return Table(None, [table] * (width or 1))  # np.array([]) has no width
    if isinstance(table, Cells):
        return Table([table.name] if table.name else None, [table])
    if len(shape := shape_of(table)) != 2:
        raise ValueError(f"X must have shape (n, d) or (n,), not {shape}")
    names = column_names(table)
    if repeated := [name for name in names or () if (names or []).count(name) > 1]:
        raise ValueError(f"the column name {repeated[0]!r} is repeated; rename or drop one")
    return Table(names, table_columns(table))


@dataclass(frozen=True)
class Column:
    """How a column maps to numbers: as they are, as days, or as the position of a category."""

    name: Hashable
    kind: ColumnKind = "number"
    categories: tuple[Any, ...] = ()
    #: These two never change how a row is read, only how :meth:`labels` gives it back.
    subkind: Subkind | None = None
    zone: str | None = None

    @classmethod
    def infer(cls, name: Hashable, cells: Cells) -> "Column":
        """Read the kind from the data, as only an exact fit may."""
        if cells.ordered and cells.categories is not None:
            return cls(name, "category", tuple(map(plain, cells.categories.labels())))
        if cells.ordered is not None:
            raise NotNumericError(
                f"column {name!r} is an unordered categorical; give it an order, with"
                " pd.Categorical(..., categories=[...], ordered=True) or pl.Enum([...])"
            )
        kinds: Iterable[Kind | None] = [cells.kind]
        if cells.kind is None:
            kinds = (kind_of(item) for item in cells.values if not is_missing(item))
        for kind in kinds:
            if kind is not None and kind != "text":
                return cls(name, kind, (), _subkind_of(cells), _zone_of(cells, kind))
        return cls(name)

    @classmethod
    def from_saved(cls, fields: list[Any]) -> "Column":
        """Check the fields of a file. Version 1 has neither a subkind nor a zone."""
        column = cls(*fields)
        if column.kind not in get_args(ColumnKind):
            raise ValueError("a column's kind is unknown")
        if column.subkind not in (None, *get_args(Subkind)):
            raise ValueError("a column's subkind is unknown")
        if column.zone is not None:
            zone_named(column.zone)
        return column

    def reads_like(self, other: "Column") -> bool:
        """Say whether two columns turn the same rows into the same numbers."""
        return replace(self, subkind=other.subkind, zone=other.zone) == other

    def widened(self, other: "Column") -> "Column":
        """Return a column that can give back the rows of both, which must read alike."""
        subkind = self.subkind if self.subkind == other.subkind else None
        zone = self.zone if self.zone == other.zone else "UTC"
        return replace(self, subkind=subkind, zone=zone)

    def read(self, values: Cells | Rows) -> Array:
        """Return a number for each row, or NaN. No row affects how another is read."""
        cells = read_column(values, f"column {self.name!r}")
        if self.kind == "category":
            position = Axis(list(self.categories)).encode(cells)
            return np.where(position >= 0, position, np.nan)
        return cells.floats() if self.kind == "number" else cells.days(self.kind)

    def fault(self, cells: Cells, row: int) -> Exception:
        """Explain why a row could not be read."""
        item, where = cells.item(row), f"column {self.name!r}"
        if is_missing(item):
            how = "masked" if item is np.ma.masked else "NaN"
            return ValueError(f"{where} has a missing value ({how}) in row {row}; drop or fill it")
        if self.kind == "category":
            hint = "; a range is a tuple (low, high) of numbers or dates, not of text"
            return ValueError(
                f"{where} has {item!r} in row {row}, which is not among its categories"
                f" {Axis(list(self.categories))!r}; correct it or add the category"
                + (hint if len(self.categories) == 2 else "")
            )
        if is_real(item) and self.kind == "number":
            return ValueError(f"{where} has an infinite value in row {row}; drop or clip it")
        if isinstance(item, str):
            row = cells.telling_row(row)
            return NotNumericError(
                f"{where} holds text, such as {cells.item(row)!r} in row {row}; convert it to"
                " numbers or dates, or make it an ordered categorical"
            )
        return NotNumericError(
            f"{where} has {item!r} in row {row}; the argument must be an ordered category of"
            f" strings, a number or a date, and here a {self.kind} is expected"
        )

    def display(self, numbers: Array) -> Array:
        """Turn numbers back into the column's own units, for an axis."""
        if self.kind == "date":
            return np.rint(numbers * _MILLISECONDS_PER_DAY).astype("M8[ms]")
        return numbers

    def restore(self, number: float) -> Any:
        """Turn one number back into a value of the column. A date is a ``datetime`` in UTC."""
        if self.kind == "category":
            return self.categories[int(number)]
        if self.kind == "duration":
            return datetime.timedelta(days=number)
        return _date(number) if self.kind == "date" else number

    def typed(self, numbers: Array) -> Array:
        """Give numbers the column's own type. Integers that were rounded stay floats."""
        if self.subkind == "boolean":
            return numbers.astype(bool)
        if self.subkind == "integer" and np.abs(numbers).max(initial=0) <= _LARGEST_EXACT:
            return np.rint(numbers).astype(np.int64)
        return numbers

    def labels(self, numbers: Array) -> list[Any]:
        """Turn the numbers of elements into values as the table had them, with type and zone."""
        if self.kind == "number":
            return self.typed(numbers).tolist()
        distinct, position = np.unique(numbers, return_inverse=True)
        values = list(map(self._label, distinct.tolist()))
        return list(map(values.__getitem__, position.tolist()))

    def _label(self, number: float) -> Any:
        value = self.restore(number)
        if self.kind != "date" or not isinstance(value, datetime.datetime):
            return value
        if self.subkind == "day":
            return value.date()
        return value if self.zone is None else _in_zone(value, self.zone)


def _subkind_of(cells: Cells) -> Subkind | None:
    dtype = cells.values.dtype
    if dtype.kind == "b":
        return "boolean"
    if dtype.kind in "iu":
        return "integer"
    if dtype.kind != "O":
        return "day" if dtype == "M8[D]" else None
    types = set(map(type, cells.values[~cells.missing()]))
    if types <= {bool, np.bool_}:
        return "boolean"
    if all(issubclass(each, (int, np.integer)) and each is not np.timedelta64 for each in types):
        return "integer"
    return "day" if types == {datetime.date} else None


def _zone_of(cells: Cells, kind: Kind) -> str | None:
    """Name the zone of a column of dates. Rows in different zones share UTC."""
    if kind != "date" or cells.values.dtype != object:
        return cells.zone
    dates = cells.values[~cells.missing()]
    one_per_zone = {id(getattr(date, "tzinfo", None)): date for date in dates}
    zones = set(map(zone_of_item, one_per_zone.values()))
    return zones.pop() if len(zones) == 1 else "UTC"


def _in_zone(moment: datetime.datetime, zone: str) -> datetime.datetime:
    """Move a date from UTC to a zone, where it must equal no other moment."""
    in_utc = moment.replace(tzinfo=datetime.UTC)
    try:
        local = in_utc.astimezone(zone_named(zone))
    except OverflowError:  # it would leave the years that Python has
        return in_utc
    if local.replace(fold=0).utcoffset() == local.replace(fold=1).utcoffset():
        return local
    # When clocks go back, Python holds the two passes through the same hour equal. pandas does not.
    pandas = sys.modules.get("pandas")
    return in_utc if pandas is None else pandas.Timestamp(in_utc).tz_convert(local.tzinfo)


def _date(days: float) -> datetime.datetime | np.datetime64:
    try:
        since_epoch = datetime.timedelta(microseconds=round(days * _MICROSECONDS_PER_DAY))
        return datetime.datetime(1970, 1, 1) + since_epoch
    except OverflowError:  # Python's dates end with the year 9999
        return np.datetime64(round(days), "D")


def read_table(columns: list[Column], cells: list[Cells]) -> Array:
    """Return one row of numbers for each row, with NaN for what cannot be read."""
    numbers = [column.read(data) for column, data in zip(columns, cells, strict=True)]
    return numbers[0][:, None] if len(numbers) == 1 else np.column_stack(numbers)


def check_table(
    columns: list[Column], cells: list[Cells], table: Array, spared: Array | None = None
) -> None:
    """Name the first row that :func:`read_table` could not read, other than those ``spared``."""
    good = np.isfinite(table)
    if spared is not None:
        good[spared] = True
    if not good.all():
        row, k = divmod(first(~good), len(columns))
        raise columns[k].fault(cells[k], row)
