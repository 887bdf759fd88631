"""Means on a graph, or at points: label sums at every element, around a guess from pooled ones.

Released: where rows are scarce, sums over groups of elements; then the sums at every element.

Groups see a trend that no single element can show, but they may join elements that have nothing in
common. So they only ever give a guess, which an element's own sums overrule if they can.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, inverse_permutation
from ...bands.releases import Release
from ...order.algorithms.dag import Dag
from ..core import LabelSums, PrivateRows
from ..estimate.counts import positive
from ..estimate.denoise import Estimate, denoise
from .plan import SHARE_STEPS, Portion

#: The share of epsilon for the runs of each layout.
RUN_SHARE = 0.1
#: At this much information for each element, groups get half of their share. At ``PLENTY`` times
#: as much they get none: the elements' own sums, added up, are as good.
SCARCE, PLENTY = 5, 4
#: If rows lie evenly, at less information for each element than this, no element's own sums will
#: show anything. Then each layout gets a second, finer release, with this share.
THIN, THIN_SHARE = 1, 0.3
#: Rows lie evenly if the counts of neighbouring runs vary less than this many times chance.
LUMPY = 2
#: A release has its information to this power of runs. More have less bias, and more noise in all.
RUN_POWER = 0.6
#: An element is heavy if its count exceeds what noise is likely to reach by this many scales, and
#: is this many times the mean.
STANDS_ALONE, HEAVY = 4, 5


class ElementRelease(NamedTuple):
    """A release at every element, what it shows, and all releases as a band takes them."""

    sums: LabelSums
    estimate: Estimate
    releases: list[Release]


def scarcity(size: int, available: float) -> float:
    """Return the part of their full share that groups get: 1 if rows are few, and 0 if many."""
    plenty = available / size / SCARCE
    return 1 / (1 + plenty**2) if plenty < PLENTY else 0


def least_share_on_graph(size: int, information: float) -> float:
    """Return the least share of epsilon that is left for the elements' own sums."""
    per_layout = RUN_SHARE * scarcity(size, information) + THIN_SHARE * (information < THIN * size)
    return 1 - 2 * (per_layout + 2 / SHARE_STEPS)


def release_on_graph(rows: PrivateRows, dag: Dag, portion: Portion) -> ElementRelease:
    """Spend a portion on the label sums at each node, and on runs of nodes if rows are scarce."""
    share = RUN_SHARE * scarcity(dag.size, portion.information)
    return release_along(rows, portion, _layouts(dag), share)


class _Runs(NamedTuple):
    #: The run of each element.
    run: Array
    sums: LabelSums | None


def release_along(
    rows: PrivateRows, portion: Portion, layouts: list[Array], share: float
) -> ElementRelease:
    size = rows.domain.size

    def release(position: Array, part: Portion) -> _Runs:
        count = min(math.ceil(part.information**RUN_POWER), size)
        run = position * count // size
        return _Runs(run, rows.recoded(run[:, None]).label_sums(part.epsilon) if share else None)

    kept = rows.remaining - portion.epsilon
    groups = [release(position, portion.part(share or RUN_SHARE)) for position in layouts]
    may_be_thin = share > 0 and portion.information < THIN * size
    if may_be_thin and not any(_is_lumpy(each.sums) for each in groups if each.sums):
        groups += [release(position, portion.part(THIN_SHARE)) for position in layouts]
    own = rows.label_sums(rows.remaining - kept)

    # An element with many rows says nothing of its run's others, so it is taken out of the guess.
    count, (_, knots) = own.sums.sum(axis=1), own.sums.shape
    is_heavy = count > own.scale * (math.log(size) + STANDS_ALONE) * math.sqrt(knots / 2)
    is_heavy &= count > HEAVY * rows.count / size
    guess, light_rows = None, max(round(rows.count - count[is_heavy].sum()), 1)
    for each in groups:
        guess = _guess_from_runs(_light_sums(each, own, is_heavy), each.run, guess, light_rows)
    assert guess is not None

    walk, order = layouts[-1], inverse_permutation(layouts[-1])
    along = own._replace(sums=own.sums[order])
    start = Estimate(guess.mean[order], np.where(is_heavy, count, guess.weight)[order])
    mean, count = denoise(along, rows.count, guess=start, widest=size / (groups[-1].run.max() + 1))
    releases = [for_band(each.sums, each.run) for each in groups if each.sums]
    releases.append(for_band(own, np.arange(size)))
    plans = 2 if may_be_thin else 1
    return ElementRelease(
        own, Estimate(mean[walk], count[walk]), [replace(r, choices=plans) for r in releases]
    )


def for_band(sums: LabelSums, cell: Array) -> Release:
    return Release(sums.sums, sums.scale, cell=cell, knots=sums.knots)


def _is_lumpy(runs: LabelSums) -> bool:
    count = runs.sums.sum(axis=1)
    by_chance = abs(count.mean()) + 2 * runs.scale**2 * len(runs.knots)
    return len(count) > 1 and np.mean(np.diff(count) ** 2) / 2 > LUMPY * by_chance


def _light_sums(runs: _Runs, own: LabelSums, is_heavy: Array) -> LabelSums:
    """Return each run's sums without its heavy elements, from all that was released of them."""
    count = runs.run.max() + 1

    def added(chosen: Array) -> Array:
        return np.column_stack([np.bincount(runs.run, mass * chosen, count) for mass in own.sums.T])

    from_own = LabelSums(added(~is_heavy), own.scale * math.sqrt(len(is_heavy) / count), own.knots)
    if runs.sums is None:
        return from_own
    return _combined(from_own, runs.sums._replace(sums=runs.sums.sums - added(is_heavy)))


def positions_by(key: Array) -> Array:
    return inverse_permutation(np.argsort(key, kind="stable"))


def _layouts(dag: Dag) -> list[Array]:
    """Place the elements on a line by height, and then with chains and branches kept together."""
    # A walk from the side with fewer extreme elements follows a tree down from its root.
    fans_up = np.count_nonzero(dag.level == 0) <= np.count_nonzero(dag.dual.level == 0)
    walk = inverse_permutation(dag.order if fans_up else dag.dual.order[::-1])
    return [positions_by((dag.level - dag.dual.level) * dag.size + walk), walk]


def _combined(first: LabelSums, second: LabelSums) -> LabelSums:
    """Average two releases of the same sums, each by its precision."""
    precision = first.scale**-2 + second.scale**-2
    sums = (first.sums / first.scale**2 + second.sums / second.scale**2) / precision
    return LabelSums(sums, precision**-0.5, first.knots)


def _guess_from_runs(sums: LabelSums, run: Array, earlier: Estimate | None, rows: int) -> Estimate:
    """Correct each element's guess by what its run shows."""
    if earlier is None:
        mean, count = denoise(sums, rows)
        return Estimate(mean[run], positive(count / np.bincount(run))[run])
    expected = np.bincount(run, earlier.weight)
    start = Estimate(np.bincount(run, earlier.weight * earlier.mean) / expected, expected)
    mean, count = denoise(sums, rows, guess=start)
    shift, factor = mean - start.mean, count / expected
    return Estimate(earlier.mean + shift[run], positive(earlier.weight * factor[run]))
