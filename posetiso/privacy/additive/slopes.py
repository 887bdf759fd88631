"""The first fit: a straight term for every column at once.

One release of a gradient serves all columns, with far less noise than a release for each. Columns
repeat each other, so it takes a few steps. How the gradient changed over the earlier steps shows
their correlations, as in a quasi-Newton method (Hennig, 2015, gives the Bayesian reading).
"""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...losses import Squared
from ..core import Feature
from .link import Link
from .model import TermModel, by_bins

#: Slopes get all that is left up to this much information for each column. Beyond it their share
#: falls as a square root, since straight terms are then not enough.
AMPLE = 130
#: Less than this is not worth leaving for boosting, if every column gets a slope.
LEAST_REST = 600
#: Otherwise it gets this much, or at least this share, since another column may matter most.
ONE_ROUND, ONE_ROUND_SHARE = 250, 0.3
#: A gradient's noise grows with the number of columns, and each slope adds its own. So a fit can
#: afford the cube root of this many times its information.
AFFORDED = 2.5
#: Where columns are too many, each choice of one gets this much, and all of them this share.
SCREENING, SCREENING_SHARE = 90, 0.2
#: The share for finding where the rows lie along each column.
WEIGHING_SHARE = 0.22
#: A column is weighed again, up to so many times in all, while one bin hides this share of rows.
WEIGHINGS, UNRESOLVED = 3, 0.6
STEPS = 5
#: A gradient is taken along directions clipped here, since its noise grows with their reach.
FEATURE_REACH = 0.6
#: A feature's covariance with its direction is taken to be at least this, as it divides the noise.
LEAST_GAIN = 0.05
#: The usual size of a correlation between two columns, and of a slope in spreads of the labels.
CORRELATION, SLOPE = 0.3, 0.25
#: The prior odds that some column matters. Odds of 3 would lose more of a weak signal.
SIGNAL_ODDS = 10
#: The least curvature that is believed. To shorten a step, this many times the noise is added.
LEAST_CURVATURE, DAMPING = 0.2, 2


def fit_slopes(model: TermModel, reserve: float) -> None:
    """Give straight terms to the columns that can have one. Leave at least a share unspent."""
    model.set_window(model.window_for_terms(Squared()))
    axes = _affordable(model, [axis for axis in model.axes if model.terms[axis].has_direction])
    model.set_link(Link.straight(model.link.values[0]))
    if not axes:
        return
    rest = model.left * (1 - math.sqrt(AMPLE * len(axes) / model.information))
    if len(axes) < len(model.axes):
        rest = max(rest, min(ONE_ROUND, ONE_ROUND_SHARE * model.left))
    elif rest < LEAST_REST:
        rest = 0
    rest = max(rest, reserve * model.left)
    _weigh(model, axes, WEIGHING_SHARE * (model.left - rest) / len(axes))
    _descend(model, axes, rest)


def _affordable(model: TermModel, axes: list[int]) -> list[int]:
    """Return all these axes if the fit can afford them, and otherwise some that stand out."""
    most = (AFFORDED * model.information) ** (1 / 3)
    if len(axes) <= most:
        return axes
    information = SCREENING_SHARE * model.information
    count = max(int(min(information / SCREENING, most / 2)), 1)
    left, chosen = list(axes), []
    for _ in range(count):
        binnings = [by_bins(axis, model.terms[axis].coarse_bins()) for axis in left]
        epsilon = model.epsilon_for(information / count)
        chosen.append(left.pop(model.residuals.choose(binnings, np.zeros(len(left)), epsilon)))
    return chosen


def _weigh(model: TermModel, axes: list[int], information: float) -> None:
    variance = 2 * model.noise_scale(information) ** 2
    for _ in range(WEIGHINGS):
        for axis in axes:
            bins = model.terms[axis].new_bins(information)
            noisy = model.residuals.weights(by_bins(axis, bins), model.epsilon_for(information))
            model.terms[axis].weigh(bins, noisy, variance, model.rows.count)
        axes = [axis for axis in axes if model.terms[axis].unresolved() > UNRESOLVED]


def _descend(model: TermModel, axes: list[int], rest: float) -> None:
    """Fit a slope for each axis, and last a shift of all rows, in spreads of the labels."""
    terms = [model.terms[axis] for axis in axes]
    directions = [term.direction() for term in terms]
    features = [Feature(axis, _clipped(each)) for axis, each in zip(axes, directions, strict=True)]
    gains = [
        term.moments(feature.values * direction)[0]
        for term, feature, direction in zip(terms, features, directions, strict=True)
    ]
    features.append(Feature(axes[0], np.ones(len(directions[0]))))
    is_rising = np.array([term.is_ordered for term in terms] + [False])

    middle, spread, count = (
        float(model.link.at(np.zeros(1))[0]),
        model.window.spread,
        model.rows.count,
    )
    unit = 1 / (spread * count * np.maximum([*gains, 1], LEAST_GAIN))
    slopes, history = np.zeros(len(features)), []
    for steps_left in range(STEPS, 0, -1):
        epsilon = model.epsilon_for((model.left - rest) / steps_left)
        evidence = model.window.evidence(model.residuals.gradient(features, epsilon))
        variance = evidence.noise_variance * unit**2 + 1 / count
        history.append(Gradient(slopes, evidence.total * unit, variance))
        slopes, score_variance = next_slopes(history, is_rising)
        if steps_left == 1:
            chance = chance_of_signal(history)
            slopes, score_variance = chance * slopes, chance**2 * score_variance
        for axis, direction, slope in zip(axes, directions, slopes[:-1], strict=True):
            model.set_term(axis, spread * slope * direction)
        model.set_link(Link.straight(middle + spread * slopes[-1]))
    model.score_variance = score_variance * spread**2


def _clipped(direction: Array) -> Array:
    values = np.clip(direction, -FEATURE_REACH, FEATURE_REACH)
    return values / (np.abs(values).max() or 1)


class Gradient(NamedTuple):
    """The covariance of each standardised direction with the residuals of some slopes."""

    slopes: Array
    values: Array
    variance: Array


def next_slopes(history: list[Gradient], is_rising: Array) -> tuple[Array, float]:
    """Return the slopes that these gradients call for, and the variance of the score they give."""
    from scipy.optimize import lsq_linear

    tried, gradients, variances = map(np.array, zip(*history, strict=True))
    last = tried[-1]
    gradient, curvature = _quadratic(tried, gradients, variances)
    target = _shrunken(gradient + curvature @ last, curvature, 1 / (1 / variances).sum(axis=0))
    damped = curvature + DAMPING * math.sqrt(variances.mean()) * np.eye(len(last))
    slopes = last + np.linalg.solve(damped, curvature @ (target - last))

    # Move to the nearest slopes that respect the orders.
    root, least = np.linalg.cholesky(curvature).T, np.where(is_rising, 0, -np.inf)
    slopes = np.maximum(lsq_linear(root, root @ slopes, (least, np.inf), method="bvls").x, least)
    return slopes, float(slopes[:-1] @ curvature[:-1, :-1] @ slopes[:-1])


def chance_of_signal(history: list[Gradient]) -> float:
    """Return the posterior probability that the columns say anything about the labels.

    Scaling the slopes by it averages them with a constant fit (Bayesian model averaging).
    """
    from scipy.special import expit

    tried, gradients, variances = map(np.array, zip(*history, strict=True))
    evidence = _log_evidence(tried, gradients, variances, SLOPE)
    evidence_of_none = _log_evidence(tried, gradients, variances, 0)
    return float(expit(evidence - evidence_of_none + math.log(SIGNAL_ODDS)))


def _log_evidence(tried: Array, gradients: Array, variances: Array, size: float) -> float:
    """Return the log-density of the gradients, but for a constant, if slopes have this size."""
    steps, columns = tried.shape
    prior = np.diag([size**2] * (columns - 1) + [SLOPE**2])  # a shift may be needed in any case
    covariance = _through_correlations(tried) + np.tile(prior, (steps, steps))
    covariance += np.diag(variances.ravel())
    observed = (gradients + tried).ravel()
    distance = observed @ np.linalg.solve(covariance, observed)
    return float(-(distance + np.linalg.slogdet(covariance)[1]) / 2)


def _through_correlations(tried: Array) -> Array:
    """Return the covariance that unknown correlations give the gradients at these slopes."""
    steps, size = tried.shape
    through_e = np.einsum("st,ij->sitj", tried @ tried.T, np.eye(size))
    through_e += np.einsum("sj,ti->sitj", tried, tried)
    return CORRELATION**2 * through_e.reshape(steps * size, -1)


def _quadratic(tried: Array, gradients: Array, variances: Array) -> tuple[Array, Array]:
    """Estimate the gradient at the last slopes, and the matrix of correlations.

    The gradient at slopes ``s`` is ``b - (I + E) s``. Both ``b`` and the symmetric ``E`` are given
    independent Gaussian entries, so their posterior mean solves one linear system.
    """
    steps, size = tried.shape
    identity = np.eye(size)
    covariance = _through_correlations(tried)
    covariance += np.tile(identity, (steps, steps)) + np.diag(variances.ravel())
    weights = np.linalg.solve(covariance, (gradients + tried).ravel()).reshape(steps, size)
    curvature = identity - CORRELATION**2 * (weights.T @ tried + tried.T @ weights)
    gradient = weights.sum(axis=0) - curvature @ tried[-1]
    eigenvalues, basis = np.linalg.eigh(curvature)
    return gradient, (basis * np.maximum(eigenvalues, LEAST_CURVATURE)) @ basis.T


def _shrunken(covariances: Array, curvature: Array, variance: Array) -> Array:
    """Solve ``curvature @ slopes = covariances`` under a prior that is fitted to the answer.

    Each slope's prior variance is half its own and half common to all (empirical Bayes, by EM).
    """
    weighted, prior = curvature / variance, np.full(len(variance), SLOPE**2)
    for _ in range(4):
        posterior = np.linalg.inv(weighted @ curvature + np.diag(1 / prior))
        slopes = posterior @ weighted @ covariances
        own = slopes**2 + np.diag(posterior)
        prior = (own + own[:-1].mean()) / 2
    return slopes
