"""A fit as a pandas table."""

import math
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from .._support.arrays import Array, product_by_column
from .._support.checks import within_limit
from .._support.limits import MAX_COORDINATES
from ..order.domains.axis import Axis
from ..order.domains.base import Domain
from ..order.functions import MAX_CELLS, Function, Tabled, last_codes
from .naming import Naming

if TYPE_CHECKING:
    import pandas as pd

#: The most rows that are made from a compact function. This many take a few seconds.
MAX_ROWS = 2 * MAX_CELLS

_CURE = "use blocks(), or predict at the elements that you need"

#: Gives a band's lower and upper limits at some codes.
LimitsAt: TypeAlias = Callable[[Array], tuple[Array, Array]]


def to_frame(naming: Naming, function: Function, limits: LimitsAt | None = None) -> "pd.DataFrame":
    """Return a row for each element, in node order.

    An estimator's grid is not the user's own. If it is too large to list, each range keeps only
    the highest point of each run on which the fit is constant.
    """
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas; pip install pandas") from error
    domain = naming.domain
    is_listable = domain.size <= max(MAX_ROWS, function.values.size)
    if not is_listable and not naming.columns:
        within_limit(domain.size, MAX_ROWS, "the number of rows in this table", _CURE)
    cells = function.tabulated(domain)
    codes = _in_node_order(domain) if is_listable else _ends_of_runs(naming, cells)

    cell = cells.cell_of(domain, codes)
    results = {"value": cells.values.ravel()[cell], "block": cells.level_sets(domain)[cell]}
    if limits is not None:
        results["lower"], results["upper"] = limits(codes)

    table = _element_columns(naming, codes)
    for name, column in results.items():
        while name in table:  # the user's column keeps its name
            name += "_"
        table[name] = column
    return pd.DataFrame(table, copy=False)  # every column is new


def _in_node_order(domain: Domain) -> Array:
    if not domain.is_product:
        return domain.unravel(np.arange(domain.size))
    axes = zip(domain.axes, domain.shape, strict=True)
    return _rows([axis.flipped(np.arange(length)) for axis, length in axes])


def _rows(coordinates: list[Array]) -> Array:
    count = math.prod(map(len, coordinates)) * len(coordinates)
    within_limit(count, MAX_COORDINATES, "the number of coordinates in this table", _CURE)
    return product_by_column(coordinates)


def _ends_of_runs(naming: Naming, cells: Tabled) -> Array:
    domain = naming.domain
    ends = last_codes(cells.breakpoints(domain), domain)
    axes = zip(naming.columns, domain.shape, ends, strict=True)
    kept = [np.arange(length) if column.categories else lasts for column, length, lasts in axes]
    within_limit(math.prod(map(len, kept)), MAX_ROWS, "the number of rows in this table", _CURE)
    return _rows(kept)


def _element_columns(naming: Naming, codes: Array) -> dict[Hashable, object]:
    domain = naming.domain
    if naming.columns:
        pairs = zip(naming.columns, naming.numbers(codes), strict=True)
        return {column.name: column.series(numbers) for column, numbers in pairs}
    if not naming.axes:
        return {"element": _unchanged(domain.decode(codes))}
    names = domain.names or [f"axis_{k}" for k in range(naming.axes)]
    if not domain.is_product:
        return dict(zip(names, naming.numbers(codes), strict=True))
    columns = map(_names, domain.axes, codes.T)
    return dict(zip(["element"] if domain.scalar else names, columns, strict=True))


def _names(axis: Axis, positions: Array) -> object:
    """Return the names at some positions. One past the end is the blank."""
    if (positions == len(axis)).any():
        return _unchanged([*axis.sequence(), None]).take(positions).reset_index(drop=True)
    if isinstance(axis.names, range):
        return axis.names.start + axis.names.step * positions
    if isinstance(axis.names, np.ndarray):
        return axis.names[positions]
    return _unchanged(list(axis.names)).take(positions).reset_index(drop=True)


def _unchanged(names: list[Hashable]) -> "pd.Series":
    """Let pandas infer a type only for names of one type: it would turn 1 beside 0.5 to 1.0."""
    import pandas as pd

    is_mixed = len(set(map(type, names))) != 1
    return pd.Series(names, dtype=object if is_mixed else None)
