"""A fit as a pandas table."""

import math
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from .._support.arrays import Array, product_by_column
from .._support.checks import within_limit
from ..containers import zone_named
from ..data.columns import Column
from ..order.domains.axis import Axis
from ..order.domains.base import Domain
from ..order.domains.grid import GridDomain
from ..order.domains.points import PointDomain
from ..order.functions import Function, Listed
from .cells import MAX_CELLS, Cells, cells_of
from .naming import Naming, restore

if TYPE_CHECKING:
    import pandas as pd

#: The most rows that are made from a compact function. This many take a few seconds.
MAX_ROWS = 2 * MAX_CELLS
#: The most coordinates in all the rows of a grid together: half a gigabyte.
MAX_COORDINATES = 2**26

_CURE = "use blocks(), or predict at the elements that you need"

#: Gives a band's lower and upper limits at some codes.
Limits: TypeAlias = Callable[[Array], tuple[Array, Array]]


def to_frame(naming: Naming, function: Function, limits: Limits | None = None) -> "pd.DataFrame":
    """Return a row for each element, in node order.

    An estimator's grid is not the user's own. If it is too large to list, each range keeps only
    the highest point of each stretch in which the fit is constant.
    """
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas; pip install pandas") from error
    domain = naming.domain
    is_listable = isinstance(function, Listed) or domain.size <= MAX_ROWS
    if not is_listable and not naming.columns:
        within_limit(domain.size, MAX_ROWS, "the number of rows in this table", _CURE)
    cells = cells_of(domain, function)
    codes = _in_node_order(domain) if is_listable else _ends_of_stretches(naming, cells)

    cell = cells.holding(codes)
    results = {"value": cells.values[cell], "block": cells.connected(cells.values)[cell]}
    if limits is not None:
        results["lower"], results["upper"] = limits(codes)

    table = _element_columns(naming, codes)
    for name, column in results.items():
        while name in table:  # the user's column keeps its name
            name += "_"
        table[name] = column
    return pd.DataFrame(table, copy=False)  # every column is new


def _in_node_order(domain: Domain) -> Array:
    if not isinstance(domain, GridDomain):
        return domain.unravel(np.arange(domain.size))
    steps = [-1 if axis.backward else 1 for axis in domain.axes]
    axes = zip(domain.shape, steps, strict=True)
    return _rows([np.arange(length)[::step] for length, step in axes])


def _rows(coordinates: list[Array]) -> Array:
    count = math.prod(map(len, coordinates)) * len(coordinates)
    within_limit(count, MAX_COORDINATES, "the number of coordinates in this table", _CURE)
    return product_by_column(coordinates)


def _ends_of_stretches(naming: Naming, cells: Cells) -> Array:
    kept = [
        np.arange(length) if column.categories else lasts
        for column, length, lasts in zip(
            naming.columns, naming.domain.shape, cells.lasts, strict=True
        )
    ]
    within_limit(math.prod(map(len, kept)), MAX_ROWS, "the number of rows in this table", _CURE)
    return _rows(kept)


def _element_columns(naming: Naming, codes: Array) -> dict[Hashable, object]:
    domain = naming.domain
    if naming.columns:
        pairs = zip(naming.columns, naming.numbers(codes), strict=True)
        return {column.name: _in_own_units(column, numbers) for column, numbers in pairs}
    if isinstance(domain, PointDomain):
        names = domain.names or [f"axis_{k}" for k in range(naming.axes)]
        return dict(zip(names, naming.numbers(codes), strict=True))
    if not isinstance(domain, GridDomain):
        return {"element": _unchanged(domain.decode(codes))}
    names = ["element"] if domain.scalar else [f"axis_{k}" for k in range(naming.axes)]
    return dict(zip(names, map(_labels, domain.axes, codes.T), strict=True))


def _in_own_units(column: Column, numbers: Array) -> object:
    import pandas as pd

    if column.kind == "number":
        return column.typed(numbers)
    if column.kind == "category":
        categories = pd.Index(list(column.categories), tupleize_cols=False)
        return pd.Categorical.from_codes(numbers.astype(np.int64), categories, ordered=True)
    distinct, position = np.unique(numbers, return_inverse=True)
    values = pd.Series(column.labels(distinct) if column.subkind else restore(column, distinct))
    if column.zone is not None and values.dtype.kind == "M":
        in_utc = values.dt.tz_localize("UTC")
        values = in_utc.dt.tz_convert(zone_named(column.zone))
    return values.array.take(position)


def _labels(axis: Axis, positions: Array) -> object:
    if isinstance(axis.labels, range):
        return axis.labels.start + axis.labels.step * positions
    if isinstance(axis.labels, np.ndarray):
        return axis.labels[positions]
    return _unchanged(list(axis.labels)).take(positions).reset_index(drop=True)


def _unchanged(labels: list[Hashable]) -> "pd.Series":
    """Let pandas infer a type only for labels of one type: it would turn 1 beside 0.5 to 1.0."""
    import pandas as pd

    is_mixed = len(set(map(type, labels))) != 1
    return pd.Series(labels, dtype=object if is_mixed else None)
