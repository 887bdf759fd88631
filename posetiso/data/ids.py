"""Who each row belongs to. Two rows are one person's exactly when their ids are equal.

Ids are compared whole, never by a hash alone, and the numbers given to people here are used only to
count their rows. Neither leaves this folder, and no error quotes an id.
"""

from collections.abc import Hashable, Iterable
from itertools import count
from typing import Any

import numpy as np

from .._support.arrays import Array, run_numbers, run_starts, sort_with_order
from ..containers import (
    Cells,
    column_names,
    is_missing,
    key_of,
    objects,
    opened,
    read_column,
    shape_of,
    split_off,
    table_columns,
)
from ..containers.texts import group_words, words_of_array, words_of_strings

#: Integers that span at most this many values per row are their own numbers, which spares a sort.
_DENSE = 4


def is_name(argument: object, names: Iterable[Hashable] | None) -> bool:
    """Say whether an argument names a column, as opposed to holding a value for each row."""
    if isinstance(argument, tuple):
        listed = () if names is None else names
        return any(isinstance(name, tuple) and name == argument for name in listed)
    return isinstance(argument, (str, int, np.integer))


def take_named(table: object, column: object, what: str) -> tuple[Any, Any]:
    """If ``column`` is a name, return the table without that column, and the column itself."""
    names = column_names(table)
    if not is_name(column, names):
        return table, column
    if names is None:
        raise TypeError(
            f"{what}={column!r} can name a column only of a frame; pass a value for each row"
        )
    if names.count(column) != 1:
        raise ValueError(f"{what}={column!r} must name one column of the frame, which has {names}")
    return split_off(table, column)


def read_ids(privacy_id: object) -> Cells:
    """Read an id for each row. The rows of a table with several columns are tuples."""
    table = opened(privacy_id, "privacy_id")
    if shape_of(table)[1:] not in ((), (1,)):
        parts = [column.distinct() for column in table_columns(table)]
        table = list(zip(*(objects(found)[position] for found, position in parts), strict=True))
    return read_column(table, "privacy_id")


def number_people(ids: Cells) -> Array:
    """Give each row its person's number, or -1 if its id is missing or cannot be hashed."""
    if ids.categories is not None and ids.ordered is None:  # its strings are distinct already
        return ids.values
    return ids.apply(_numbers, -1)


def _numbers(ids: Cells) -> Array:
    values = ids.values
    if values.dtype.kind == "U":
        return group_words(words_of_array(values)).number
    if values.dtype == object:
        items = values.tolist()
        types = set(map(type, items))
        if types == {str} and (words := words_of_strings(items)) is not None:
            return group_words(words).number
        if types in ({str}, {int}, {bytes}):
            return _number_by_hash(values, np.fromiter(map(hash, items), np.int64, len(items)))
        return _number_objects(items)
    if values.dtype.kind == "f":
        integers = (values + 0.0).view(np.int64)  # adding zero turns -0.0 into 0.0
    else:
        integers = values.astype(np.int64, copy=False)  # one to one, even where it wraps around
    return np.where(values == values, _number_integers(integers), -1)


def _number_integers(integers: Array) -> Array:
    if not len(integers):
        return np.empty(0, np.int64)
    least = int(integers.min())
    if int(integers.max()) - least <= _DENSE * len(integers):
        return integers - least
    order, ordered = sort_with_order(integers)
    person = np.empty(len(integers), np.int64)
    person[order] = run_numbers(run_starts(ordered), len(integers))
    return person


def _number_by_hash(values: Array, hashes: Array) -> Array:
    """Sorting hashes is faster than a dict. Each id is then compared with one of its group."""
    person = _number_integers(hashes)
    groups = person.max(initial=-1) + 1
    some_row = np.empty(groups, np.int64)
    some_row[person] = np.arange(len(person))
    collided = values != values[some_row[person]]
    person[collided] = groups + _number_objects(values[collided].tolist())
    return person


def _number_objects(ids: list[Any]) -> Array:
    """Number each person by their first row."""
    first_row: dict[Hashable, int] = {}

    def number(item: object, row: int) -> int:
        if type(item) in (str, int):
            return first_row.setdefault(item, row)
        try:
            key = key_of(item)
            return -1 if key is None or is_missing(item) else first_row.setdefault(key, row)
        except Exception:  # a value's own methods may fail in any way, and spoil only its row
            return -1

    return np.fromiter(map(number, ids, count()), np.int64, len(ids))


def rows_of_each(person: Array) -> Array:
    """Return, for each row, how many of these rows its person has."""
    return np.bincount(person)[person]


def missing_id(row: int) -> ValueError:
    return ValueError(
        f"privacy_id is missing or cannot be hashed in row {row}; fill it in, or drop the row"
    )
