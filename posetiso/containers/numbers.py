"""Columns that must hold numbers: labels, weights and totals."""

import math
from collections.abc import Set as AbstractSet

import numpy as np

from .._support.arrays import Array
from .._support.checks import is_real, same_length
from .cells import Cells
from .reading import first, read_column, read_columns
from .scalars import NotNumericError, is_missing


def read_numbers(values: object, name: str) -> Cells:
    """Read a column that should hold numbers. A row such as ``[3]`` stands for its one value."""
    if isinstance(values, AbstractSet):
        raise TypeError(f"{name} must be an array or a list of numbers; a set has no order of rows")
    cells = read_columns(read_column(values, name, "number"), 1, name)[0]
    if cells.kind in ("date", "duration"):
        raise NotNumericError(f"{name} must hold numbers, not dates or durations; convert it")
    return cells


def floats(values: object, name: str) -> Array:
    """Read a column as float64, with NaN for whatever is not a number."""
    return read_numbers(values, name).floats()


def finite(values: object, name: str) -> Array:
    """Read a column of finite numbers, naming the first row that is not one."""
    cells = read_numbers(values, name)
    numbers = cells.floats()
    if not (good := np.isfinite(numbers)).all():
        raise not_finite(cells, name, first(~good))
    return numbers


def not_finite(
    cells: Cells, name: str, row: int, cure: str = "drop or fill such rows"
) -> Exception:
    """Explain why a row is not a finite number."""
    row = cells.telling_row(row)
    item = cells.item(row)
    if isinstance(cells.name, str) and repr(cells.name) not in name:
        name = f"{name} (column {cells.name!r})"
    if not is_real(item) and not is_missing(item):
        return NotNumericError(f"{name} must hold numbers, but row {row} is {item!r}; convert it")
    shown = "NaN" if isinstance(item, float) and math.isnan(item) else repr(item)
    return ValueError(
        f"{name} must be finite, with no NaN or infinity, but row {row} is {shown}; {cure}"
    )


def weights(values: object, rows: int, name: str = "sample_weight") -> Array:
    """Read a weight for each of ``rows`` rows."""
    numbers = finite(values, name)
    same_length(rows, len(numbers), "y", name)
    if (negative := numbers < 0).any():
        row = first(negative)
        raise ValueError(f"{name} must not be negative, but row {row} is {numbers[row]}")
    return numbers
