"""One fit for each row of a table, in place, a few rows at a time on each core."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._support import progress
from .._support.arrays import Array, midpoint, offsets
from .._support.checks import Bounds
from .._support.threads import cores, share_out
from ..data.entries import tame_weights, weighted
from ..losses import AnyLoss, Distance, Kinked, Smooth
from ..order.algorithms.dag import Dag
from ..order.domains.base import Domain
from .conditioning import survey_rows
from .cuts import graphs
from .cuts.cutters import cutter_for, lay_out, layout_of, plane_shape
from .cuts.graphs import Layout
from .cuts.recursion import SQUARED
from .exact import fit_exact
from .partition import Entries, by_best_constants
from .weight_tiers import WEIGHT_SPAN

#: A task takes about this many values. That bounds its memory, and dwarfs its calls from Python.
CHUNK = 2**15
#: Beyond these sizes, a call from Python for each row costs less than working through the edges.
LARGE_PLANE, LARGE_CLOUD = 200, 4000


class Task(NamedTuple):
    """What all rows share. Column ``k`` of a table holds the element ``codes[k]``."""

    domain: Domain
    codes: Array
    loss: AnyLoss
    bounds: Bounds


def project(task: Task, table: Array, weights: Array) -> None:
    """Replace each row by its fit. ``weights`` has one row for all, or one for each."""
    weights = np.broadcast_to(weights, table.shape)
    few_and_large = len(table) < cores() and task.domain.size >= graphs.SHARED_SIZE
    together = _suits_edges(task) and not few_and_large
    step = max(CHUNK // (task.domain.size if together else table.shape[1]), 1)
    if not isinstance(task.loss, Distance):  # a loss in Python is slow, so show each row's progress
        step = 1
    fit = (
        partial(_fit_chunk, task, layout_of(task.domain))
        if together
        else partial(_fit_singly, task)
    )

    def run(first: int) -> list[int]:
        rows = slice(first, first + step)
        fit(table[rows], weights[rows])
        return []

    firsts = range(0, len(table), step)
    # A large row keeps the cores busy by itself, and a user's loss may not be safe in threads.
    in_turn = len(firsts) == 1 or few_and_large or not isinstance(task.loss, Distance)
    for done, _ in enumerate(map(run, firsts) if in_turn else share_out(run, firsts), 1):
        progress.advance(f"{min(done * step, len(table)):,} of {len(table):,} rows")


def _suits_edges(task: Task) -> bool:
    """Say whether many rows are best fitted in one call, on the domain's edges."""
    if not isinstance(task.loss, Distance):  # each row has its own grid of values
        return False
    if plane_shape(task.domain):
        return task.domain.size <= (LARGE_PLANE if _is_compiled(task.loss) else LARGE_CLOUD)
    is_sparse_grid = len(task.domain.shape) > 1 and len(task.codes) < task.domain.size
    is_cloud = task.domain.cloud is not None or is_sparse_grid
    return not is_cloud or task.domain.size <= LARGE_CLOUD


def _is_compiled(loss: AnyLoss) -> bool:
    return loss.is_squared or isinstance(loss, Kinked)


def _fit_singly(task: Task, table: Array, weights: Array) -> None:
    for row, weight in zip(table, weights, strict=True):
        data = weighted(task.codes, row, tame_weights(weight), task.loss.pools)
        row[:] = fit_exact(task.domain, data, task.loss, task.bounds).at(task.domain, task.codes)


def _fit_chunk(task: Task, layout: Layout, table: Array, weights: Array) -> None:
    """Fit the rows together, but for those whose weights or scale need care of their own."""
    plain_copies = np.array(table, order="C"), np.array(weights, order="C")
    offset, heaviest, is_odd = survey_rows(*plain_copies, WEIGHT_SPAN)
    if is_odd.any():
        odd, rest = table[is_odd], table[~is_odd]
        _fit_singly(task, odd, weights[is_odd])
        if len(rest):
            _fit_chunk(task, layout, rest, weights[~is_odd])
        table[is_odd], table[~is_odd] = odd, rest
        return

    # From here on there is a column for each element, and each row's heaviest weight is near 1.
    domain, index, loss = task.domain, task.domain.index(task.codes), task.loss
    y, weight = np.zeros((2, len(table), domain.size))
    has_data = weights > 0
    y[:, index] = np.where(has_data, table, 0)
    weight[:, index] = np.ldexp(weights, -np.frexp(heaviest)[1])
    if isinstance(loss, Kinked):
        fitted = _kinked(layout, y, weight, loss)
    else:
        assert isinstance(loss, Smooth)
        y = np.where(weight > 0, y - offset, 0)
        if loss.is_squared:
            fitted = graphs.fit_each(layout, y, weight, SQUARED) + offset
        else:
            fitted = _on_copies(domain.dag, y, weight, loss) + offset
    fitted = np.clip(fitted, *task.bounds)
    if not has_data.all():
        fitted = _filled(domain.dag, fitted, weight > 0)
    table[:] = fitted[:, index]


def _kinked(layout: Layout, y: Array, weight: Array, loss: Kinked) -> Array:
    """Fit each row's ranks, and look up their labels."""
    order = np.argsort(y, axis=1)
    ordered = np.take_along_axis(y, order, axis=1)
    ordered_ranks = np.zeros(y.shape, np.int64)
    np.cumsum(ordered[:, 1:] > ordered[:, :-1], axis=1, out=ordered_ranks[:, 1:])
    ranks, levels = np.empty((2, *y.shape))
    np.put_along_axis(ranks, order, ordered_ranks, axis=1)
    np.put_along_axis(levels, ordered_ranks, ordered, axis=1)
    fitted = graphs.fit_each(layout, ranks, weight, loss.prices)
    return np.take_along_axis(levels, fitted.astype(np.int64), axis=1)


def _on_copies(dag: Dag, y: Array, weight: Array, loss: Smooth) -> Array:
    """Fit rows in shared rounds: disjoint copies of the poset are just more blocks."""
    cutter = cutter_for(lay_out(dag.copies(len(y))))
    with_data = np.flatnonzero(weight)
    entries = Entries(with_data, y.ravel()[with_data], weight.ravel()[with_data])
    members = cutter.order[np.argsort(cutter.order // dag.size, kind="stable")]
    apart = members, offsets(np.full(len(y), dag.size))
    return by_best_constants(cutter, entries, loss, apart).reshape(y.shape)


def _filled(dag: Dag, fitted: Array, has_data: Array) -> Array:
    """Give each element without data the midpoint of the fitted values below and above it."""
    least = fitted.min(axis=1, keepdims=True, where=has_data, initial=np.inf)
    most = fitted.max(axis=1, keepdims=True, where=has_data, initial=-np.inf)
    copies = dag.copies(len(fitted))
    below = copies.max_below(np.where(has_data, fitted, least).ravel())
    above = copies.min_above(np.where(has_data, fitted, most).ravel())
    return midpoint(below, above).reshape(fitted.shape)
