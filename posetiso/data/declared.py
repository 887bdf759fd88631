"""What containers declare beside their rows: types, orders of categories, and indexes.

All of this is a table's layout, which counts as public. None of these checks reads a value.
"""

from collections.abc import Collection

import numpy as np

from .._support.aliases import Foreign
from .._support.checks import warn
from ..containers import (
    Cells,
    Kind,
    opened,
    read_columns,
    read_numbers,
    shape_of,
    table_columns,
)
from ..order.domains.axis import Axis
from ..order.domains.base import Domain
from .policy import Policy

_PLURALS = {"number": "numbers", "date": "dates", "duration": "durations", "text": "text"}


def check_kind(cells: Cells, expected: Collection[Kind | None], what: str) -> None:
    """Point out a column whose type rules out every row, so that all will be ignored.

    That is no error: a file's reader gives such a type to a chunk whose rows are all invalid.
    The number of rows may be private, so it plays no part.
    """
    if cells.kind is None or cells.kind in expected or None in expected:
        return
    wanted = " or ".join(sorted(_PLURALS[kind] for kind in expected if kind))
    warn(
        f"{what} must hold {wanted}, not {_PLURALS[cells.kind]}, as its type says, so every row is"
        " ignored; convert it row by row, as pd.to_numeric and pd.to_datetime do with"
        ' errors="coerce"'
    )


def check_zone(cells: Cells, axis: Axis, what: str) -> None:
    """Point out a column of dates that can match no name, because only one side has a time zone."""
    if cells.kind != "date" or cells.categories is not None or axis.kinds() != {"date"}:
        return
    zoned = {getattr(name, "tzinfo", None) is not None for name in axis.names}
    if cells.zoned not in zoned:
        warn(
            f"{what} has {'a' if cells.zoned else 'no'} time zone, unlike the dates that it should"
            " match, so every row is ignored; give both a time zone, or neither"
        )


def check_layout(domain: Domain, x: Foreign, policy: Policy) -> None:
    """Compare the types of an opened ``x`` with the axes of a domain. A list has no types."""
    if isinstance(x, (list, tuple)) or not domain.size:
        return
    if policy.raises and (isinstance(x, np.ndarray) or not domain.is_grid):
        return  # no order is declared, or none is followed
    width = len(domain.axes or domain.elements(np.zeros(1, np.int64))[0])
    if (shape_of(x)[1:] or (1,)) != (width,):
        return
    for k, column in enumerate(read_columns(x, width)):
        what = f"column {k if column.name is None else column.name!r} of x"
        if policy.raises:  # then a wrong type is an error in the first row
            warn_if_reordered(column, domain.axes[k], what)
        elif domain.axes:
            check_kind(column, domain.axes[k].kinds(), what)
            check_zone(column, domain.axes[k], what)
        else:
            check_kind(column, ["number"], what)


def check_numbers(y: Foreign) -> None:
    """Warn if the type of ``y``, or of one of its columns, says that it holds no numbers."""
    if hasattr(y, "__array__"):
        for cells in table_columns(opened(y, "y")):
            check_kind(read_numbers(cells, "y"), ["number"], "y")


def warn_if_reordered(column: Cells, axis: Axis, what: str) -> None:
    """Point out an ordered categorical whose categories an axis lists in another order."""
    if not column.ordered or column.categories is None:
        return
    position = axis.encode(column.categories)
    steps = np.diff(position[position >= 0])
    if (steps > 0 if axis.backward else steps < 0).any():
        warn(
            f"{what} is an ordered categorical, but is fitted in another order; list its categories"
            " as declared (for a falling fit, use dual() or increasing=False), or make it unordered"
            " to keep this order"
        )
