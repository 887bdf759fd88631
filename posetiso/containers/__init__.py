"""Any container as columns of a few canonical types. Orders and tables both read through here."""

from .cells import Cells, objects
from .frames import is_pandas, is_rearranged, split_off, take_rows, warn_if_misaligned
from .lazy import check_pairable, computed_together, delayed_partitions, is_lazy, is_lazy_frame
from .numbering import Numbering, number_integers, number_values
from .numbers import finite, floats, not_finite, read_numbers, weights
from .parquet import dtypes_of, hides_its_source, is_long_integer
from .reading import (
    as_names,
    column_names,
    first,
    is_frame,
    is_row,
    length,
    opened,
    padded,
    read_column,
    read_columns,
    row_at,
    shape_of,
    table_columns,
)
from .scalars import (
    Kind,
    NotNumericError,
    as_days,
    first_missing,
    is_missing,
    key_of,
    kind_of,
    missing_rows,
)
from .wrappers import is_from, native, with_index
from .zones import zone_named, zone_of_item

as_labels = as_names

__all__ = [
    "Cells",
    "Kind",
    "NotNumericError",
    "Numbering",
    "as_days",
    "as_labels",
    "as_names",
    "check_pairable",
    "column_names",
    "computed_together",
    "delayed_partitions",
    "dtypes_of",
    "finite",
    "first",
    "first_missing",
    "floats",
    "hides_its_source",
    "is_frame",
    "is_from",
    "is_lazy",
    "is_lazy_frame",
    "is_long_integer",
    "is_missing",
    "is_pandas",
    "is_rearranged",
    "is_row",
    "key_of",
    "kind_of",
    "length",
    "missing_rows",
    "native",
    "not_finite",
    "number_integers",
    "number_values",
    "objects",
    "opened",
    "padded",
    "read_column",
    "read_columns",
    "read_numbers",
    "row_at",
    "shape_of",
    "split_off",
    "table_columns",
    "take_rows",
    "warn_if_misaligned",
    "weights",
    "with_index",
    "zone_named",
    "zone_of_item",
]
