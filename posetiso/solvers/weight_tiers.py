"""Weights of any span: the heaviest elements are settled first, and then box in the others."""

from collections.abc import Callable

import numpy as np

from .._support.arrays import Array
from ..order.domains.base import Domain
from .partition import Box, Entries

#: Weights within this factor of each other share one pass without drowning each other's digits.
WEIGHT_SPAN = 2.0**20


def is_wide(weight: Array) -> bool:
    """Say whether positive weights are too uneven for one pass."""
    return bool(weight.max() / WEIGHT_SPAN > weight.min())


def by_tiers(domain: Domain, entries: Entries, one_pass: Callable[[Entries, Box], Array]) -> Array:
    """Call ``one_pass`` on ever lighter entries, within the limits that the heavier ones set."""
    if not is_wide(entries.weight):
        return one_pass(entries, None)
    below, above = np.full(domain.size, -np.inf), np.full(domain.size, np.inf)
    box: Box = None
    while len(entries.y):
        mass = np.bincount(entries.element, entries.weight, domain.size)
        entries = entries._replace(weight=entries.weight / mass.max())
        values = one_pass(entries, box)
        if box:
            values = np.clip(values, *box)
        heavy = (mass > 0) & (mass >= mass.max() / WEIGHT_SPAN)
        below[heavy] = above[heavy] = values[heavy]
        box = domain.max_below(below), domain.min_above(above)
        entries = entries.take(~heavy[entries.element])
    settled = np.isfinite(below)
    return np.where(settled, below, values)
