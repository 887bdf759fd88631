"""Names for the types that public signatures take, so that an editor and mypy can help."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date, timedelta
from os import PathLike
from typing import Any, Literal, Protocol, SupportsFloat, TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike


class Tabular(Protocol):
    """A frame or a column from pandas, Polars, Arrow or Dask, none of which we depend on."""

    def __getitem__(self, key: Any, /) -> Any: ...

    def __len__(self) -> int: ...


#: An element of a poset, as it is handed back: whatever the user made it.
Element: TypeAlias = Any
#: A table, a column or an index from a library that we do not import, known only by its methods.
Foreign: TypeAlias = Any
#: A part of a saved file, which is checked as it is read.
Json: TypeAlias = Any

#: One item or tuple for each row: elements of a poset, or the columns of a table.
Rows: TypeAlias = ArrayLike | Tabular | Iterable[Any]
#: One number for each row.
Numbers: TypeAlias = ArrayLike | Tabular
#: As ``Numbers``, or one for each element: by mapping, or by the name of a node attribute.
Values: TypeAlias = Numbers | Mapping[Any, SupportsFloat] | str
#: An id for each row, or the name of the column that holds them.
Ids: TypeAlias = Rows | Hashable

#: ``(low, high)``.
Range: TypeAlias = Sequence[SupportsFloat] | np.ndarray
#: ``(low, high)``, in which ``None`` leaves a side open.
OpenRange: TypeAlias = Sequence[SupportsFloat | None] | np.ndarray
#: An end of a column's public range.
End: TypeAlias = SupportsFloat | date | timedelta | np.datetime64 | np.timedelta64
#: One direction for all columns, one for each, or a mapping from their names.
Directions: TypeAlias = bool | Sequence[bool] | Mapping[Any, bool] | np.ndarray
#: A column rises (``True``, 1), falls (``False``, -1), is free (``None``, 0) or follows a DAG.
ColumnOrder: TypeAlias = bool | int | nx.DiGraph | None
#: One order for all columns, one for each, or a mapping from their names.
Orders: TypeAlias = ColumnOrder | Sequence[ColumnOrder] | Mapping[Any, ColumnOrder] | np.ndarray
#: What is public about a column: a range ``(low, high)``, its categories in order, or its DAG.
ColumnDomain: TypeAlias = tuple[End, End] | Rows | nx.DiGraph
#: One range or DAG for all columns, an entry for each, or a mapping from their names.
TableDomain: TypeAlias = (
    tuple[End, End] | nx.DiGraph | Sequence[ColumnDomain] | Mapping[Any, ColumnDomain]
)

Missing: TypeAlias = Literal["raise", "separate"]
Method: TypeAlias = Literal["auto", "additive", "cells", "chains", "slope", "antichain", "baseline"]
Neighbours: TypeAlias = Literal["replace", "add_remove"]
OnInvalid: TypeAlias = Literal["raise", "ignore"]
Seed: TypeAlias = int | np.integer | np.random.Generator | np.random.RandomState | None
FilePath: TypeAlias = str | PathLike[str]
