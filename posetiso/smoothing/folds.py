"""Folds for cross-validation that depend on the rows, and not on their order.

Copies of one observation must not land on both sides of a fold. So an entry is split only into as
many rows as its ``count`` vouches for.
"""

from collections.abc import Iterator

import numpy as np

from .sample import Sample


def folds(rows: Sample, count: int) -> Iterator[tuple[Sample, Sample]]:
    """Yield the training and held-out rows of each fold, pooled. ``rows`` must not be."""
    random = np.random.default_rng(0)
    fold_of_entry = random.permutation(len(rows)) % count
    repeated = np.flatnonzero(rows.count > 1)
    dealt = random.multinomial(rows.count[repeated].astype(np.int64), np.full(count, 1 / count))
    for fold in range(count):
        held = (fold_of_entry == fold).astype(float)
        held[repeated] = dealt[:, fold] / rows.count[repeated]
        if held.any() and (held < 1).any():
            yield rows.part(1 - held).pooled(), rows.part(held).pooled()
