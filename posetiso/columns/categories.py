"""Columns of categories, in a declared order or in none."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._support.aliases import Element
from .._support.arrays import Array
from .._support.checks import plain, warn
from .._support.saved import Item, decode_value, encode_value, require
from ..containers import Cells, NotNumericError
from ..order.algorithms.factors import UNSEEN, Categories, Chain, Factor
from ..order.domains.axis import Axis
from ..order.domains.near_misses import respellings
from .base import INVALID, Column

#: So many new values are tried for near misses. A column of the wrong type shows in its first few.
TRIED = 100


@dataclass(frozen=True, eq=False)
class CategoryColumn(Column):
    #: The categories. If the column has a direction, they run from lowest to highest.
    axis: Axis
    #: Whether they are just those that a fit met, so that another is ``UNSEEN`` and no error.
    is_open: bool = False

    @property
    def kind(self) -> str:
        return "category"

    @property
    def categories(self) -> Sequence[Element]:
        return self.axis.names  # type: ignore[return-value]

    def factor(self, has_blank: bool) -> Factor:
        if self.increasing is None:
            return Categories(len(self.axis), has_blank=has_blank)
        return Chain(has_blank=has_blank)

    def _numbers(self, cells: Cells) -> Array:
        position = self.axis.encode(cells)
        return np.where(position >= 0, position, np.nan)

    def _strangers(self, cells: Cells) -> Array | float:
        if not self.is_open:
            return INVALID
        is_hashable = cells.apply(_is_hashable, True)
        self._warn_of_near_miss(cells.take(is_hashable & ~cells.missing()))
        return np.where(is_hashable, UNSEEN, INVALID)

    def _warn_of_near_miss(self, strangers: Cells) -> None:
        """Point out a new category that is an old one as another file's reader would spell it."""
        tried = strangers.take(np.arange(min(len(strangers), TRIED))).to_list()
        for stranger in dict.fromkeys(map(plain, tried)):
            for spelling in (stranger, *respellings(stranger)):
                if spelling in self._by_spelling:
                    warn(
                        f"column {self.name!r} has {stranger!r}, which counts as a new category"
                        f" although {self._by_spelling[spelling]!r} was fitted; read both tables"
                        " alike"
                    )
                    return

    @cached_property
    def _by_spelling(self) -> dict[Element, Element]:
        names = self.categories
        return {spelling: name for name in names for spelling in (name, *respellings(name))}

    def _fault(self, cells: Cells, row: int) -> Exception:
        found = f"column {self.name!r} has {cells.item(row)!r} in row {row}"
        if self.is_open:
            return NotNumericError(
                f"{found}, which cannot be a category; the argument must be a string, a number or"
                " another hashable value"
            )
        hint = "; in a domain, a range is a tuple (low, high) of numbers or dates, not of text"
        return ValueError(
            f"{found}, which is not among its categories {self.axis!r}; correct it or add the"
            " category" + (hint if len(self.axis) == 2 else "")
        )

    def holds(self, numbers: Array) -> Array:
        return (numbers >= 0) & (numbers < len(self.axis)) & (numbers == np.floor(numbers))

    def merged(self, other: Column) -> Self | None:
        if not isinstance(other, CategoryColumn) or self.increasing != other.increasing:
            return None
        if self.is_open:
            return replace(self, axis=sorted_axis([*self.categories, *other.categories]))
        return self if self.axis == other.axis else None

    def renumbered(self, numbers: Array, merged: Column) -> Array:
        is_filled = np.isfinite(numbers)
        if not self.is_open or not is_filled.any():
            return numbers
        new_number = merged.read(Cells.of_items(self.categories))
        return np.where(is_filled, new_number[np.where(is_filled, numbers, 0).astype(int)], numbers)

    def public_axis(self) -> Axis:
        return Axis(list(self.categories[:: self.sign]))

    def positions(self, numbers: Array, axis: Axis) -> Array:
        return numbers if self.sign > 0 else len(axis) - 1 - numbers

    def numbers_on(self, axis: Axis) -> Array:
        if isinstance(axis.names, np.ndarray):  # an exact fit's axis: the numbers that had rows
            return super().numbers_on(axis)
        return np.arange(len(axis), dtype=np.float64)[:: self.sign]

    def matches(self, axis: Axis) -> bool:
        return axis == self.public_axis()

    def _values(self, numbers: Array, typed: bool) -> list[Any]:
        return self.axis.take(numbers.astype(np.int64))

    def series(self, numbers: Array) -> object:
        import pandas as pd

        categories = pd.Index(list(self.categories), tupleize_cols=False)
        codes = np.where(np.isnan(numbers), -1, numbers).astype(np.int64)
        is_chain = self.factor(False).is_chain
        return pd.Categorical.from_codes(codes, categories, ordered=is_chain)

    def _own_json(self) -> Item:
        return {"categories": list(map(encode_value, self.categories)), "open": self.is_open}

    @classmethod
    def _own_fields(cls, item: Item) -> dict[str, Any]:
        categories = list(map(decode_value, item["categories"]))
        require(len(set(categories)) == len(categories), "a category is repeated")
        require(not item["open"] or None not in categories, "a category is blank")
        require(item["open"] is False or item["increasing"] is None, "a chain has no last category")
        return {"axis": Axis(categories), "is_open": bool(item["open"])}


def categories_in(cells: Cells) -> Axis:
    """Return the values of cells of which none is blank, whatever the order of their rows."""
    if cells.categories is not None:
        cells = cells.categories.take(np.unique(cells.values))
    elif cells.values.dtype != object:
        cells = replace(cells, values=np.unique(cells.values), blank=None)
    try:
        return sorted_axis(cells.to_list())
    except TypeError:  # those that cannot be hashed are refused when their rows are read
        return sorted_axis(cells.take(_is_hashable(cells)).to_list())


def sorted_axis(values: Iterable[Element]) -> Axis:
    distinct = list(dict.fromkeys(map(plain, set(values))))
    by_type = sorted(distinct, key=lambda value: (type(value).__name__, repr(value)))
    try:
        return Axis(sorted(by_type))
    except TypeError:  # text beside numbers, for one
        return Axis(by_type)


def _is_hashable(cells: Cells) -> Array:
    if cells.values.dtype != object:
        return np.ones(len(cells), bool)
    return np.fromiter(map(_can_hash, cells.values), bool, len(cells))


def _can_hash(item: object) -> bool:
    try:
        hash(item)
    except TypeError:
        return False
    return True
