"""A Dask array with a value for each row of a Dask frame, which can become a column of that frame.

Dask fuses small Parquet files when few of their columns are wanted. A plain array keeps the
partitions that it was made with, and would then no longer match its frame. But ``assign`` calls a
value that is callable, so this array can answer with a Series that is part of the frame's query.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd

from .._support.aliases import Foreign
from .._support.arrays import Array
from ..containers import is_lazy_frame
from ..containers.lazy import delayed_partitions

RowFunction = Callable[[Any], Array]


class LazyPredictions(da.Array):
    #: The frame, what is applied to its partitions, and the array's name before any edit in place.
    _origin: tuple[Foreign, RowFunction, str]

    @classmethod
    def of(cls, frame: Foreign, task: RowFunction, empty: Array) -> "LazyPredictions":
        """Apply ``task`` to each partition. ``empty`` is what it gives for no rows."""
        shape = (np.nan, *empty.shape[1:])
        blocks = map(dask.delayed(task), delayed_partitions(frame.simplify(), alone=False))
        plain = da.concatenate([da.from_delayed(block, shape, meta=empty) for block in blocks])
        predictions = cls(plain.dask, plain.name, plain.chunks, meta=empty)
        predictions._origin = frame.copy(), task, plain.name
        return predictions

    def __getitem__(self, key: Any) -> Any:
        """One column, as in ``predict_proba(X)[:, 1]``, still has a value for each row."""
        frame, task, name = self._origin
        match key:
            case tuple((slice(start=None, stop=None, step=None), int(k))) if name == self.name:
                empty = super().__getitem__(key)._meta
                return self.of(frame, partial(_column, task, k), empty)
        return super().__getitem__(key)

    def __call__(self, target: Foreign) -> Any:
        """Return the predictions as a column for ``target``."""
        from dask.dataframe.dask_expr._expr import are_co_aligned

        if not is_lazy_frame(target):
            return self.compute()
        frame, task, name = self._origin
        is_column = self.ndim == 1 and name == self.name and hasattr(frame._meta, "index")
        if is_column and are_co_aligned(target.expr, frame.expr):
            empty = pd.Series(self._meta, frame._meta.index)
            return frame.map_partitions(partial(_series, task), meta=empty)
        return target.assign(predicted=self.copy())["predicted"]


def _column(task: RowFunction, k: int, part: Foreign) -> Array:
    return task(part)[:, k]


def _series(task: RowFunction, part: Foreign) -> Any:
    return pd.Series(task(part), part.index)
