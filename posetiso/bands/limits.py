"""From lower limits on both sides to the two functions of a band, and where they cross."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.checks import Bounds
from ..order.domains.base import Domain
from ..order.functions import Binned, Function, Listed
from .family import Family
from .sides import MAX_TABLE, Claims, Side, side_of

#: Given a side and the error that it may spend, yields families and a limit for each set.
Evidence = Callable[[Side, float], Iterable[tuple[Family, Array]]]


class Limits(NamedTuple):
    """What a fit needs to carry a band."""

    lower: Function
    upper: Function
    confidence: float
    #: The codes at which ``lower`` exceeds ``upper``; on a large grid, a lowest few.
    crossed: Array


def both_sides(domain: Domain, evidence: Evidence, bounds: Bounds, confidence: float) -> Limits:
    """Return the lower and the upper limits, each of which errs with half the allowed chance."""
    error = (1 - confidence) / 2
    lower = _one_side(side_of(domain, dual=False), evidence, error, bounds)
    upper = _one_side(side_of(domain, dual=True), evidence, error, bounds)
    return Limits(lower, upper, confidence, _crossed(domain, lower, upper))


def _one_side(side: Side, evidence: Evidence, error: float, bounds: Bounds) -> Function:
    claims = [_records(family, limits) for family, limits in evidence(side, error)]
    if not any(len(claim.limits) for claim in claims):
        return _constant(side.domain, bounds[side.dual])
    anchors = np.concatenate([claim.anchors for claim in claims])
    limits = np.concatenate([claim.limits for claim in claims])
    return side.function(Claims(anchors, limits), bounds)


def _records(family: Family, limits: Array) -> Claims:
    """Keep each set whose limit is the highest of all the sets at or below its anchor."""
    kept = (limits > 0) & (limits == family.best(limits)[family.anchor])
    return Claims(family.anchors[family.anchor[kept]], limits[kept])


def _constant(domain: Domain, value: float) -> Function:
    if domain.is_product and domain.size > MAX_TABLE:
        return Binned.constant(domain, value)
    return Listed(np.full(domain.size, value))


def _crossed(domain: Domain, lower: Function, upper: Function) -> Array:
    """Find crossings. If the limits cross anywhere, they do where the lower one last rose."""
    codes = lower.minimal_codes(domain)
    return codes[lower.at(domain, codes) > upper.at(domain, codes)]
