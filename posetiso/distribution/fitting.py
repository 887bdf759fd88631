"""Fit ``P(y > threshold)`` at every distinct label, by whichever of two routes is quicker."""

import math
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from .._support import progress
from .._support.arrays import Array, binary_exponent, dense_ranks, offsets, sums_by
from ..data.entries import Weighted
from ..losses import Squared
from ..order.algorithms.dag import Dag
from ..order.domains.base import Domain
from ..solvers.exact import fit_exact
from .forest import Forest, Stalled
from .steps import Recorder, Steps

#: One fit from nothing costs about as much as this many updates: on a chain, and elsewhere.
UPDATES_PER_FIT = (20, 200)
#: Updates round the weights to integers with a total of this many bits, which floats hold exactly.
WEIGHT_BITS = 52
#: They are used only if the lightest weight then keeps this many bits.
FEWEST_BITS = 20

#: For each threshold: the points that may have moved, a group for each, and their new values.
Moves: TypeAlias = Iterator[tuple[Array, Array, Array]]


class _ByLabel(NamedTuple):
    """Entries sorted by label. Those of threshold ``t`` are ``starts[t]:starts[t + 1]``."""

    point: Array
    weight: Array
    starts: Array


def fit_distributions(domain: Domain, data: Weighted) -> tuple[Steps, Array]:
    """Return each point's distribution, and its mean. Every point must have an entry."""
    point = np.arange(domain.size) if data.codes is None else data.codes[:, 0]
    thresholds, rank = dense_ranks(data.y + 0.0)
    by_label = np.argsort(rank, kind="stable")
    entries = _ByLabel(point[by_label], data.weights()[by_label], offsets(np.bincount(rank)))

    updates_per_fit = UPDATES_PER_FIT[not domain.is_line]
    if len(thresholds) * updates_per_fit > len(point):
        whole, dag = _whole_weights(entries.weight), _edges(domain)
        if whole is not None and dag is not None:
            try:
                return _record(domain, thresholds, _by_updates(dag, entries._replace(weight=whole)))
            except Stalled:
                pass  # separate fits are slower, but always end
    return _record(domain, thresholds, _by_separate_fits(domain, entries))


def _whole_weights(weight: Array) -> Array | None:
    """Scale weights by a power of two and round them, unless they span too many digits."""
    scaled = np.ldexp(weight, WEIGHT_BITS - binary_exponent(weight.sum()))
    return np.rint(scaled).astype(np.int64) if scaled.min() >= 2**FEWEST_BITS else None


def _edges(domain: Domain) -> Dag | None:
    try:
        return domain.dag
    except ValueError:  # too many to list; separate fits need none
        return None


def _by_updates(dag: Dag, entries: _ByLabel) -> Moves:
    forest = Forest(dag, sums_by(entries.point, entries.weight, dag.size))
    for first, stop in pairwise(entries.starts[:-1].tolist()):
        moved, block = forest.lower(entries.point[first:stop], entries.weight[first:stop])
        yield moved, block, 1 - forest.values[moved]


def _by_separate_fits(domain: Domain, entries: _ByLabel) -> Moves:
    weight = np.bincount(entries.point, entries.weight, domain.size)
    at_or_below, before = np.zeros((2, domain.size))
    for first, stop in pairwise(entries.starts[:-1].tolist()):
        np.add.at(at_or_below, entries.point[first:stop], entries.weight[first:stop])
        data = Weighted(None, -at_or_below / weight, weight)
        fitted = -fit_exact(domain, data, Squared(), (-math.inf, math.inf)).everywhere(domain)
        cdf = np.clip(fitted, before, 1)  # only rounding could make it fall
        moved = np.flatnonzero(cdf != before)
        yield moved, dense_ranks(cdf[moved])[1], cdf[moved]
        before = cdf


def _record(domain: Domain, thresholds: Array, moves: Moves) -> tuple[Steps, Array]:
    """Store the moves of all thresholds but the last, at which every distribution reaches 1."""
    recorder = Recorder(domain.size)
    cdf, mean = np.zeros((2, domain.size))
    last_move = np.arange(domain.size), np.zeros(domain.size, np.int64), np.ones(domain.size)
    for done, (moved, group, value) in enumerate(chain(moves, [last_move])):
        recorder.add(moved, group, value)
        mean[moved] += thresholds[done] * (value - cdf[moved])
        cdf[moved] = value
        progress.advance(f"{len(thresholds) - done - 1:,} thresholds left")
    mean = np.clip(mean, thresholds[0], thresholds[-1])
    return recorder.finish(thresholds), domain.max_below(mean)  # monotone despite rounding
