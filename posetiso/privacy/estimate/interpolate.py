"""Finer values within cells: each is given a slope along every axis, keeping its mean.

The slopes are limited so that no cell passes a neighbour, as in the monotonised central limiter of
finite-volume methods (van Leer, 1977).
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._support.arrays import Array, sorted_union
from ...order.domains.base import Domain
from ...order.functions import bin_of
from .bins import Bins
from .denoise import Estimate

#: A bin is cut into about this many parts at most. More would change values by next to nothing.
PARTS = 8


def finer_edges(bins: Sequence[Bins], most: int) -> list[Array]:
    """Cut the bins into parts, first where they hide the most, up to so many cells."""
    edges = [axis.edges for axis in bins]
    hidden = [axis.hidden() if len(axis.edges) > 1 else 0 for axis in bins]
    parts = [1] * len(bins)
    cells = math.prod(map(len, edges))
    while max(hidden) > 0:
        k = int(np.argmax(hidden))
        parts[k] += max(parts[k] // 2, 1)
        finer = _parted(bins[k], parts[k])
        grown = cells // len(edges[k]) * len(finer)
        if grown <= most:
            edges[k], cells = finer, grown
        is_done = grown > most or parts[k] >= PARTS
        hidden[k] = 0 if is_done else replace(bins[k], edges=finer).hidden()
    return edges


def _parted(bins: Bins, parts: int) -> Array:
    """Return the edges with those that cut each bin into about equal shares of its rows."""
    mass = bins.segments(bins.edges).share
    before = np.cumsum(mass) - mass
    shares = before[:, None] + mass[:, None] * np.arange(1, parts) / parts
    cuts = bins.marginal.quantiles(shares.ravel())
    return sorted_union(bins.edges, cuts[cuts < bins.marginal.marks[-1]])


def tilted(
    bins: Sequence[Bins], edges: Sequence[Array], cells: Estimate, order: Domain
) -> Estimate:
    """Spread a monotone table of cells over their parts, which have this order."""
    values, count = cells
    for axis, (coarse, starts) in enumerate(zip(bins, edges, strict=True)):
        if len(starts) == len(coarse.edges):
            continue
        owner = bin_of(coarse.edges, starts)
        outer, inner = coarse.segments(coarse.edges), coarse.segments(starts)
        offset = inner.level - outer.level[owner]
        table = np.moveaxis(values, axis, -1)
        first = np.searchsorted(starts, coarse.edges)
        reach = np.minimum.reduceat(offset, first), np.maximum.reduceat(offset, first)
        slope = _slopes(table, outer.level, *reach)
        values = np.moveaxis(table[..., owner] + slope[..., owner] * offset, -1, axis)
        parted = np.moveaxis(count, axis, -1)[..., owner] * (inner.share / outer.share[owner])
        count = np.moveaxis(parted, -1, axis)
    # Tilts along different axes can disagree a little; the mean of two monotone envelopes cannot.
    above, below = order.max_below(values.ravel()), order.min_above(values.ravel())
    return Estimate(((above + below) / 2).reshape(values.shape), count)


def _slopes(table: Array, level: Array, down: Array, up: Array) -> Array:
    """Return each cell's rise per unit of level, held so that it passes neither neighbour.

    So a jump between two flat cells stays a jump.
    """
    tiny = np.finfo(float).tiny ** 0.5
    rises, runs = np.diff(table), np.maximum(np.diff(level), tiny)
    rises = np.concatenate([rises[..., :1], rises, rises[..., -1:]], axis=-1)
    runs = np.r_[runs[0], runs, runs[-1]]
    before, after = rises[..., :-1], rises[..., 1:]
    central = (before + after) / (runs[:-1] + runs[1:])
    room = np.minimum(abs(before) / np.maximum(-down, tiny), abs(after) / np.maximum(up, tiny))
    return np.where(before * after > 0, np.clip(central, -room, room), 0)
