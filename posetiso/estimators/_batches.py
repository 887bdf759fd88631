"""A classifier's scores for private rows, such that no row changes another's.

Numerical libraries round a row differently by the size of its batch, and by its place there. So
every batch has the same size, and each row draws its place with a coin of its own. Rows that draw
the same place go to different batches. Copies of a row fill the places that are left, and those of
rows that the classifier cannot score.

Suppose that a score depends only on the row and its place. The scored rows are then independent,
each with a law that no other row affects, so a private fit of them is a private fit of the rows.
"""

import copy
import hashlib
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._support.aliases import Foreign, Seed
from .._support.arrays import Array, offsets, sort_with_order
from .._support.checks import plain
from ..containers import is_frame, native, take_rows
from ..data.policy import Policy
from ..privacy.core.sampling import Source

#: Rows in each batch: a multiple of every vector width. More would waste time on small tables, and
#: fewer on calls.
BATCH = 1024
#: How many draws of a place make a key: 320 bits, which is more than its hash has.
_KEY_DRAWS = 32

#: Warning filters are global, and Dask scores on several threads.
_SILENCING = threading.Lock()

Scorer = Callable[[Any], Any]


def placement_key(random_state: Seed) -> bytes | None:
    """Derive a seed for the places that says nothing of the noise, and does not advance it."""
    if random_state is None:
        return None
    draws = Source(copy.deepcopy(random_state)).below(np.full(_KEY_DRAWS, BATCH))
    return hashlib.sha256(draws.tobytes()).digest()


def score_rows(
    scorer: Scorer,
    X: Foreign,
    width: int,
    policy: Policy,
    key: bytes | None = None,
    partition: int = 0,
) -> Array:
    """Return ``width`` scores for each row, or NaN for a row that fails and is to be ignored.

    With a ``key`` from :func:`placement_key`, each ``partition`` has coins of its own that repeat.
    """
    X = _sliceable(native(X))
    count = X.shape[0] if hasattr(X, "shape") else len(X)
    rows = np.arange(count)
    take_rows(X, rows[:0])  # a type that cannot be sliced raises here, and does not fail every row
    if np.ma.is_masked(X):  # classifiers would read what lies under the mask
        hidden = np.ma.getmaskarray(X).reshape(count, -1).any(axis=1)
        if policy.raises:
            raise ValueError(f"X has a masked value in row {hidden.argmax()}; drop or fill it")
        X, rows = np.ma.getdata(X), rows[~hidden]

    def call(batch: Array) -> Any:
        return scorer(take_rows(X, batch))

    coins = Source(None if key is None else np.random.default_rng([partition, *key]))
    places = coins.below(np.full(len(rows), BATCH))
    scores = np.full((count, width), np.nan)
    for own_rows, own_places in _batches(rows, places):
        if policy.raises:
            output = call(_filled_up(own_rows, own_places))
            scores[own_rows] = as_scores(output, BATCH, width)[own_places]
        else:
            with _SILENCING, warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                scores[own_rows] = _score_quietly(call, own_rows, own_places, width)
    return scores


def as_scores(output: object, rows: int, width: int) -> Array:
    scores = np.asarray(output, np.float64)
    if scores.shape != (rows, width) and (scores.shape, width) != ((rows,), 1):
        raise ValueError(
            f"the classifier must give {width} score(s) for each row, one for each class that is"
            " calibrated; for an SVC, set decision_function_shape='ovr'"
        )
    return scores.reshape(rows, width)


def _sliceable(X: Foreign) -> Any:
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
    """Give a row Python's numbers. Else float32 rows would turn wider as soon as one row was."""
    if isinstance(row, (list, tuple)) or (isinstance(row, np.ndarray) and row.ndim == 1):
        return list(map(plain, row))
    return plain(row) if isinstance(row, np.generic) else row


def _batches(rows: Array, places: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the rows and places of each batch. Batch ``k`` has the ``k``-th row of each place."""
    by_place = rows[sort_with_order(places)[0]]
    sizes = np.bincount(places, minlength=BATCH)
    starts = offsets(sizes)
    for k in range(sizes.max()):
        taken = np.flatnonzero(sizes > k)
        yield by_place[starts[taken] + k], taken


def _filled_up(rows: Array, places: Array) -> Array:
    batch = np.full(BATCH, rows[0])
    batch[places] = rows
    return batch


def _attempt(call: Callable[[Array], Any], rows: Array) -> Any:
    try:
        return call(rows)
    except Exception:
        return None


def _score_quietly(call: Callable[[Array], Any], rows: Array, places: Array, width: int) -> Array:
    """Score one batch, with NaN for the rows that fail. The others keep their places."""
    scores = np.full((len(rows), width), np.nan)

    def fill_in(chosen: Array) -> bool:
        output = _attempt(call, _filled_up(rows[chosen], places[chosen]))
        if output is not None:
            scores[chosen] = as_scores(output, BATCH, width)[places[chosen]]
        return output is not None

    if fill_in(np.arange(len(rows))):
        return scores
    good = np.flatnonzero(_scorable(call, rows))
    if len(good) and not fill_in(good):
        for alone in good[:, None]:  # these rows fail only together, so each gets a batch
            fill_in(alone)
    return scores


def _scorable(call: Callable[[Array], Any], rows: Array) -> Array:
    """Find the rows that do not fail, by halving. The scores of these trials are not used."""
    trial = np.repeat(rows, 2) if len(rows) == 1 else rows  # some classifiers need two rows
    if _attempt(call, trial) is not None:
        return np.ones(len(rows), bool)
    if len(rows) == 1:
        return np.zeros(1, bool)
    return np.concatenate([_scorable(call, half) for half in np.array_split(rows, 2)])
