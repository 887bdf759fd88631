"""Exact fits, within [0, 1], to estimated means and weights."""

import math
from dataclasses import replace

import numpy as np

from ..._support.arrays import Array
from ..._support.checks import Bounds
from ...data.entries import Weighted, weighted
from ...losses import AnyLoss, Squared
from ...order.domains.base import Domain
from ...order.functions import Binned, Function
from ...shapes import Lipschitz, Shape
from ...solvers.exact import fit_exact
from ...solvers.shaped.fitting import MAX_WEIGHT_SPAN, fit_shaped
from ...solvers.weight_tiers import WEIGHT_SPAN


def exact_values(domain: Domain, mean: Array, weight: Array, quick: bool = False) -> Array:
    """Return the isotonic regression of the elements that have weight, and fill in the others.

    ``quick`` raises the lightest weights, so that the solver needs only one pass.
    """
    mean, weight = mean.ravel(), weight.ravel()
    if not weight.any():
        return np.full(domain.size, 0.5)
    kept = np.flatnonzero(weight)
    weight = np.maximum(weight, 2 * weight.max() / WEIGHT_SPAN) if quick else weight
    codes = None if len(kept) == domain.size else domain.unravel(kept)
    data = Weighted(codes, mean[kept], weight[kept])
    return fit_exact(domain, data, Squared(), (0, 1)).everywhere(domain)


def unit_shape(shape: Shape, bounds: Bounds) -> Shape:
    """Return the same shape for values mapped from the bounds to [0, 1]."""
    if not isinstance(shape, Lipschitz):
        return shape
    rise = shape.c / (bounds[1] - bounds[0])
    return replace(shape, c=min(max(rise, math.ulp(0)), 1))


def shaped_function(
    size: int, at: Array, y: Array, weight: Array, loss: AnyLoss, shape: Shape
) -> Function:
    """Fit a shape to weighted labels at some elements of a line."""
    if not weight.any():
        return Binned([np.zeros(1, np.int64)], np.array([0.5]))
    data = weighted(at[:, None], y, weight, loss.pools)
    lightest = 2 * data.weights().max() / MAX_WEIGHT_SPAN
    data = data._replace(weight=np.maximum(data.weights(), lightest))
    return fit_shaped(size, data, loss, (0, 1), shape)
