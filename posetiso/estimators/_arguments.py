"""The arguments of ``fit``, in memory or on Dask, checked as scikit-learn expects."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from sklearn.exceptions import DataConversionWarning

from .._support import checks
from .._support.aliases import Foreign
from ..containers import (
    Cells,
    computed_together,
    is_lazy,
    is_row,
    native,
    opened,
    read_column,
    shape_of,
    warn_if_misaligned,
)
from ..data.columns import split_table
from ..data.declared import warn_if_ids_may_round
from ..data.partitions import Partitions
from ..data.pieces import Piece, piece_of


def open_table(
    estimator: object, X: Foreign, y: Foreign, quiet: bool = False, **others: object
) -> tuple[Piece | Partitions, Piece]:
    """Return the source of the rows, and a piece that shows their layout.

    ``y`` and the other columns may be names in ``X``. If ``quiet``, no row can cause a warning.
    """
    if y is None:
        raise ValueError(
            f"{type(estimator).__name__} requires y to be passed, but the target y is None"
        )
    X = native(X)
    if quiet:
        warn_if_ids_may_round(X, others.get("privacy_id"))
    if is_lazy(X):
        partitions = Partitions(X, y=y, **others)
        _check_target(partitions.schema.columns["y"], quiet)
        return partitions, partitions.schema
    y, *computed = computed_together(y, *others.values())
    others = dict(zip(others, computed, strict=True))
    if not quiet:
        warn_if_misaligned(X=X, y=y, **others)
    given = piece_of(X, {"y": y, **others})
    X, columns = given.table, given.columns
    columns["y"] = _check_target(columns["y"], quiet)
    if isinstance(X, Iterable) and not _keeps_its_type(X):
        X = list(X)
    piece = Piece(X, columns)
    return piece, piece


def _keeps_its_type(X: object) -> bool:
    """Other iterables, such as a deque or a generator, are lists of rows."""
    is_table = hasattr(X, "shape") or hasattr(X, "__array__")
    return is_table or isinstance(X, (list, range, str, bytes, Mapping))


def _check_target(y: Foreign, quiet: bool) -> Any:
    if getattr(getattr(y, "dtype", None), "kind", None) == "c":
        raise ValueError("Complex data not supported: y must be real")
    if isinstance(y, (set, frozenset)):
        raise TypeError("y must be an array or a list; a set has no order of rows")
    table = opened(y, "y")
    shape = shape_of(table)
    if shape[1:] not in ((), (1,)):
        raise ValueError(f"y should be a 1d array, got an array of shape {shape} instead.")
    nested = isinstance(table, (list, tuple)) and not quiet and len(table) and is_row(table[0])
    if len(shape) > 1 or nested:
        checks.warn(
            "A column-vector y was passed when a 1d array was expected. Please change the shape of"
            " y to (n_samples, ), for example using ravel().",
            DataConversionWarning,
        )
    return read_column(table, "y") if len(shape) > 1 else table


def training_table(
    X: Foreign, width: int | None = None
) -> tuple[list[Hashable], list[Cells], bool]:
    """Return names for the columns, the columns, and whether the names are the user's."""
    names, cells = split_table(X, width)
    if not cells:
        raise ValueError(
            f"X has 0 feature(s) (shape={np.shape(X)}) while a minimum of 1 is required."
        )
    return names or list(range(len(cells))), cells, names is not None


def name_of(column: object) -> Hashable:
    return getattr(column, "name", None)
