"""Compiled fits on forests and other DAGs: many rows on one core, or one row on all of them."""

import threading
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._support import progress
from ..._support.arrays import Array, run_starts
from ..._support.threads import share_out
from . import edges, trees
from .recursion import RowJob, Vector, Worklist, new_vector, new_worklist

Layout: TypeAlias = trees.TreeLayout | edges.GraphLayout

#: From this many elements on, one row's blocks are shared among the cores.
SHARED_SIZE = 30_000
#: The work is then cut into about this many tasks, or else tasks of the least size. More of them
#: balance the cores better, and each costs a call from Python.
TASKS, LEAST_TASK = 16, 8_000


class _WaitingBlocks(NamedTuple):
    """One thread's task: blocks as a worklist holds them, or none if the row is yet to be begun."""

    spans: Array
    limits: Array
    once: bool


def _worker(
    layout: Layout, vector: Vector, hint: Array, worklist: Worklist
) -> Callable[[Array, RowJob], int]:
    """Return the kernel that suits the layout, with scratch space for one thread."""
    if isinstance(layout, trees.TreeLayout):
        tree_scratch = trees.new_scratch(len(layout.order))
        return lambda labels, job: trees.fit(labels, job, vector, worklist, layout, tree_scratch)
    scratch = edges.new_scratch(layout, len(layout.order), hint)
    return lambda labels, job: edges.fit(labels, job, vector, worklist, layout, scratch)


def _plain(table: Array) -> Array:
    """Return the one type of array that the kernels are compiled for."""
    return np.require(table, float, ["C", "A", "W"])


def fit_each(layout: Layout, labels: Array, weights: Array, prices: tuple[float, float]) -> Array:
    """Fit each row of ``labels``, with its row of ``weights`` or with the only one.

    Every row needs some weight. Where it has none, the fit is monotone but otherwise arbitrary.
    """
    size = len(layout.order)
    out, hint = np.empty(labels.shape), np.empty(size, np.int32)
    kernel = _worker(layout, new_vector(size), hint, new_worklist(size))
    kernel(_plain(labels), RowJob(_plain(weights), out, layout.order, prices, 0, False))
    return out


def fit_one(layout: Layout, y: Array, weight: Array, prices: tuple[float, float]) -> Array:
    """Fit one label per element. A large block is split once, and its parts become new tasks."""
    size = len(layout.order)
    progress.advance(f"{size:,} elements open")
    if size < SHARED_SIZE:
        return fit_each(layout, y[None], weight[None], prices)[0]
    out = np.empty((1, size))
    vector, hint = new_vector(size), np.empty(size, np.int32)
    labels, weights = _plain(y[None]), _plain(weight[None])
    task_size, mine = max(size // TASKS, LEAST_TASK), threading.local()

    def run(task: _WaitingBlocks) -> list[_WaitingBlocks]:
        if not hasattr(mine, "worklist"):
            mine.worklist = new_worklist(size)
            mine.kernel = _worker(layout, vector, hint, mine.worklist)
        worklist, given = mine.worklist, len(task.spans)
        worklist.spans[:given], worklist.limits[:given] = task.spans, task.limits
        left = mine.kernel(labels, RowJob(weights, out, layout.order, prices, given, task.once))
        return _tasks(worklist.spans[:left].copy(), worklist.limits[:left].copy(), task_size)

    open_elements = size
    for task in share_out(
        run, [_WaitingBlocks(np.empty((0, 2), np.int64), np.empty((0, 2)), True)]
    ):
        if not task.once:
            open_elements -= task.spans[-1, 1] - task.spans[0, 0]
        progress.advance(f"at most {open_elements:,} elements open")
    return out[0]


def _tasks(spans: Array, limits: Array, size: int) -> list[_WaitingBlocks]:
    """Give each large block a task of its own, ahead of those for runs of small blocks."""
    if not len(spans):
        return []
    is_large = spans[:, 1] - spans[:, 0] > size
    # Blocks run together if they start in the same stretch of members. No block follows a large
    # one in its stretch.
    firsts = run_starts(2 * (spans[:, 0] // size) + is_large)
    runs = zip(np.split(spans, firsts[1:]), np.split(limits, firsts[1:]), strict=True)
    tasks = [
        _WaitingBlocks(*run, bool(once)) for run, once in zip(runs, is_large[firsts], strict=True)
    ]
    return sorted(tasks, key=lambda task: task.spans[0, 0] - task.spans[-1, 1])
