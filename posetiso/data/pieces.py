"""Some rows of a table, with the columns that go with them: given apart, or by name."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.aliases import Foreign
from ..containers import column_names, native, split_off


@dataclass(frozen=True)
class Piece:
    """A whole table in memory, or one partition of a Dask frame."""

    table: Foreign
    #: Such as ``y`` and ``privacy_id``, by the name of their argument.
    columns: dict[str, Any]
    #: Which partition this is.
    number: int = 0


def piece_of(table: object, columns: dict[str, Any], number: int = 0) -> Piece:
    """Take the columns that are given by name out of the table."""
    found = {}
    for argument, column in columns.items():
        table, found[argument] = take_named(table, column, argument)
    return Piece(table, found, number)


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
    return split_off(native(table), column)
