"""The rows of an exact fit as weighted entries.

An entry stands for the rows at one element: all of them under squared loss, which needs only their
mean and total weight, and otherwise those with one label. Entries merge, so data can be read in
chunks.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import (
    Array,
    binary_exponent,
    offsets,
    ranges,
    run_numbers,
    run_starts,
    sort_rows,
    sort_with_order,
)
from .._support.checks import Bounds


class Weighted(NamedTuple):
    """For exact fits: entries sorted by element, each with a positive weight.

    ``codes`` is ``None`` for one entry per element in node order; ``weight``, if all are one.
    """

    codes: Array | None
    y: Array
    weight: Array | None

    def weights(self) -> Array:
        return np.ones(len(self.y)) if self.weight is None else self.weight


def weighted(codes: Array, y: Array, weight: Array | None, pooled: bool) -> Weighted:
    """Group rows by element and pool each group into its mean, or else into its distinct labels."""
    return Weighted(*grouped(codes, y, weight, pooled))


def grouped(
    keys: Array, y: Array, weight: Array | None, pooled: bool
) -> tuple[Array, Array, Array | None]:
    """Do what ``weighted`` does, by any rows of numbers that can be sorted."""
    if weight is not None and not weight.all():
        keys, y, weight = keys[weight > 0], y[weight > 0], weight[weight > 0]
    if keys.shape[1] == 1:  # the sort has the sorted keys at hand
        order, ordered = sort_with_order(keys[:, 0])
        keys, starts = ordered[:, None], run_starts(ordered)
    else:
        order, starts = sort_rows(keys)
        keys = np.take(keys, order, axis=0)
    if not pooled and len(starts) < len(y):
        group = run_numbers(starts, len(y))
        within, starts = sort_rows(np.column_stack([group, y[order]]))
        order = order[within]
    y, weight = np.take(y, order), None if weight is None else np.take(weight, order)
    if len(starts) == len(y):
        return keys, y, weight
    sizes = np.empty(len(starts))
    np.subtract(starts[1:], starts[:-1], out=sizes[:-1])
    sizes[-1] = len(y) - starts[-1]
    with np.errstate(over="ignore"):
        total = sizes if weight is None else np.add.reduceat(weight, starts)
    if weight is not None and not np.isfinite(total).all():
        raise ValueError(
            "the weights of one element add up past the largest float; scale them down"
        )
    mean = np.take(y, starts)
    if pooled:
        tied = np.flatnonzero(sizes > 1)
        counts = sizes[tied].astype(np.int64)
        rows = ranges(starts[tied], counts)
        mean[tied] = _means(y[rows], 1.0 if weight is None else weight[rows], counts, total[tied])
    return np.take(keys, starts, axis=0), mean, total


def _means(y: Array, weight: Array | float, sizes: Array, total: Array) -> Array:
    share, starts = weight / np.repeat(total, sizes), offsets(sizes)[:-1]
    scale = 0.25 if max(-y.min(), y.max()) > 1e307 else 1.0
    y = y * scale
    # A second pass over what the first left keeps the digits under a large offset.
    mean = np.add.reduceat(share * y, starts)
    return (mean + np.add.reduceat(share * (y - np.repeat(mean, sizes)), starts)) / scale


def merge_weighted(parts: Sequence[Weighted], pooled: bool) -> Weighted:
    codes, y, weight = zip(*((p.codes, p.y, p.weights()) for p in parts), strict=True)
    return weighted(np.concatenate(codes), np.concatenate(y), np.concatenate(weight), pooled)


def label_range(y: Array, weight: Array | None) -> Bounds:
    """Return the least and the greatest label that has weight."""
    counts = True if weight is None else weight > 0
    return float(y.min(initial=np.inf, where=counts)), float(y.max(initial=-np.inf, where=counts))


def tame_weights(weight: Array) -> Array:
    """Rescale extreme weights by a power of two, and keep the tiniest from vanishing."""
    exponent = binary_exponent(weight.max(initial=0))
    scaled = weight if abs(exponent) < 50 else np.ldexp(weight, -exponent)
    if scaled.min(initial=1) >= 2.0**-600:
        return scaled
    return np.maximum(scaled, (weight > 0) * 2.0**-600)
