"""Columns of numbers, booleans among them."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np

from .._support.arrays import Array
from .._support.checks import is_real
from .._support.saved import Item, require
from ..containers import Cells, NotNumericError
from ..order.algorithms.factors import Chain, Factor, FreeNumbers
from ..order.domains.axis import Axis
from .base import Column

#: What a column's values are, more narrowly than its kind says. A ``"day"`` has no time of day.
Subkind = Literal["boolean", "integer", "day"]

#: Floats hold every integer up to this size.
_LARGEST_EXACT = 2**53


@dataclass(frozen=True, eq=False)
class NumberColumn(Column):
    #: This never changes how a row is read, only the type in which it is given back.
    subkind: Subkind | None = None
    _SUBKINDS: ClassVar[tuple[str | None, ...]] = (None, "boolean", "integer")

    @property
    def kind(self) -> str:
        return "number"

    def factor(self, has_blank: bool) -> Factor:
        return (FreeNumbers if self.increasing is None else Chain)(has_blank=has_blank)

    def _numbers(self, cells: Cells) -> Array:
        return cells.floats()

    def _fault(self, cells: Cells, row: int) -> Exception:
        item, where = cells.item(row), f"column {self.name!r}"
        if is_real(item) and self.kind == "number":
            return ValueError(f"{where} has an infinite value in row {row}; drop or clip it")
        if isinstance(item, str):
            row = cells.telling_row(row)
            cure = "convert it to numbers or dates"
            if self.increasing is not None:
                cure += ", make it an ordered categorical, or give it the direction None"
            return NotNumericError(
                f"{where} holds text, such as {cells.item(row)!r} in row {row}; {cure}"
            )
        if isinstance(item, datetime.time):
            return NotNumericError(
                f"{where} holds times of day, such as {item} in row {row}; make them durations"
                " since midnight, as pd.to_timedelta(column.astype(str)) does"
            )
        return NotNumericError(
            f"{where} has {item!r} in row {row}; the argument must be an ordered category of"
            f" strings, a number or a date, and here a {self.kind} is expected"
        )

    def holds(self, numbers: Array) -> Array:
        return np.isfinite(numbers)

    def merged(self, other: Column) -> Self | None:
        if not isinstance(other, NumberColumn) or other.kind != self.kind:
            return None
        return self if self.subkind == other.subkind else replace(self, subkind=None)

    def positions(self, numbers: Array, axis: Axis) -> Array:
        start, stop = axis[0], axis[-1]
        within = np.clip(numbers, min(start, stop), max(start, stop))
        with np.errstate(under="ignore"):
            return (within - start) / (stop - start) * (len(axis) - 1)

    def matches(self, axis: Axis) -> bool:
        is_numbers = isinstance(axis.names, np.ndarray) and len(axis) > 1
        return is_numbers and self.sign * axis[0] < self.sign * axis[-1]

    def _values(self, numbers: Array, typed: bool) -> list[Any]:
        return (self._typed(numbers) if typed else numbers).tolist()

    def _typed(self, numbers: Array) -> Array:
        """Give numbers the column's own type. Integers that were rounded stay floats."""
        if self.subkind == "boolean":
            return numbers.astype(bool)
        if self.subkind == "integer" and np.abs(numbers).max(initial=0) <= _LARGEST_EXACT:
            return np.rint(numbers).astype(np.int64)
        return numbers

    def series(self, numbers: Array) -> object:
        import pandas as pd

        is_blank = np.isnan(numbers)
        if not is_blank.any():
            return self._typed(numbers)
        typed = self._typed(np.where(is_blank, 0, numbers))
        return numbers if typed.dtype.kind == "f" else pd.Series(pd.array(typed)).mask(is_blank)

    def _own_json(self) -> Item:
        return {"subkind": self.subkind}

    @classmethod
    def _own_fields(cls, item: Item) -> dict[str, Any]:
        require(item["subkind"] in cls._SUBKINDS, "a column's subkind is unknown")
        return {"subkind": item["subkind"]}


def has_long_integers(cells: Cells) -> bool:
    """Say whether cells without blanks are integers that floats would confuse, as ids may be."""
    if not len(cells) or subkind_of(cells) != "integer":
        return False
    return max(-int(cells.values.min()), int(cells.values.max())) > _LARGEST_EXACT


def subkind_of(cells: Cells) -> Subkind | None:
    """Read the subkind from cells of which none is blank."""
    dtype = cells.values.dtype
    if dtype.kind == "b":
        return "boolean"
    if dtype.kind in "iu":
        return "integer"
    if dtype.kind != "O":
        return "day" if dtype == "M8[D]" else None
    types = set(map(type, cells.values))
    if types <= {bool, np.bool_}:
        return "boolean"
    if all(issubclass(each, (int, np.integer)) and each is not np.timedelta64 for each in types):
        return "integer"
    return "day" if types == {datetime.date} else None
