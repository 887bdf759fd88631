"""Quantiles and Huber's loss, by way of means. Three steps, each with a share of epsilon.

1. *Rank.* A fit of the mean, which is cheap, puts the elements in order.
2. *Calibrate.* In groups of like rank, a histogram of the labels gives the best value. The result
   is a single-index model, with the mean as its index.
3. *Correct.* The share of labels above that value, in each cell, shows what the rank missed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, dense_ranks
from ..._support.checks import Bounds
from ...data.counted import UNIT
from ...losses import Distance, Huber, Kinked
from ...order.domains.base import Domain
from ...order.functions import Binned, Function, Listed
from ..core import LabelSums, PrivateRows
from ..estimate.bins import Bins, Marginal
from ..estimate.denoise import Estimate
from ..estimate.knots import holding_rows
from ..estimate.monotone import exact_values
from ..estimate.quantiles import best_values, rising_curve, shifts
from .grid_cells import bin_and_release, check_axes, release_cells
from .label_range import find_label_range, knots_around
from .listed_cells import heights_of, is_binned, release_elements
from .plan import Job, Outcome, Plan, Portion, Supply

#: The shares of the first two steps. The corrections take the most, since only they see each cell.
RANK_SHARE, CALIBRATE_SHARE = 0.35, 0.25
#: There is one correction from this much information on, and one more for each such factor beyond.
#: Any sooner, a correction would add more noise than it removes bias.
FIRST_CORRECTION, PER_CORRECTION, MOST_CORRECTIONS = 4000, 30, 3
#: The part of a correction that measures the spread of all residuals. One histogram needs little.
SPREAD_SHARE = 0.15
#: There are about ``information ** POWER`` groups and knots, times these factors, up to the most.
#: More of either have less bias and more noise.
POWER, GROUP_FACTOR, KNOT_FACTOR, MOST_GROUPS = 1 / 3, 0.5, 1.2, 128
#: Residuals are measured at these multiples of the distance between knots, up and down. They are
#: closest near zero, where the size of a correction is decided.
RESIDUAL_KNOTS = np.array([1 / 16, 1 / 4, 1, 3, 9])
#: Each correction ends in an exact fit, so a grid is refined to no more cells than this.
MAX_FINE = 2**14
#: Height in the poset breaks ties in the mean, with this weight against the range of the labels. A
#: quantile can rise where the mean is flat.
TIE_BREAK = 1e-3
#: Residuals are clamped no tighter than this, which still leaves several fixed-point steps.
LEAST_REACH = 16 / UNIT


class _Ranking(NamedTuple):
    """The result of the first step, and what the later ones need."""

    #: On the elements that get values: the poset's own, or the cells of a fine grid.
    rows: PrivateRows
    #: The order of those elements.
    order: Domain
    estimate: Estimate
    #: Rises strictly with the order, within [0, 1].
    height: Array
    #: Release and estimate the mean at each element, for other labels on the same rows.
    means: Callable[[PrivateRows, Portion], Array]
    #: Make the fit from a value for each element.
    function: Callable[[Array], Function]


class RobustCells(Plan):
    """Absolute, quantile and Huber loss, on any poset."""

    name = "cells"

    def __init__(self, job: Job, supply: Supply) -> None:
        super().__init__(job, supply)
        check_axes(job.domain)

    def run(self, rows: PrivateRows) -> Outcome:
        return self.run_within(rows, find_label_range(rows))

    def run_within(self, rows: PrivateRows, label_range: Bounds | None) -> Outcome:
        """Fit labels that are known to lie mostly in a range, or else anywhere in [0, 1]."""
        loss, whole = rows.loss.base, self.rest(rows)
        assert isinstance(loss, Distance)
        growth = math.log(max(whole.information / FIRST_CORRECTION, 1e-9), PER_CORRECTION)
        corrections = int(np.clip(1 + math.floor(growth), 0, MOST_CORRECTIONS))
        first_two = 1 if corrections else RANK_SHARE + CALIBRATE_SHARE
        for_rank = whole.part(RANK_SHARE / first_two)
        for_values = whole.part(CALIBRATE_SHARE) if corrections else whole.less(for_rank)

        low, high = label_range or (0.0, 1.0)
        ranking = _rank(rows, rows.with_knots(np.array([low, high])), for_rank)
        knots = math.ceil(min(KNOT_FACTOR * for_values.information**POWER, MOST_GROUPS)) + 1
        values = _calibrated(ranking, loss, np.linspace(low, high, knots + 1), for_values)
        left = whole.less(for_rank).less(for_values)
        for done in range(corrections):
            portion = left.part(1 / (corrections - done))
            values = _corrected(ranking, values, loss, (high - low) / knots, portion)
            left = left.less(portion)
        return Outcome(ranking.function(values), plan=self)


def _rank(rows: PrivateRows, clamped: PrivateRows, portion: Portion) -> _Ranking:
    """Fit the mean of the labels, clamped to the range in which most of them lie."""
    domain = rows.domain
    if is_binned(domain):
        return _rank_in_cells(rows, clamped, portion)
    mean, count = release_elements(clamped, portion).estimate
    values = exact_values(domain, mean, count)

    def means(labelled: PrivateRows, spend: Portion) -> Array:
        return release_elements(labelled, spend).estimate.mean

    return _Ranking(rows, domain, Estimate(values, count), heights_of(domain), means, Listed)


def _rank_in_cells(rows: PrivateRows, clamped: PrivateRows, portion: Portion) -> _Ranking:
    found = bin_and_release(clamped, portion, MAX_FINE)
    partition, (values, count) = found.refined(MAX_FINE)
    edges, fine = partition.edges, partition.view(rows)
    codes = fine.domain.unravel(np.arange(fine.domain.size))
    starts = [np.searchsorted(own, axis.edges) for own, axis in zip(edges, found.bins, strict=True)]
    bins = [Bins(first, Marginal.even(len(own))) for first, own in zip(starts, edges, strict=True)]

    def means(labelled: PrivateRows, spend: Portion) -> Array:
        cells = release_cells(labelled, bins, spend.epsilon)
        return Binned(starts, cells.estimate.mean).at(fine.domain, codes)

    height = (codes / fine.domain.shape).mean(axis=1)
    estimate = Estimate(values.ravel(), count.ravel())
    return _Ranking(fine, partition.order(), estimate, height, means, partition.function)


def _calibrated(ranking: _Ranking, loss: Distance, inner: Array, portion: Portion) -> Array:
    """Return a value for each element that rises with its rank. ``inner`` knots span the labels."""
    mean, count = ranking.estimate
    index = mean + TIE_BREAK * (inner[-1] - inner[0]) * ranking.height
    weight = count + np.finfo(float).eps * max(count.max(), 1)
    wanted = int(np.clip(GROUP_FACTOR * portion.information**POWER, 1, MOST_GROUPS))
    group = _groups(index, weight, wanted)

    knots = np.union1d(inner, knots_around(inner[0], inner[-1]))
    grouped = ranking.rows.recoded(group[:, None]).with_knots(knots)
    sums, scale, knots = release = grouped.label_sums(portion.epsilon)
    # Noise at an empty knot beyond the labels' range would drag an extreme quantile out to it.
    is_inner = (inner[0] - 1 / UNIT < knots) & (knots < inner[-1] + 1 / UNIT)
    kept = is_inner | holding_rows(release)
    value, deviation = best_values(LabelSums(sums[:, kept], scale, knots[kept]), loss)

    total = np.bincount(group, weight)
    at = np.bincount(group, weight * index) / total
    return np.clip(rising_curve(index, at, value, deviation), 0, 1)


def _groups(index: Array, weight: Array, wanted: int) -> Array:
    """Number runs of the index that hold about equal weight. Equal indices share a run."""
    _, level = dense_ranks(index)
    mass = np.bincount(level, weight)
    middle = (np.cumsum(mass) - mass / 2) / mass.sum()
    run = np.minimum((middle * wanted).astype(np.int64), wanted - 1)
    return dense_ranks(run)[1][level]


def _corrected(
    ranking: _Ranking, values: Array, loss: Distance, step: float, portion: Portion
) -> Array:
    """Move each element toward the value at which the slopes of its rows cancel."""
    # Residuals are halved and centred on one half.
    residuals = ranking.rows.residuals(values)
    offsets = np.unique(np.minimum(step * RESIDUAL_KNOTS, 1))
    knots = (np.r_[-offsets[::-1], 0, offsets] + 1) / 2
    for_spread = portion.part(SPREAD_SHARE)
    together = residuals.recoded(np.zeros((len(values), 1), np.int64))
    spread = together.with_knots(knots).label_sums(for_spread.epsilon)
    spread = spread._replace(knots=2 * spread.knots - 1)

    # The slope of the loss is the residual, clamped: for a quantile, to almost nothing.
    if isinstance(loss, Kinked):
        over, under = loss.prices
        reach, wanted = LEAST_REACH, over / (over + under)
    else:
        assert isinstance(loss, Huber)
        reach, wanted = float(np.clip(loss.delta, LEAST_REACH, offsets[-1])), 0.5
    clamped = residuals.with_knots((1 + np.array([-reach, reach])) / 2)
    low, high = (1 - reach) / 2, (1 + reach) / 2
    shares = (ranking.means(clamped, portion.less(for_spread)) - low) / (high - low)
    moved = values + shifts(spread, reach, shares, wanted)
    return exact_values(ranking.order, moved, ranking.estimate.weight, quick=True)
