"""Reading the table of ``Poset.from_points``."""

from collections.abc import Hashable
from numbers import Integral
from typing import Any

import numpy as np

from ..._support.aliases import Directions, Foreign, Rows
from ..._support.arrays import EXACT_INTEGERS, Array
from ..._support.checks import by_column
from ...containers import Cells, column_names, finite, is_row, opened, read_columns, shape_of
from ..domains.points import MAX_INTEGER, PointDomain


def read_points(X: Rows, increasing: Directions) -> PointDomain:
    """Read the arguments of ``Poset.from_points``."""
    table = opened(X, "X")
    width, given_names = _width(table), column_names(table)
    names = given_names or list(range(width))
    columns = read_columns(table, width, "X")
    points = np.column_stack(list(map(_coordinates, columns, names)))
    if points.dtype.kind == "f":
        for column, name, coordinates in zip(columns, names, points.T, strict=True):
            _check_digits(column, name, coordinates)
    return PointDomain.of_rows(points, _signs(increasing, names), given_names or ())


def _signs(increasing: Any, names: list[Hashable]) -> Array:
    """Read one bool, a list of them or a mapping by column, as a sign for each column."""
    if hasattr(increasing, "keys"):
        increasing = by_column(increasing, "increasing", names, "give a direction for each column")
    flags = list(increasing) if np.ndim(increasing) == 1 else [increasing] * len(names)
    if not all(isinstance(flag, (bool, np.bool_)) for flag in flags):
        raise TypeError(f"increasing must be True, False, or one per column, not {increasing!r}")
    if len(flags) != len(names):
        raise ValueError(f"increasing has {len(flags)} directions for {len(names)} columns")
    return np.where(flags, 1, -1)


def _width(table: Foreign) -> int:
    shape = shape_of(table)
    if len(shape) == 1:
        head = table.take(slice(1)).to_list() if isinstance(table, Cells) else table[:1]
        shape = (*shape, len(head[0]) if head and is_row(head[0]) else 1)
    if len(shape) != 2 or not shape[1]:
        raise ValueError(f"X must have shape (n, d) with at least one column, not {shape}")
    return shape[1]


def _coordinates(column: Cells, name: Hashable) -> Array:
    """Return a column as integers if it holds nothing else, and otherwise as floats."""
    if column.ordered is not None:
        raise TypeError(
            f"column {name!r} of X is categorical; pass its codes, or use IsotonicRegressor"
        )
    numbers = finite(column, f"column {name!r} of X")
    if column.values.dtype == object:
        integral = all(isinstance(item, (Integral, np.bool_)) for item in column.values)
    else:
        integral = column.values.dtype.kind in "biu"
    if not integral:
        return numbers
    if np.abs(numbers).max(initial=0) >= MAX_INTEGER:
        raise ValueError(f"column {name!r} of X has integers beyond 2**61; subtract an offset")
    return column.values.astype(np.int64)


def _check_digits(column: Cells, name: Hashable, coordinates: Array) -> None:
    """Refuse a column in which large numbers that differ became the same float."""
    large = np.abs(coordinates) >= EXACT_INTEGERS
    if len(set(column.take(large).to_list())) > len(np.unique(coordinates[large])):
        raise ValueError(f"column {name!r} of X loses digits as floats; subtract an offset")
