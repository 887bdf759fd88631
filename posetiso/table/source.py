"""The arguments of ``fit``, in memory or on Dask, checked as scikit-learn expects."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from .._support import checks
from .._support.aliases import Foreign
from ..columns import Column
from ..containers import (
    column_names,
    computed_together,
    is_lazy,
    is_row,
    native,
    opened,
    read_column,
    shape_of,
    warn_if_misaligned,
)
from ..data.ids import warn_if_ids_may_round
from ..data.partitions import Partitions
from ..data.pieces import Piece, is_name, piece_of
from ..data.policy import Policy
from .schema import Schema, split_table

T = TypeVar("T")


@dataclass(frozen=True)
class TableSource:
    #: The whole table if it is in memory, and otherwise the layout that Dask declares.
    layout: Piece
    partitions: Partitions | None
    #: The columns of ``X`` that other arguments named.
    spare: tuple[Hashable, ...]

    def split(self, width: int | None = None) -> Self:
        """Take the layout's table apart into columns of cells, which later steps share."""
        table = split_table(self.layout.table, width)
        if not table.columns:
            shape = np.shape(self.layout.table)
            raise ValueError(
                f"X has 0 feature(s) (shape={shape}) while a minimum of 1 is required."
            )
        return replace(self, layout=replace(self.layout, table=table))

    @property
    def names(self) -> list[Hashable]:
        """The names of the columns, or else their positions."""
        table = split_table(self.layout.table)
        return table.names or list(range(len(table.columns)))

    @property
    def target(self) -> str | None:
        """The name of ``y``."""
        name = getattr(self.layout.columns["y"], "name", None)
        return name if isinstance(name, str) and name else None

    def schema(self, columns: Sequence[Column]) -> Schema:
        named = split_table(self.layout.table).names is not None
        return Schema(tuple(columns), named, self.target, self.spare)

    def reduce(self, read: Callable[[Piece], T], merge: Callable[[list[T]], T]) -> T:
        """Read the one piece in memory, or merge what is read of each partition."""
        return read(self.layout) if self.partitions is None else self.partitions.reduce(read, merge)


def open_table(reader: str, policy: Policy, X: Foreign, y: Foreign, **others: Any) -> TableSource:
    """Open a table and the columns that go with it, each of which may be a name in ``X``."""
    if y is None:
        raise ValueError(f"{reader} requires y to be passed, but the target y is None")
    X, given = native(X), {"y": y, **others}
    names = getattr(X, "columns", None) if is_lazy(X) else column_names(X)
    spare = tuple(checks.plain(name) for name in given.values() if is_name(name, names))
    if policy.ignores_invalid and others.get("privacy_id") is not None:
        warn_if_ids_may_round(X, others["privacy_id"])
    if is_lazy(X):
        partitions = Partitions(X, **given)
        _read_target(partitions.schema.columns["y"], policy)
        return TableSource(partitions.schema, partitions, spare)

    given = dict(zip(given, computed_together(*given.values()), strict=True))
    if policy.raises:
        warn_if_misaligned(X=X, **given)
    piece = piece_of(X, given)
    columns = piece.columns | {"y": _read_target(piece.columns["y"], policy)}
    table = list(piece.table) if _is_stream(piece.table) else piece.table
    return TableSource(Piece(table, columns), None, spare)


def _is_stream(X: object) -> bool:
    """Say whether this is a deque, a generator or the like, which counts as a list of rows."""
    is_table = hasattr(X, "shape") or hasattr(X, "__array__")
    is_known = is_table or isinstance(X, (list, range, str, bytes, Mapping))
    return isinstance(X, Iterable) and not is_known


def _read_target(y: Foreign, policy: Policy) -> Any:
    from sklearn.exceptions import DataConversionWarning

    if getattr(getattr(y, "dtype", None), "kind", None) == "c":
        raise ValueError("Complex data not supported: y must be real")
    if isinstance(y, (set, frozenset)):
        raise TypeError("y must be an array or a list; a set has no order of rows")
    table = opened(y, "y")
    shape = shape_of(table)
    if shape[1:] not in ((), (1,)):
        raise ValueError(f"y should be a 1d array, got an array of shape {shape} instead.")
    is_listed = isinstance(table, (list, tuple))
    if len(shape) > 1 or (is_listed and policy.raises and len(table) and is_row(table[0])):
        checks.warn(
            "A column-vector y was passed when a 1d array was expected. Please change the shape of"
            " y to (n_samples, ), for example using ravel().",
            DataConversionWarning,
        )
    return read_column(table, "y") if len(shape) > 1 else table
