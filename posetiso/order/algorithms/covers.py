"""Cover pairs: the edges that remain when every one that a longer path implies is dropped.

Hierarchies are shallow and sparse, so a short search from each node finds their shortcuts. Where
the searches overlap too much, they are abandoned for sets of bits, which take 64 nodes at a time.
"""

import numpy as np

from ..._support.arrays import Array, inverse_permutation
from ..._support.kernels import kernel
from .dag import Dag

#: Searches may always cost this many passes over the graph.
_FREE_PASSES = 8
#: They get one more pass for this many nodes, which is about what the bit sets would take.
_NODES_PER_PASS = 256
#: The words in one table of bits. Larger tables need fewer passes, but fall out of the cache.
_TABLE_WORDS = 2**20
_MAX_WORDS_PER_NODE = 64


def reduction(dag: Dag) -> Dag:
    """Return the same order with its cover edges only."""
    is_shortcut = np.zeros(len(dag.head), bool)
    arriving = np.bincount(dag.head, minlength=dag.size)
    allowance = _allowance(dag, dag.size)
    if _mark_shortcuts(dag.start, dag.head, dag.level, arriving, allowance, is_shortcut):
        return Dag(dag.size, dag.tail[~is_shortcut], dag.head[~is_shortcut])
    return Dag(dag.size, *covers_by_bits(dag, np.ones(dag.size, bool)))


def induced(dag: Dag, member: Array) -> Dag:
    """Return the covers of the order on a mask of nodes, which are renumbered in their order."""
    number = np.cumsum(member) - 1
    tail, head = edges_among(dag, member)
    return reduction(Dag(int(member.sum()), number[tail], number[head]))


def edges_among(dag: Dag, member: Array) -> tuple[Array, Array]:
    """Return pairs that generate the order on a mask of nodes. Not all of them need be covers."""
    if member.all():
        return dag.tail, dag.head
    tail, head = np.empty((2, _FREE_PASSES * len(dag.head)), np.int64)
    allowance = _allowance(dag, int(member.sum()))
    found = _next_members(dag.start, dag.head, member, allowance, tail, head)
    return (tail[:found], head[:found]) if found >= 0 else covers_by_bits(dag, member)


def _allowance(dag: Dag, searches: int) -> int:
    return (dag.size + len(dag.head)) * (_FREE_PASSES + searches // _NODES_PER_PASS)


@kernel(small=3_000)
def _mark_shortcuts(
    start: Array, head: Array, level: Array, arriving: Array, allowance: int, is_shortcut: Array
) -> bool:
    """Mark each edge whose ends a longer path joins. Say whether the allowance was enough."""
    reached_from = np.full(len(level), -1)
    stack = np.empty(2 * len(level), np.int64)
    for node in range(len(level)):
        first, stop = start[node], start[node + 1]
        # A shortcut skips a level, and is not the only edge at either end.
        ceiling = 0
        for edge in range(first, stop):
            if arriving[head[edge]] > 1:
                ceiling = max(ceiling, level[head[edge]])
        if stop - first < 2 or ceiling < level[node] + 2:
            continue
        top = 0
        for edge in range(first, stop):
            stack[top] = head[edge]
            top += 1
        while top:
            top -= 1
            middle = stack[top]
            if level[middle] >= ceiling:
                continue
            allowance -= start[middle + 1] - start[middle]
            for edge in range(start[middle], start[middle + 1]):
                if reached_from[head[edge]] != node:
                    reached_from[head[edge]] = node
                    stack[top] = head[edge]
                    top += 1
        if allowance < 0:
            return False
        for edge in range(first, stop):
            is_shortcut[edge] = reached_from[head[edge]] == node
    return True


@kernel(small=20_000)
def _next_members(
    start: Array, head: Array, member: Array, allowance: int, lows: Array, highs: Array
) -> int:
    """List the pairs of members that a path through no other member joins.

    Return their number, or -1 if the allowance or the room for them runs out.
    """
    reached_from = np.full(len(member), -1)
    stack = np.empty(len(member), np.int64)
    found = 0
    for node in np.flatnonzero(member):
        stack[0], top = node, 1
        while top:
            top -= 1
            middle = stack[top]
            degree = start[middle + 1] - start[middle]
            allowance -= degree
            if allowance < 0 or found + degree > len(lows):
                return -1
            for edge in range(start[middle], start[middle + 1]):
                other = head[edge]
                if reached_from[other] == node:
                    continue
                reached_from[other] = node
                if member[other]:
                    lows[found], highs[found] = node, other
                    found += 1
                else:
                    stack[top] = other
                    top += 1
    return found


def covers_by_bits(dag: Dag, member: Array) -> tuple[Array, Array]:
    """Return the cover pairs of the order on a mask of nodes, a batch of upper ends at a time."""
    targets = dag.order[member[dag.order]]
    position = inverse_permutation(dag.order)
    batch_size = 64 * int(np.clip(_TABLE_WORDS // max(dag.size, 1), 1, _MAX_WORDS_PER_NODE))
    tails, heads = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for first in range(0, len(targets), batch_size):
        batch = targets[first : first + batch_size]
        bit = np.full(dag.size, -1)
        bit[batch] = np.arange(len(batch))
        bits = np.zeros((dag.size, (len(batch) + 63) // 64), np.uint64)
        earlier = dag.order[: position[batch[-1]]]
        _cover_bits(dag.start, dag.head, earlier, member, bit, bits)
        node, column = _set_bits(bits)
        tails.append(node)
        heads.append(batch[column])
    return np.concatenate(tails), np.concatenate(heads)


def _set_bits(table: Array) -> tuple[Array, Array]:
    """Return the row of each set bit, and its place in the row."""
    row, word = np.nonzero(table)
    octets = table[row, word].astype("<u8").view(np.uint8)
    which, offset = np.divmod(np.flatnonzero(np.unpackbits(octets, bitorder="little")), 64)
    return row[which], 64 * word[which] + offset


@kernel(small=5_000)
def _cover_bits(
    start: Array, head: Array, order: Array, member: Array, bit: Array, above: Array
) -> None:
    """Leave in ``above[u]`` the targets that lie above the member ``u`` with no member between."""
    hidden = np.zeros_like(above)
    for node in order[::-1]:
        for edge in range(start[node], start[node + 1]):
            other = head[edge]
            beyond = above if member[other] else hidden
            for word in range(above.shape[1]):
                above[node, word] |= above[other, word]
                hidden[node, word] |= beyond[other, word]
            if bit[other] >= 0:
                above[node, bit[other] // 64] |= np.uint64(1) << np.uint64(bit[other] % 64)
    for node in order:
        for word in range(above.shape[1]):
            above[node, word] &= ~hidden[node, word] if member[node] else np.uint64(0)
