"""From entries to a smoothed model: fit guides, balance them, and add an exact fit if it pays."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._support import checks
from .._support.arrays import Array, run_starts
from .._support.checks import Bounds
from ..losses import Distance
from ..order.algorithms.factors import Factor
from ..order.algorithms.rows import RowOrder, blanks_last
from .bagging import MOST_ENTRIES, Bagging, Fold, mix_of
from .blas import one_blas_thread
from .exact import Anchors, isotonic_on_rows
from .guides import Guide
from .layout import lay_out
from .model import ExactPart, LabelScale, Mix, Model, with_odds
from .sample import Sample, quantile
from .stacking import best_shares

Smoothing: TypeAlias = Literal["auto"] | float

#: Under "auto", the exact fit is to labels that keep this share of their distance from the mix.
TRUST = 0.6
#: The shares of the mix and of that exact fit, before the held-out rows have their say.
EXACT_PRIOR = np.array([0.7, 0.3])
#: On several columns it is tried only up to this many points, since it slows every prediction.
MOST_ANCHORS = 20_000
#: They must have this many entries each, or at most this many columns. Otherwise few of them
#: compare, and it repeats its labels.
ENTRIES_PER_ANCHOR, FEW_COLUMNS = 1.25, 3
#: It stays if it saves this share of the held-out loss.
LEAST_EXACT_GAIN = 0.003
#: With one column, a line in the ranks has this share. It breaks every tie, at no cost in error.
TILT = 1e-3
#: A robust loss reads a label this many typical distances from the median as no further than that,
#: so that one wild label leaves the others their digits.
WILD = 1e9
#: Balancing moves the log-odds of the predictions by at most this.
LONGEST_SHIFT = 20.0


class Smoothed(NamedTuple):
    #: The prediction at each distinct point.
    values: Array
    #: What predicts elsewhere. ``None`` for one chain without blanks, where lines join the values.
    model: Model | None


def parse_smoothing(smoothing: object) -> Smoothing:
    """Check the option. ``None`` is zero."""
    if smoothing is None:
        return 0.0
    allowed = "smoothing must be None, 'auto' or a number from 0 to 1"
    if isinstance(smoothing, str):
        if smoothing != "auto":
            raise ValueError(f"{allowed}, not {smoothing!r}")
        return "auto"
    if isinstance(smoothing, (bool, np.bool_)) or not isinstance(smoothing, checks.REAL):
        raise TypeError(f"{allowed}, not {smoothing!r}")
    if not 0 <= (amount := checks.real(smoothing, "smoothing")) <= 1:
        raise ValueError(f"{allowed}, not {smoothing!r}")
    return amount


def fit_smoothed(
    points: Array,
    y: Array,
    weight: Array | None,
    factors: Sequence[Factor],
    loss: Distance,
    bounds: Bounds,
    smoothing: Smoothing,
) -> Smoothed:
    """Fit entries that are not pooled, and whose points are in lexicographic order."""
    starts = run_starts(blanks_last(points))
    order = RowOrder(points if len(starts) == len(points) else points[starts], factors)
    weight = np.ones(len(y)) if weight is None else weight
    scale = _label_scale(y, weight, loss, bounds)
    is_line = order.is_plain and len(factors) == 1
    if scale.limits[0] == scale.limits[1]:
        return Smoothed(
            np.full(len(order), scale.limits[0]), None if is_line else _flat(order, scale)
        )
    rows = Sample.of_rows(starts, scale.to_unit(y), weight, loss.rescaled(scale.factor))
    with one_blas_thread():
        model, values = _fit(order, rows, scale, smoothing)
        if not is_line:
            return Smoothed(values, model)
        tilt = TILT if smoothing == "auto" else TILT * smoothing
        tilted = (1 - tilt) * scale.to_unit(values) + tilt * _line(order, rows.pooled(), scale)
    return Smoothed(scale.from_unit(tilted), None)


def _label_scale(y: Array, weight: Array, loss: Distance, bounds: Bounds) -> LabelScale:
    low, high = float(y.min()), float(y.max())
    if not loss.is_squared:
        median = quantile(y, weight, 0.5)
        halves = np.abs(y / 2 - median / 2)
        if (off := halves > 0).any():
            reach = 2 * WILD * quantile(halves[off], weight[off], 0.5)
            low, high = max(low, median - reach), min(high, median + reach)
    least, most = np.clip([low, high], *bounds).tolist()
    return LabelScale((low, high), (least, most))


def _flat(order: RowOrder, scale: LabelScale) -> Model:
    """Return a model that predicts the one value within the scale's limits."""
    axes = lay_out(order.points[:1], np.ones(1), order.factors).axes
    return Model(scale, Mix(((Guide(axes, 0.0, np.zeros(len(axes.ranks))), 1.0),)))


def _fit(
    order: RowOrder, rows: Sample, scale: LabelScale, smoothing: Smoothing
) -> tuple[Model, Array]:
    """Return the model, and its predictions at the distinct points."""
    points, pooled = order.points, rows.pooled()
    seen = pooled.thinned(MOST_ENTRIES, np.random.default_rng(0))
    bagging = Bagging(points, rows, lay_out(points[seen.point], seen.weight, order.factors))
    folds = bagging.run_folds() if smoothing == "auto" else []
    if folds:
        shares = bagging.shares(folds)
        mix = mix_of([fold.guides for fold in folds], shares)
    else:
        mix = bagging.blind()
    guess = mix.at(points)
    if rows.loss.is_squared:
        mix = replace(mix, odds=_balancing_odds(pooled, guess))
    guess = scale.clip(with_odds(guess, mix.odds))

    model = Model(scale, mix)
    if smoothing != "auto" and smoothing < 1:
        # The guides have their share, and also fill that share of the exact fit's gaps.
        anchors, rough = _anchors(order, pooled, scale, guess, trust=1.0), 1 - smoothing
        model = Model(scale, mix, smoothing, (ExactPart(anchors, rough * smoothing, rough**2),))
    elif folds and (share := _exact_share(order, rows, folds, shares, scale)):
        anchors = _anchors(order, pooled, scale, guess, TRUST)
        model = Model(scale, mix, 1 - share, (ExactPart(anchors, share, 0.0),))
    return model, model.at_own_points(guess)


def _balancing_odds(pooled: Sample, guess: Array) -> float:
    """Return the factor on the odds that gives the guesses the labels' mean."""
    from scipy.optimize import brentq

    mean = pooled.mean(pooled.y)

    def excess(shift: float) -> float:
        return pooled.mean(with_odds(guess, np.exp(shift))) - mean

    if not excess(-LONGEST_SHIFT) < 0 < excess(LONGEST_SHIFT):  # the weights are too lopsided
        return 1.0
    return float(np.exp(brentq(excess, -LONGEST_SHIFT, LONGEST_SHIFT)))


def _exact_fit_may_pay(order: RowOrder, rows: Sample) -> bool:
    if order.is_plain and len(order.factors) == 1:
        return True
    is_repetitive = len(rows) >= ENTRIES_PER_ANCHOR * len(order)
    is_narrow = order.is_plain and len(order.factors) <= FEW_COLUMNS
    return len(order) <= MOST_ANCHORS and (is_repetitive or is_narrow) and order.is_embedded


def _anchors(
    order: RowOrder, pooled: Sample, scale: LabelScale, guess: Array, trust: float
) -> Anchors:
    """Fit exactly, to labels moved toward a guess that is given at each distinct point."""
    labels = trust * pooled.y + (1 - trust) * guess[pooled.point]
    return Anchors(order, scale.clip(isotonic_on_rows(order, replace(pooled, y=labels))))


def _exact_share(
    order: RowOrder, rows: Sample, folds: list[Fold], shares: Array, scale: LabelScale
) -> float:
    """Return the share of the exact fit that suits the held-out rows. It may be zero."""
    if not _exact_fit_may_pay(order, rows):
        return 0.0
    by_fold = []
    for training, held_out, guides in folds:
        guess = scale.clip(mix_of([guides], shares).at(order.points))
        seen = RowOrder(order.points[np.unique(training.point)], order.factors)
        anchors = _anchors(seen, training, scale, guess, TRUST)
        held_guess = guess[held_out.point]
        by_fold.append([held_guess, anchors.fillings(order.points[held_out.point], held_guess)[0]])
    held_out = Sample.joined([fold.held_out for fold in folds])
    predictions = np.hstack(by_fold)
    blend = best_shares(held_out, predictions, EXACT_PRIOR)
    before, after = held_out.risk(predictions[0]), held_out.risk(blend @ predictions)
    return float(blend[1]) if after < (1 - LEAST_EXACT_GAIN) * before else 0.0


def _line(order: RowOrder, pooled: Sample, scale: LabelScale) -> Array:
    """Return a line in the ranks that has the exact fit's mean, as steep as its range allows."""
    exact = scale.clip(isotonic_on_rows(order, pooled))
    ranks = np.linspace(0, 1, len(exact))
    mean, centre = pooled.mean(exact[pooled.point]), pooled.mean(ranks[pooled.point])
    if not 0 < centre < 1:
        return exact
    slope = max(min((mean - exact[0]) / centre, (exact[-1] - mean) / (1 - centre)), 0)
    return mean + slope * (ranks - centre)
