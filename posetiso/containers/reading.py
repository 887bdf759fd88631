"""From any container to one column of cells, or to several."""

import math
import sys
from array import array
from collections import deque
from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import Array
from .._support.checks import plain, within_limit
from .cells import Cells
from .frames import frame_columns, frame_names, is_lazy, native
from .lazy import compute_paired
from .series import native_items, read_series

#: The most rows to make from a range, and from a collection that makes Python objects as it goes.
#: Either comes to about two gigabytes.
_LONGEST_RANGE, _MOST_LISTED = 2**28, 2**25


class Frame:
    """A frame of any library, or an array of records. Its columns are read once, when needed."""

    def __init__(self, source: Foreign, names: list[Hashable]) -> None:
        self.source, self.names = source, names
        self.shape = (len(source), len(names))

    def __len__(self) -> int:
        return self.shape[0]

    @cached_property
    def columns(self) -> list[Cells]:
        return [
            replace(read_column(column, f"column {name!r}"), name=name)
            for name, column in zip(self.names, frame_columns(self.source), strict=True)
        ]


def computed_together(*columns: Any) -> tuple[Any, ...]:
    """Unwrap columns that go together, and bring those that are on Dask into memory."""
    columns = tuple(map(native, columns))
    return compute_paired(columns) if any(map(is_lazy, columns)) else columns


def column_names(table: object) -> list[Hashable] | None:
    """Return the names of a frame's columns, or ``None`` if this is no frame."""
    return table.names if isinstance(table, Frame) else frame_names(native(table))


def is_frame(table: object) -> bool:
    return column_names(table) is not None


def opened(values: Any, name: str) -> Any:
    """Return any container as one of four things: cells, a frame, a list, or an N-D array.

    The result can be read more than once, even if ``values`` was an iterator.
    """
    if isinstance(values, (Cells, Frame, list, tuple)):
        return values
    if isinstance(values, range):
        _check_length(values, _LONGEST_RANGE, name)
        if max(abs(values.start), abs(values.stop)) >= 2**62:
            return list(values)
        return Cells(np.arange(values.start, values.stop, values.step))
    values = native(values)
    if hasattr(values, "toarray"):
        raise TypeError(f"sparse input is not supported; convert it with {name}.toarray()")
    if is_lazy(values):
        return opened(compute_paired((values,))[0], name)
    if (names := frame_names(values)) is not None:
        return Frame(values, names)
    if (cells := read_series(values)) is not None:
        return cells
    if hasattr(values, "__array__"):
        held = values if np.ma.isMaskedArray(values) else np.asarray(values)
        if held.ndim == 0:
            raise _no_rows(values, name)
        return Cells.of_array(held) if held.ndim == 1 else held
    if isinstance(values, (str, bytes, Mapping)) or not isinstance(values, Iterable):
        raise _no_rows(values, name)
    if isinstance(values, Sized) and not isinstance(values, (deque, set, frozenset, array)):
        _check_length(values, _MOST_LISTED, name)
    return list(values)


def _check_length(values: Sized, limit: int, name: str) -> None:
    """Refuse to list a range or an implicit poset that would not fit in memory."""
    try:
        rows = len(values)
    except OverflowError:
        rows = sys.maxsize
    within_limit(rows, limit, f"the length of {name}", "pass fewer rows at a time")


def _no_rows(values: object, name: str) -> TypeError:
    cure = "wrap a single value in a list"
    if isinstance(values, Mapping):
        cure = "make a frame of a mapping of columns"
    return TypeError(
        f"{name} must be an array or a list with one item per row, not {type(values).__name__};"
        f" {cure}"
    )


def shape_of(table: Foreign) -> tuple[int, ...]:
    """Return the shape of what :func:`opened` gave. A list has a length and no more."""
    return (len(table),) if isinstance(table, (Cells, list, tuple)) else table.shape


def table_columns(table: Foreign) -> list[Cells]:
    """Return the columns of what :func:`opened` gave, unless that is a list."""
    if isinstance(table, Cells):
        return [table]
    if isinstance(table, Frame):
        return table.columns
    flat = table.reshape(len(table), math.prod(table.shape[1:]))
    return [Cells.of_array(column) for column in flat.T]


def read_column(values: object, name: str, what: str = "value") -> Cells:
    """Read a column, or a table with one column."""
    table = opened(values, name)
    if isinstance(table, (list, tuple)):
        return Cells.of_items(table)
    if (shape := shape_of(table))[1:] not in ((), (1,)):
        raise ValueError(f"{name} must hold one {what} per row, but it has shape {shape}")
    return table_columns(table)[0]


def read_columns(values: object, width: int, name: str = "x") -> list[Cells]:
    """Split rows into ``width`` columns. In a list, a row of another length is blank in each."""
    table = opened(values, name)
    if isinstance(table, (list, tuple)):
        return _split_rows(table, width)
    if isinstance(table, Cells):
        if not len(table) and table.values.dtype == np.float64:  # np.array([]) has no width
            return [table] * width
        if table.kind is None:  # the items may be tuples
            return [table] if width == 1 and not _has_rows(table) else _split(table, width)
    columns = table_columns(table)
    if len(columns) != width:
        raise ValueError(
            f"{name} must have shape (n, {width}), one column per axis, not {shape_of(table)}"
        )
    return columns


def _has_rows(cells: Cells) -> bool:
    """Say whether any item is a tuple, a list or an array, as opposed to a single value."""
    return cells.values.dtype == object and any(map(_is_row_type, set(map(type, cells.values))))


def _split(cells: Cells, width: int) -> list[Cells]:
    return [replace(column, name=cells.name) for column in _split_rows(cells.to_list(), width)]


def _split_rows(rows: Sequence[Any], width: int) -> list[Cells]:
    types = set(map(type, rows))
    if width == 1 and not any(map(_is_row_type, types)):
        return [Cells.of_items(rows)]
    if not (types <= {tuple, list} and set(map(len, rows)) <= {width}):
        rows = [padded(row, width) for row in rows]
    return [Cells.of_items([row[k] for row in rows]) for k in range(width)]


def _is_row_type(kind: type) -> bool:
    if issubclass(kind, (str, bytes, bytearray, np.generic)):
        return issubclass(kind, np.void)
    return issubclass(kind, Sequence) or hasattr(kind, "__array__")


def is_row(item: object) -> bool:
    """Say whether an item of a list holds several values, as a tuple or a 1-D array does."""
    return _is_row_type(type(item)) and (isinstance(item, np.void) or getattr(item, "ndim", 1) > 0)


def padded(row: Any, width: int) -> Sequence[Any]:
    """Return the row's values if it has this width, and otherwise that many of ``None``."""
    try:
        if not is_row(row):
            if isinstance(row, np.ndarray) and row is not np.ma.masked:
                row = row[()]
            return (row,) if width == 1 else (None,) * width
        return list(row) if len(row) == width else (None,) * width
    except Exception:  # a value's own methods may fail in any way, and spoil only its row
        return (None,) * width


def as_names(values: object, name: str) -> list[Any]:
    """List any column as names of elements: plain numbers and text, and its library's dates.

    A table gives a tuple for each row. Blanks stay in; :func:`missing_rows` finds them.
    """
    table = opened(values, name)
    if isinstance(table, (list, tuple)):
        return list(map(plain, table))
    if not isinstance(table, Cells):
        columns = frame_columns(table.source) if isinstance(table, Frame) else table_columns(table)
        return list(zip(*(as_names(column, name) for column in columns), strict=True))
    if table.kind in ("date", "duration") and (own := native_items(native(values))) is not None:
        return own
    names = table.to_list()
    return list(map(plain, names)) if table.kind is None else names


def row_at(values: object, row: int) -> Any:
    """Fetch a row of a column or a table by position, to quote it in an error."""
    table = opened(values, "x")
    if isinstance(table, (list, tuple)):
        return plain(table[row])
    if isinstance(table, Cells):
        return table.item(row)
    return tuple(column.item(row) for column in table_columns(table))


def first(flags: Array | np.bool_) -> int:
    """Return the position of the first flag that is set."""
    return int(np.argmax(flags))
