"""The band of a private fit. It reads only what was released, so it costs no epsilon."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._support.arrays import Array
from .._support.checks import Bounds
from ..data.counted import UNIT
from ..order.domains.base import Domain
from .boxes import MOST_BOXES
from .family import Family
from .limits import Limits, both_sides
from .noisy import NoisySums, for_any_noise, laplace_margin
from .releases import SCALE_ROUNDING, Release
from .sides import Side

#: The share of a set's error that bounds its hidden count, which matters much less than its sums.
COUNT_SHARE = 1 / 8


def private_band(
    domain: Domain, releases: Sequence[Release], bounds: Bounds, confidence: float
) -> Limits:
    """Return the band that the releases support together. With none, it spans the bounds."""

    def evidence(side: Side, error: float) -> Iterator[tuple[Family, Array]]:
        for release in releases:
            share = 1 / (len(releases) * release.choices)
            for family in _families(side, release):
                level = _levels(family, release, error * share)
                yield family, _limits(family, release, level, side.dual)

    return both_sides(domain, evidence, bounds, confidence)


def _families(side: Side, release: Release) -> list[Family]:
    """Return unions of cells, each with its noisy total of the labels and its noisy count."""
    knots = _knots(release, side.dual)
    sums = np.column_stack([release.sums @ knots, release.sums.sum(axis=1)])
    if release.cell is not None:
        assert release.candidates is None, "only products of bins have a fixed family"
        return side.of_cells(release.cell, sums)
    assert release.edges is not None
    return side.of_bins(release.edges, sums, only_boxes=release.candidates is not None)


def _knots(release: Release, dual: bool) -> Array:
    """An upper limit for ``y`` comes from a lower one for ``1 - y``, in the dual order."""
    knots = np.asarray(release.knots, float)
    return 1 - knots if dual else knots


def _levels(family: Family, release: Release, error: float) -> Array:
    """Return each set's level, by a union bound over all sets that the labels could have led to."""
    if release.candidates is None:
        return family.levels(error)
    possible = _boxes_among(release.candidates)
    if release.rows is not None:
        # Few boxes differ in their rows, but each one in use still has its own noise.
        distinct = _boxes_among([min(places, release.rows + 1) for places in release.candidates])
        possible = min(possible, distinct * MOST_BOXES)
    return np.full(len(family.size), math.log(possible) - math.log(error))


def _boxes_among(places: Sequence[int]) -> int:
    return math.prod(math.comb(int(count) + 1, 2) for count in places)


def _limits(family: Family, release: Release, level: Array, dual: bool) -> Array:
    """Return a lower limit for each set, with the bounds taken as [0, 1]."""
    # Counted in independent units, every sum is like one of labels in [0, 1].
    total, count = family.sums.T / release.unit_weight
    scale = release.scale * SCALE_ROUNDING / release.unit_weight
    cells, knots = family.size, _knots(release, dual)
    margin = laplace_margin(cells * len(knots), scale, level - math.log(COUNT_SHARE))

    usable = np.flatnonzero((total > 0) & (count > 0))
    sums = NoisySums(
        total[usable], count[usable], (count + margin)[usable], cells[usable], scale, knots
    )
    limits = np.zeros(len(count))
    limits[usable] = sums.limit(for_any_noise(level[usable] - math.log(1 - COUNT_SHARE)))
    return limits - 1 / UNIT  # labels were rounded to multiples of this
