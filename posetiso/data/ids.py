"""Who each row belongs to, for user-level privacy. Two rows with equal ids are one person's.

The private core bounds each person's contribution by weighing their rows, for which it needs only
how many they have. So ids are numbered here, to count those rows, and go no further. They are
compared whole, never by a hash alone, and no error quotes one.
"""

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import EXACT_INTEGERS, Array
from .._support.checks import warn
from ..containers import (
    Cells,
    first,
    is_lazy,
    is_lazy_frame,
    native,
    number_values,
    objects,
    opened,
    read_column,
    shape_of,
    table_columns,
)
from ..containers.parquet import may_be_rounded
from .pieces import is_name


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
    return np.where(ids.missing(), -1, number_values(ids.values))


def check_not_rounded(ids: Cells) -> None:
    """Refuse floats so large that they must have been rounded, which splits or merges people."""
    if ids.values.dtype.kind == "f" and (rounded := np.abs(ids.values) >= EXACT_INTEGERS).any():
        raise ValueError(
            f"privacy_id is a float of 2**53 or more in row {first(rounded)}, so it may have been"
            " rounded, as happens to integers in a column with a null; read the table with"
            ' dtype_backend="pyarrow", or read the ids as text'
        )


def warn_if_ids_may_round(X: Foreign, privacy_id: Foreign) -> None:
    """Warn if Dask may round long ids. Unlike :func:`check_not_rounded`, this reads no row."""
    X, ids = native(X), native(privacy_id)
    if is_lazy_frame(X) and X.ndim == 2 and is_name(ids, X.columns) and ids in X.columns:
        ids = X[ids]
    if is_lazy(ids) and may_be_rounded(ids):
        warn(
            "privacy_id has NumPy's 64-bit integers, which Dask rounds to floats in any partition"
            " where a file or a join leaves a null, so one person may count as two; read the table"
            ' with dtype_backend="pyarrow", or use astype("Int64") before any id can be null'
        )


def rows_of_each(person: Array) -> Array:
    """Return, for each row, how many of these rows its person has."""
    return np.bincount(person)[person]


def missing_id(row: int) -> ValueError:
    return ValueError(
        f"privacy_id is missing or cannot be hashed in row {row}; fill it in, or drop the row"
    )
