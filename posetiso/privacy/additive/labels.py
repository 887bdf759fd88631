"""Finding where the labels lie, and later how far the residuals reach."""

import math

import numpy as np

from ...data.counted import UNIT
from ..core import Binning
from .clipping import OCTAVES, ResidualLaw, Window, histogram_borders
from .link import Link
from .model import TermModel
from .posterior import plausible_weights

#: A look gets this many times the root of the fit's information, within these limits.
LOOK, LEAST_LOOK, MOST_LOOK_SHARE = 2.4, 120, 0.07
#: The most histograms that are spent on finding labels which fill little of their bounds.
MOST_LOOKS = 3
#: Labels are taken to lie at their bounds if those between count less than this many noise scales.
NONE_BETWEEN = 2.5
#: A constant under a loss other than the squared one is read from so many even bins.
CONSTANT_BINS = 16
#: One bin for all rows, and the window that clips no label's distance from the middle.
EVERYTHING, WHOLE_RANGE = Binning({}, np.empty(0)), Window(-0.5, 0.5, gain=1, spread=0.5)


def look_information(model: TermModel) -> float:
    wanted = max(LOOK * math.sqrt(model.information), LEAST_LOOK)
    return min(wanted, MOST_LOOK_SHARE * model.information)


def find_labels(model: TermModel) -> None:
    """Move a flat link to the labels, and learn how they are spread around it."""
    for_mean = look_information(model)
    has_events = False
    if model.loss.is_squared:
        has_events = _lie_at_bounds(model, for_mean / 3)
        for_mean *= 2 / 3
    model.set_link(Link.flat(0.5))
    model.set_window(WHOLE_RANGE)
    sums = model.residuals.signed_sums(EVERYTHING, model.epsilon_for(for_mean))
    model.set_link(Link.flat(0.5 + 0.5 * sums.signed_weight[0] / model.rows.count))
    if has_events:
        model.event_rate = float(model.link.values[0])
        return
    reach = 1.0
    for looks_left in reversed(range(MOST_LOOKS)):
        _look(model, reach, look_information(model))
        median = model.law.quantile(0.5)
        is_off_centre = abs(median) > 2 * model.law.typical
        is_unresolved = model.law.largest < reach * 2.0 ** (2 - OCTAVES)
        if not looks_left or not (is_off_centre or is_unresolved):
            return
        model.set_link(model.link.shifted(median))
        reach = min(2 * model.law.largest, 1)


def _lie_at_bounds(model: TermModel, information: float) -> bool:
    """The model still predicts zero, so its residuals are the labels."""
    cuts = np.array([1 / UNIT, 1])
    _, between, _ = model.residuals.histogram(cuts, model.epsilon_for(information))
    return bool(between < min(NONE_BETWEEN * model.noise_scale(information), model.rows.count / 3))


def look_again(model: TermModel, information: float) -> None:
    """Learn how the residuals are spread now. They reach little further than they did."""
    _look(model, min(4 * model.law.largest, 1), information)


def _look(model: TermModel, reach: float, information: float) -> None:
    borders = histogram_borders(reach)
    counts = model.residuals.histogram(borders[1:-1], model.epsilon_for(information))
    model.law = ResidualLaw.of_histogram(
        borders, counts, model.noise_scale(information), model.rows.count
    )


def fit_constant(model: TermModel) -> None:
    """Spend everything on one release, which does not lean on a noisy number of rows."""
    epsilon, variance = model.rows.remaining, 2 * model.noise_scale(model.left) ** 2
    borders = np.linspace(0, 1, CONSTANT_BINS + 1)
    if model.loss.is_squared:
        model.set_link(Link.flat(0.5))
        model.set_window(WHOLE_RANGE)
        weight, signed, _ = model.residuals.bin_sums(EVERYTHING, epsilon)
        assert weight is not None
        # A little is added to both sides, so that mere noise gives the middle.
        high, low = np.maximum(np.r_[weight + signed, weight - signed], 0) + math.sqrt(variance) / 4
        model.set_link(Link.flat(high / (high + low)))
        return
    counts = model.residuals.histogram(borders[1:-1], epsilon)
    weight = plausible_weights(counts, max(counts.sum(), 1), variance)
    model.law = ResidualLaw.of_bins(borders[:-1], borders[1:], weight)
    centre(model)


def centre(model: TermModel) -> None:
    """Shift the predictions from the mean to where the loss wants them, by the known law."""
    if not model.loss.is_squared:
        change = model.law.best_shift(model.window_for_link())
        model.set_link(model.link.shifted(change))
        model.law = model.law._replace(points=model.law.points - change)
