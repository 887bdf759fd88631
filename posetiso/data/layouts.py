"""The ways to say which element a value belongs to: a column, a position, a label or a node."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from .._support.aliases import Foreign
from ..containers import (
    Cells,
    column_names,
    is_pandas,
    opened,
    padded,
    read_numbers,
    shape_of,
    table_columns,
)
from ..order import node_values
from ..order.domains.base import Domain
from ..order.domains.grid import GridDomain
from .indexes import elements_named, warn_of_header


def columns_of(poset: Any, domain: Domain, x: Foreign, y: Foreign) -> tuple[Any, Any]:
    """Turn each way to give ``x`` and ``y`` into two columns, or ``None`` and one per element."""
    if y is None:
        raise TypeError("y is missing; for one value per element, pass it by name as y=...")
    if isinstance(y, Iterator):
        y = list(y)
    if x is not None:
        if isinstance(y, (str, Mapping)):
            raise TypeError(
                "with x, y must hold one number per row; a name or a mapping needs no x"
            )
        return opened(x, "x"), y
    if isinstance(y, str):
        name, y = y, node_values(poset, y)
        if not y:
            raise ValueError(f"no node has the attribute {name!r}")
    y = by_label(domain, y, "y")
    if isinstance(y, Mapping):
        return list(y), list(y.values())
    return None, per_element(domain, y, "y")


def by_label(domain: Domain, values: Any, name: str, always: bool = False) -> Any:
    """Turn a pandas Series or table that is labelled by elements into a mapping.

    Unless ``always``, one that is in node order already is left as it is.
    """
    if not is_pandas(values):
        if (header := column_names(values)) and _is_plane(domain):
            warn_of_header(_line(domain, 1), header, name)
        return values
    if values.ndim == 2 and values.shape[1] == 1 and values.shape != domain.shape:
        values = values.iloc[:, 0]
    if values.ndim == 2:
        return _table_by_label(domain, values, name, always) if _is_plane(domain) else values
    numbers = read_numbers(values, name)
    keys = elements_named(domain, values.index, name, "index", always)
    return values if keys is None else dict(zip(keys, _listed(numbers), strict=True))


def _listed(numbers: Cells) -> list[Any]:
    return [np.nan if item is None else item for item in numbers.labels()]


def _is_plane(domain: Domain) -> bool:
    return len(domain.shape) == 2


def _line(grid: Domain, k: int) -> GridDomain:
    assert isinstance(grid, GridDomain)
    return GridDomain([grid.axes[k]], scalar=True)


def _table_by_label(grid: Domain, table: Foreign, name: str, always: bool) -> Any:
    """Read a pivot table. Each of its two sides goes by label or by position, on its own."""
    cells = _row_by_row(table, name)
    sides, labelled = [], False
    for k, side in enumerate(("index", "header")):
        line = _line(grid, k)
        keys = elements_named(line, table.axes[k], name, side, always, in_table=True)
        if keys is None and table.shape[k] != line.size:
            return table  # its shape is refused later
        labelled |= keys is not None
        sides.append(line.axes[0].nodes() if keys is None else keys)
    return dict(zip(product(*sides), cells, strict=True)) if labelled else table


def _row_by_row(frame: object, name: str) -> list[Any]:
    """List a frame's cells. Each column is read alone, since a common type may have no blank."""
    columns = [_listed(read_numbers(column, name)) for column in table_columns(frame)]
    return [cell for row in zip(*columns, strict=True) for cell in row]


def per_element(domain: Domain, values: object, name: str) -> Any:
    """Flatten one value per element. Only the outer length of a list says how it is laid out."""
    if isinstance(values, (set, frozenset)):
        return values  # refused where numbers are read
    table = opened(values, name)
    shape = shape_of(table)
    if isinstance(table, Cells) and table.kind is None and len(domain.shape) > 1:
        table = table.labels()  # its items may be rows
    if isinstance(table, (list, tuple)) and len(domain.shape) > 1 and shape == domain.shape[:1]:
        for length in domain.shape[1:]:
            table = [item for row in table for item in padded(row, length)]
        return table
    if shape == domain.shape and len(shape) > 1:
        return table.reshape(-1) if isinstance(table, np.ndarray) else _row_by_row(table, name)
    if shape not in ((domain.size,), (domain.size, 1)):
        raise ValueError(
            f"without x, {name} needs one value per element, in shape {domain.shape}, but it has"
            f" shape {shape}; pass x to say which element each row belongs to"
        )
    return table
