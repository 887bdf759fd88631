"""A classifier's scores for private rows, such that no row changes another's.

Numerical libraries round differently for batches of different sizes. So every batch has the same
size, and is filled up with copies of a row. A row that the classifier cannot score is replaced in
the same way, and the others keep their places.
"""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import Array
from .._support.checks import plain
from ..containers import is_frame, take_rows

#: Rows in each batch: a multiple of every vector width. More would waste time on small tables, and
#: fewer on calls.
BATCH = 1024

#: Warning filters are global, and Dask scores on several threads.
_SILENCING = threading.Lock()

Scorer = Callable[[Any], Any]


def sliceable(X: Foreign) -> Any:
    """Return the same rows in a form from which any can be taken, each keeping its own type."""
    if hasattr(X, "toarray"):
        return X.tocsr()
    if is_frame(X) or hasattr(X, "shape"):
        return X
    if hasattr(X, "__array__"):
        return np.asarray(X)
    if isinstance(X, (str, bytes, dict)) or not hasattr(X, "__iter__"):
        raise TypeError(f"X must be a table or a list of rows, not {type(X).__name__}")
    return list(map(_widened, X))


def _widened(row: object) -> Any:
    """A list of float32 rows would be scored in float64 as soon as one row was wider."""
    if isinstance(row, (list, tuple)) or (isinstance(row, np.ndarray) and row.ndim == 1):
        return list(map(plain, row))
    return plain(row) if isinstance(row, np.generic) else row


def score_rows(scorer: Scorer, X: Foreign, width: int, strict: bool) -> Array:
    """Return ``width`` scores for each row. Unless ``strict``, a row that fails gets NaN."""
    if np.ma.is_masked(X):  # classifiers would read what lies under the mask
        hidden = np.ma.getmaskarray(X).reshape(len(X), -1).any(axis=1)
        if strict:
            raise ValueError(f"X has a masked value in row {hidden.argmax()}; drop or fill it")
        scores = np.full((len(X), width), np.nan)
        scores[~hidden] = score_rows(scorer, np.ma.getdata(X)[~hidden], width, strict)
        return scores
    X = sliceable(X)
    count = X.shape[0] if hasattr(X, "shape") else len(X)

    def call(rows: Array) -> Any:
        return scorer(take_rows(X, rows))

    scores = np.full((count, width), np.nan)
    for start in range(0, count, BATCH):
        rows = np.arange(start, min(start + BATCH, count))
        if strict:
            scores[rows] = as_scores(call(_filled_up(rows)), BATCH, width)[: len(rows)]
        else:
            with _SILENCING, warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                scores[rows] = _score_quietly(call, rows, width)
    return scores


def as_scores(output: object, rows: int, width: int) -> Array:
    scores = np.asarray(output, np.float64)
    if scores.shape != (rows, width) and (scores.shape, width) != ((rows,), 1):
        raise ValueError(
            f"the classifier must give {width} score(s) for each row, one for each class that is"
            " calibrated; for an SVC, set decision_function_shape='ovr'"
        )
    return scores.reshape(rows, width)


def _filled_up(rows: Array) -> Array:
    return np.concatenate([rows, np.full(BATCH - len(rows), rows[0])])


def _attempt(call: Callable[[Array], Any], rows: Array) -> Any:
    try:
        return call(rows)
    except Exception:
        return None


def _score_quietly(call: Callable[[Array], Any], rows: Array, width: int) -> Array:
    scores = np.full((len(rows), width), np.nan)
    good = np.ones(len(rows), bool)
    if (output := _attempt(call, _filled_up(rows))) is None:
        good = _scorable(call, rows)
        if not good.any():
            return scores
        output = _attempt(call, _filled_up(np.where(good, rows, rows[good][0])))
    if output is not None:
        scores[good] = as_scores(output, BATCH, width)[: len(rows)][good]
        return scores
    for k in np.flatnonzero(good):  # these rows fail only together, so each gets a batch
        if (output := _attempt(call, _filled_up(rows[k : k + 1]))) is not None:
            scores[k] = as_scores(output, BATCH, width)[0]
    return scores


def _scorable(call: Callable[[Array], Any], rows: Array) -> Array:
    """Find the rows that do not fail, by halving. The scores of these trials are not used."""
    trial = np.repeat(rows, 2) if len(rows) == 1 else rows  # some classifiers need two rows
    if _attempt(call, trial) is not None:
        return np.ones(len(rows), bool)
    if len(rows) == 1:
        return np.zeros(1, bool)
    return np.concatenate([_scorable(call, half) for half in np.array_split(rows, 2)])
