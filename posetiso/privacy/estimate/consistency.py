"""Constrained inference: each element's sums, from noisy trees whose levels disagree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..core import Trees

#: An estimate below this many rows is taken for rounding, and set to zero.
SPECK = 1e-6


class _TreeLevel(NamedTuple):
    """One level of the trees, with what it says about the level above."""

    estimate: Array
    variance: Array
    first_child: Array
    #: The children's sum under each parent, and its variance.
    total: Array
    spread: Array


def element_sums(released: Sequence[Trees], size: int) -> Array:
    """Estimate each element's sums (one column each), with running totals that are accurate."""
    out = np.empty((size, released[0].levels[0].shape[1]))
    for trees in released:
        out[trees.elements] = _least_squares(trees)
    return out


def _least_squares(trees: Trees) -> Array:
    """Reconcile each node with its children (Hay, Rastogi, Miklau and Suciu, 2010)."""
    leaves, *parents = (level.astype(float) for level in trees.levels)
    estimate, variance = leaves, np.ones((len(leaves), 1))
    families = []
    for own, first in zip(parents, trees.first_child, strict=True):
        total = np.add.reduceat(estimate, first)
        spread = np.add.reduceat(variance, first)
        families.append(_TreeLevel(estimate, variance, first, total, spread))
        estimate = (own * spread + total) / (spread + 1)
        variance = spread / (spread + 1)
    for family in reversed(families):
        sizes = np.diff(family.first_child, append=len(family.estimate))
        shortfall = (estimate - family.total) / family.spread
        estimate = family.estimate + family.variance * np.repeat(shortfall, sizes, axis=0)
    return estimate


def without_negatives(estimate: Array, starts: Array) -> Array:
    """Make noisy counts non-negative, within each run ``starts[k]:starts[k + 1]``.

    This is an isotonic regression of each run's running sums, so their largest error cannot grow.
    """
    from scipy.optimize import isotonic_regression

    firsts, lengths = starts[:-1], np.diff(starts)
    running = np.cumsum(estimate)
    running -= np.repeat(np.r_[0, running][firsts], lengths)
    # Lifting each run above the one before lets one pass serve them all.
    low = np.minimum.reduceat(running, firsts)
    high = np.maximum.reduceat(running, firsts)
    lift = np.repeat(np.cumsum(high - low + 1) - high, lengths)
    running = np.maximum(isotonic_regression(running + lift).x - lift, 0)
    out = np.diff(running, prepend=0)
    out[firsts] = running[firsts]
    return np.where(out > SPECK, out, 0)
