"""The distribution function of every point, stored as what changes at each threshold.

At any threshold, the points lie in blocks that share a value. From one threshold to the next, a
few blocks get new values and a few points change their block. A *change* records one block's new
value and the points that join it, as runs of consecutive indices.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array, offsets
from .._support.checks import within_limit
from .._support.kernels import kernel

#: The most changes and runs in all. Each takes 8 to 20 bytes, and twice that while it is gathered.
MAX_RECORDS = 50_000_000
#: Points that join blocks are packed into runs once this many are waiting.
BATCH = 2**18


def block_numbers(points: int) -> int:
    """Return how many numbers blocks may take. With half of them free, one is quickly found."""
    return 2 * points


@dataclass(frozen=True, eq=False)
class Steps:
    """Below the first threshold, every point is in block 0, whose value is 0."""

    points: int
    #: The distinct labels, in rising order.
    thresholds: Array
    #: Threshold ``t`` makes the changes ``first_change[t]:first_change[t + 1]``.
    first_change: Array
    block: Array
    value: Array
    #: Change ``c`` moves the runs ``first_run[c]:first_run[c + 1]`` into its block.
    first_run: Array
    run_start: Array
    run_length: Array

    def tables(self, points: Array, positions: Array, width: int) -> Iterator[Array]:
        """Yield the values of some points (rows) at rising positions of thresholds (columns).

        Each table has the next ``width`` positions. Position -1 lies below every threshold.
        """
        block_of = np.zeros(self.points, np.int32)
        value_of = np.zeros(block_numbers(self.points))
        stops = self.first_change[positions + 1]
        changes = self.block, self.value, self.first_run, self.run_start, self.run_length
        done = 0
        for first in range(0, len(positions), width):
            batch = stops[first : first + width]
            table = np.empty((len(batch), len(points)))
            _replay(*changes, block_of, value_of, done, batch, points, table)
            done = int(batch[-1])
            yield table.T

    def never_fall(self) -> bool:
        """Say whether every point's value rises or stays, from each threshold to the next."""
        changes = self.block, self.value, self.first_run, self.run_start, self.run_length
        return not _falls(*changes, self.first_change, self.points, block_numbers(self.points))


@kernel(small=5_000)
def _falls(
    block: Array,
    value: Array,
    first_run: Array,
    run_start: Array,
    run_length: Array,
    first_change: Array,
    points: int,
    blocks: int,
) -> bool:
    """Replay the changes. A point falls if it joins a lower block, or its own sinks."""
    block_of, size = np.zeros(points, np.int64), np.zeros(blocks, np.int64)
    before, after = np.zeros(blocks), np.zeros(blocks)
    size[0] = points
    joined = np.zeros(blocks, np.int64)
    for threshold in range(len(first_change) - 1):
        changes = range(first_change[threshold], first_change[threshold + 1])
        for change in changes:
            after[block[change]], joined[block[change]] = value[change], 0
        for change in changes:
            new = block[change]
            for run in range(first_run[change], first_run[change + 1]):
                for point in range(run_start[run], run_start[run] + run_length[run]):
                    if after[new] < before[block_of[point]]:
                        return True
                    size[block_of[point]] -= 1
                    block_of[point] = new
                    size[new] += 1
                    joined[new] += 1
        for change in changes:
            own = block[change]
            if after[own] < before[own] and size[own] > joined[own]:
                return True
            before[own] = after[own]
    return False


@kernel(small=5_000)
def _replay(
    block: Array,
    value: Array,
    first_run: Array,
    run_start: Array,
    run_length: Array,
    block_of: Array,
    value_of: Array,
    done: int,
    stops: Array,
    points: Array,
    table: Array,
) -> None:
    for row in range(len(stops)):
        for change in range(done, stops[row]):
            value_of[block[change]] = value[change]
            for run in range(first_run[change], first_run[change + 1]):
                block_of[run_start[run] : run_start[run] + run_length[run]] = block[change]
        done = stops[row]
        for k in range(len(points)):
            table[row, k] = value_of[block_of[points[k]]]


class Recorder:
    """Builds ``Steps``, one threshold at a time."""

    def __init__(self, points: int) -> None:
        self._points = points
        self._block_of = np.zeros(points, np.int64)
        self._size = np.zeros(block_numbers(points), np.int64)
        self._size[0] = points
        self._tally = np.zeros((block_numbers(points), 4), np.int64)
        self._cursor = self._changes = self._runs = self._waiting = 0
        self._blocks: list[Array] = []
        self._values: list[Array] = []
        self._joins: list[Array] = []
        self._packed: list[tuple[Array, ...]] = []

    def add(self, moved: Array, group: Array, value: Array) -> None:
        """Record new values. Points of one ``group``, a number below ``points``, share one."""
        state = self._block_of, self._size, self._tally
        blocks, values, joins, self._cursor = _regroup(
            moved, group, value, *state, self._cursor, self._changes
        )
        self._blocks.append(blocks)
        self._values.append(values)
        self._joins.append(joins)
        self._changes += len(blocks)
        self._waiting += len(joins)
        if self._waiting > BATCH:
            self._pack()

    def _pack(self) -> None:
        joins = np.sort(np.concatenate([np.empty(0, np.int64), *self._joins]))
        starts = np.flatnonzero(np.diff(joins, prepend=-2) != 1)
        change, first = np.divmod(joins[starts], self._points + 1)
        length = np.diff(starts, append=len(joins))
        self._packed.append(tuple(column.astype(np.int32) for column in (change, first, length)))
        self._joins, self._waiting = [], 0
        self._runs += len(starts)
        cure = "round y, or the columns of X, to fewer distinct values"
        within_limit(self._changes + self._runs, MAX_RECORDS, "the number of stored changes", cure)

    def finish(self, thresholds: Array) -> Steps:
        self._pack()
        change, run_start, run_length = map(np.concatenate, zip(*self._packed, strict=True))
        return Steps(
            self._points,
            thresholds,
            offsets(np.array([len(blocks) for blocks in self._blocks])),
            np.concatenate(self._blocks),
            np.concatenate(self._values),
            np.searchsorted(change, np.arange(self._changes + 1, dtype=np.int32)),
            run_start,
            run_length,
        )


# Columns of the tally. For a group: the old block that leads among its points, by how many votes,
# and its change. For an old block: the votes of the best claim to its number.
LEADER, VOTES, CHANGE, CLAIM = range(4)


@kernel(small=2_000)
def _regroup(
    moved: Array,
    group: Array,
    value: Array,
    block_of: Array,
    size: Array,
    tally: Array,
    cursor: int,
    earlier_changes: int,
) -> tuple[Array, Array, Array, int]:
    """Give each group a block's number, so that few points must change theirs.

    Return each change's block and value, a key for each point that joins one, and the cursor.
    """
    firsts = np.empty(len(moved), np.int64)
    changes = 0
    for k in range(len(moved)):  # Boyer and Moore's majority vote, in every group at once
        old, own = block_of[moved[k]], group[k]
        size[old] -= 1
        if tally[own, CHANGE] == 0:
            firsts[changes] = k
            changes += 1
            tally[own, CHANGE], tally[own, VOTES] = changes, 0
        if tally[own, VOTES] == 0:
            tally[own, LEADER] = old
        tally[own, VOTES] += 1 if tally[own, LEADER] == old else -1
    groups = group[firsts[:changes]]

    # A block that every point has left passes its number to the group with the best claim.
    for own in groups:
        tally[tally[own, LEADER], CLAIM] = max(tally[tally[own, LEADER], CLAIM], tally[own, VOTES])
    blocks = np.empty(changes, np.int32)
    for change in range(changes):
        leader, votes = tally[groups[change], LEADER], tally[groups[change], VOTES]
        blocks[change] = -1
        if size[leader] == 0 and votes == tally[leader, CLAIM]:
            blocks[change], size[leader] = leader, 1
    for change in range(changes):
        if blocks[change] < 0:
            while size[cursor]:
                cursor = (cursor + 1) % len(size)
            blocks[change], size[cursor] = cursor, 1

    joins = np.empty(len(moved), np.int64)
    count = 0
    for k in range(len(moved)):
        change = tally[group[k], CHANGE] - 1
        size[blocks[change]] += 1
        if block_of[moved[k]] != blocks[change]:
            block_of[moved[k]] = blocks[change]
            # The gap between changes keeps a run from spanning two of them.
            joins[count] = (earlier_changes + change) * (len(block_of) + 1) + moved[k]
            count += 1
    for change in range(changes):
        size[blocks[change]] -= 1  # the one that reserved it
        tally[groups[change], CHANGE] = tally[tally[groups[change], LEADER], CLAIM] = 0
    return blocks, value[firsts[:changes]], joins[:count].copy(), cursor
