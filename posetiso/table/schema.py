"""The layout of a table: its columns, and how any rows of that layout become numbers."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from .._support import checks
from .._support.aliases import Rows
from .._support.arrays import Array
from .._support.saved import Item, decode_value, encode_value, require
from ..columns import INVALID, Column, column_from_json
from ..containers import (
    Cells,
    column_names,
    first,
    is_frame,
    is_row,
    opened,
    read_columns,
    shape_of,
    table_columns,
)


class CellTable(NamedTuple):
    """The cells of each column, and the columns' names if they have any."""

    names: list[Hashable] | None
    columns: list[Cells]
    #: The rows, if they came as a list. One of the wrong length is blank in each column.
    listed: Sequence[Any] | None = None

    def numbers(self, columns: Sequence[Column]) -> Array:
        """Return a row of numbers for each row. No row affects how another is read."""
        read = [column.read(cells) for column, cells in zip(columns, self.columns, strict=True)]
        numbers = read[0][:, None] if len(read) == 1 else np.column_stack(read)
        if self.listed is not None and columns[0].takes_blanks:
            blank_rows = np.flatnonzero(np.isnan(numbers).all(axis=1))
            numbers = numbers.copy()
            numbers[[row for row in blank_rows.tolist() if self._is_ragged(row)]] = INVALID
        return numbers

    def _is_ragged(self, row: int) -> bool:
        assert self.listed is not None
        try:
            item = self.listed[row]
            return (len(item) if is_row(item) else 1) != len(self.columns)
        except Exception:  # a value's own methods may fail in any way, and spoil only its row
            return True

    def fault(self, columns: Sequence[Column], numbers: Array, row: int) -> Exception:
        """Explain why a row is invalid."""
        if self.listed is not None and self._is_ragged(row):
            return ValueError(
                f"row {row} of X has a missing value or one too many; give it a value for each of"
                f" the {len(columns)} columns"
            )
        k = first(numbers[row] == INVALID)
        return columns[k].fault(self.columns[k], row)

    def checked(
        self, columns: Sequence[Column], spared: Callable[[], Array] | None = None
    ) -> Array:
        """Return ``numbers``, and raise at the first invalid row that is not among ``spared()``."""
        numbers = self.numbers(columns)
        if (is_invalid := numbers == INVALID).any():
            is_faulty = is_invalid.any(axis=1)
            if spared is not None:
                is_faulty &= ~spared()
            if is_faulty.any():
                raise self.fault(columns, numbers, first(is_faulty))
        return numbers


def split_table(X: Rows, width: int | None = None) -> CellTable:
    """Read a table. A list of rows has no layout: it has this ``width``, or its first row's."""
    if isinstance(X, CellTable):
        return X
    if getattr(getattr(X, "dtype", None), "kind", None) == "c":
        raise ValueError("Complex data not supported: complex numbers have no order")
    table = opened(X, "X")
    if isinstance(table, (list, tuple)):
        if width is None and len(table) and isinstance(table[0], Mapping):
            raise TypeError("X is a list of mappings; make a frame of it, as with pd.DataFrame(X)")
        nested = len(table) and is_row(table[0])
        return CellTable(
            None, read_columns(table, width or (len(table[0]) if nested else 1), "X"), table
        )
    if isinstance(X, np.ndarray) and X.shape == (0,) and isinstance(table, Cells):
        return CellTable(None, [table] * (width or 1))  # np.array([]) has no width
    if isinstance(table, Cells):
        return CellTable([table.name] if table.name else None, [table])
    if len(shape := shape_of(table)) != 2:
        raise ValueError(f"X must have shape (n, d) or (n,), not {shape}")
    names = column_names(table)
    if repeated := [name for name in names or () if (names or []).count(name) > 1]:
        raise ValueError(f"the column name {repeated[0]!r} is repeated; rename or drop one")
    return CellTable(names, table_columns(table))


@dataclass(frozen=True, eq=False)
class Schema:
    columns: tuple[Column, ...]
    #: Whether the columns' names are the user's. Otherwise they are 0, 1, ...
    named: bool = False
    #: What is predicted, in words.
    target: str | None = None
    #: The columns that were named as ``y``, weights or ids. A frame to predict may keep them.
    spare: tuple[Hashable, ...] = ()

    @property
    def names(self) -> list[Hashable]:
        return [column.name for column in self.columns]

    def read(self, X: Rows, reader: str) -> Array:
        """Read rows to predict, matching columns by name where both sides have names."""
        expected = self.names
        no_rows = isinstance(X, (list, tuple)) and not X
        table = split_table(X, len(expected) if no_rows else None)
        names = table.names if self.named else None
        if names is not None and is_frame(X):
            if set(names) - set(self.spare) != set(expected):
                raise ValueError(
                    "The feature names should match those that were passed during fit:"
                    f" X has the columns {names}, and should have {expected}; select those"
                )
            table = CellTable(expected, [table.columns[names.index(name)] for name in expected])
        elif names is not None and len(expected) == 1 and names != expected:
            checks.warn(f"X is named {names[0]!r}, but {expected[0]!r} was fitted")
        if len(table.columns) != len(expected):
            raise ValueError(
                f"X has {len(table.columns)} features, but {reader} is expecting {len(expected)}"
                f" features as input. Reshape your data to (n, {len(expected)})."
            )
        return table.checked(self.columns)

    def position_of(self, name: Hashable) -> int:
        """Find a column by its name, or else by its position."""
        positions: list[Hashable] = list(range(len(self.columns)))
        for candidates in (self.names, positions):
            if name in candidates:
                return candidates.index(name)
        raise ValueError(f"at names {name!r}, which is not among the columns {self.names}")

    def to_json(self) -> Item:
        return {
            "columns": [column.to_json() for column in self.columns],
            "named": self.named,
            "target": self.target,
            "spare": list(map(encode_value, self.spare)),
        }

    @classmethod
    def from_json(cls, item: Item) -> Self:
        columns = tuple(map(column_from_json, item["columns"]))
        require(0 < len({column.name for column in columns}) == len(columns), "a name is repeated")
        require(isinstance(item["named"], bool), "the columns are neither named nor unnamed")
        require(isinstance(item["target"], str | None), "the target's name is not text")
        return cls(columns, item["named"], item["target"], tuple(map(decode_value, item["spare"])))
