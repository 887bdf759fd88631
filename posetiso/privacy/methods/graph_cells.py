"""Means on a graph: label sums at every node, around a guess from pooled ones.

Released: where rows are scarce, sums over runs of nodes; then the sums at every node.

A *layout* puts the nodes on a line, and a run is an interval of it. Runs show a trend that no
single node can, but they may join nodes that have nothing in common. So they only ever give a
guess, which a node's own sums overrule if they can.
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

#: The share of epsilon for the runs of each layout. It is small, since a run holds many rows.
RUN_SHARE = 0.1
#: At this much information for each element, runs get half of their share. At ``PLENTY`` times
#: as much they get none: the elements' own sums, added up, are as good.
SCARCE, PLENTY = 5, 4
#: If rows lie evenly, at less information for each element than this, no element's own sums will
#: show anything. Then each layout gets a second, finer release, with this share.
THIN, THIN_SHARE = 1, 0.3
#: Rows lie evenly if the counts of neighbouring runs vary less than this many times chance. If not,
#: a few elements hold most rows, and their own sums need the epsilon.
LUMPY = 2
#: A release has ``information ** RUN_POWER`` runs. More have less bias, and more noise in all.
RUN_POWER = 0.6


class ElementRelease(NamedTuple):
    """The sums at every element, the means estimated from them, and all that a band may use."""

    sums: LabelSums
    estimate: Estimate
    releases: list[Release]


def scarcity(size: int, information: float) -> float:
    """Return the part of their full share that runs get: 1 if rows are few, and 0 if many."""
    plenty = information / size / SCARCE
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
    """Spend ``share`` of a portion on the runs of each layout, and the rest on the elements.

    A layout gives each element's position on a line. With no share, the runs are only added up
    from their elements' sums.
    """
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

    guess = None
    for each in groups:
        guess = _guess_from_runs(_pooled(each, own), each.run, guess, rows.count)
    assert guess is not None

    walk, order = layouts[-1], inverse_permutation(layouts[-1])
    along = own._replace(sums=own.sums[order])
    start = Estimate(guess.mean[order], guess.weight[order])
    mean, count = denoise(along, rows.count, guess=start, widest=size / (groups[-1].run.max() + 1))
    releases = [for_band(each.sums, each.run) for each in groups if each.sums]
    releases.append(for_band(own, np.arange(size)))
    plans = 2 if may_be_thin else 1
    return ElementRelease(
        own, Estimate(mean[walk], count[walk]), [replace(r, choices=plans) for r in releases]
    )


def for_band(sums: LabelSums, cell: Array) -> Release:
    """Describe a release for a band, given the cell of each element."""
    return Release(sums.sums, sums.scale, cell=cell, knots=sums.knots)


def _is_lumpy(runs: LabelSums) -> bool:
    """Say whether the counts of neighbouring runs differ by more than chance and noise explain."""
    count = runs.sums.sum(axis=1)
    by_chance = abs(count.mean()) + 2 * runs.scale**2 * len(runs.knots)
    return len(count) > 1 and np.mean(np.diff(count) ** 2) / 2 > LUMPY * by_chance


def _pooled(runs: _Runs, own: LabelSums) -> LabelSums:
    """Add up the elements' sums by run, and average them with the run's own, by precision."""
    added = np.column_stack([np.bincount(runs.run, mass) for mass in own.sums.T])
    scale = own.scale * math.sqrt(len(runs.run) / len(added))
    if runs.sums is None:
        return LabelSums(added, scale, own.knots)
    precision = scale**-2 + runs.sums.scale**-2
    sums = (added / scale**2 + runs.sums.sums / runs.sums.scale**2) / precision
    return LabelSums(sums, precision**-0.5, own.knots)


def positions_by(key: Array) -> Array:
    """Return the layout that sorts the elements by a key."""
    return inverse_permutation(np.argsort(key, kind="stable"))


def _layouts(dag: Dag) -> list[Array]:
    """Return two layouts: by height, and by a walk that keeps chains and branches together."""
    # A walk from the side with fewer extreme elements follows a tree down from its root.
    fans_up = np.count_nonzero(dag.level == 0) <= np.count_nonzero(dag.dual.level == 0)
    walk = inverse_permutation(dag.order if fans_up else dag.dual.order[::-1])
    return [positions_by((dag.level - dag.dual.level) * dag.size + walk), walk]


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
