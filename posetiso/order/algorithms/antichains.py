"""Listing antichains, with sets of nodes as bits of Python integers."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from ..._support.aliases import Element
from ..._support.arrays import inverse_permutation
from .dag import Dag

#: Up to this size all upper sets are found in one pass; beyond it, each when first needed.
EAGER_SIZE = 10_000
#: The antichains of a set of at most SMALL nodes are remembered, if there are at most FEW.
SMALL, FEW = 64, 256
#: How many masks, and how many such lists, are remembered. More saves time and costs memory.
REMEMBERED = 1024


def _later_incomparable(dag: Dag) -> Callable[[int], int]:
    """Map a node to the mask of incomparable nodes after it.

    Bit ``k`` is the ``k``-th node from the end of the topological order.
    """
    nodes = dag.order[::-1]
    if dag.size <= EAGER_SIZE:
        heads = inverse_permutation(nodes)[dag.head].tolist()
        start = dag.start.tolist()
        above: list[int] = []
        for bit, node in enumerate(nodes.tolist()):
            mask = 1 << bit
            for other in heads[start[node] : start[node + 1]]:
                mask |= above[other]
            above.append(mask)
        # All that lies above a node has a lower bit, so the other lower bits are incomparable.
        return [mask ^ ((2 << bit) - 1) for bit, mask in enumerate(above)].__getitem__

    @lru_cache(maxsize=REMEMBERED)
    def incomparable(bit: int) -> int:
        free = ~dag.upper_set(nodes[bit : bit + 1])[nodes[:bit]]
        return int.from_bytes(np.packbits(free, bitorder="little").tobytes(), "little")

    return incomparable


def _members(mask: int) -> list[int]:
    octets = np.frombuffer(mask.to_bytes((mask.bit_length() + 7) // 8, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(octets, bitorder="little")).tolist()


def antichains(dag: Dag, names: list[Element], max_size: int) -> Iterator[frozenset[Element]]:
    """Yield every antichain of at most ``max_size`` names, the empty one first."""
    yield frozenset()
    if max_size == 0:
        return
    single = [frozenset((names[node],)) for node in dag.order[::-1].tolist()]
    if max_size == 1 or dag.is_chain:
        yield from reversed(single)
        return
    incomparable = _later_incomparable(dag)

    @lru_cache(maxsize=REMEMBERED)
    def within(free: int) -> list[frozenset[Element]] | None:
        """List the antichains of a small set, if they are few. Many choices leave the same set."""
        found: list[frozenset[Element]] = []
        for bit in _members(free):
            rest = within(free & incomparable(bit))
            if rest is None or len(found) + len(rest) > FEW:
                return None
            found += [single[bit], *map(single[bit].union, rest)]
        return found

    for bit in reversed(range(dag.size)):
        yield single[bit]
        # Each item is an antichain, and the later nodes that could still join it.
        stack = [(single[bit], incomparable(bit))]
        while stack:
            chosen, free = stack.pop()
            room = max_size - len(chosen)
            if free.bit_count() <= min(room, SMALL) and (rest := within(free)) is not None:
                yield from map(chosen.union, rest)
                continue
            for other in _members(free):
                larger = chosen | single[other]
                yield larger
                if room > 1 and (left := free & incomparable(other)):
                    stack.append((larger, left))
