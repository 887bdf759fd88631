"""The posets and hard data sets of Ghazi, Kamath, Kumar and Manurangsi (2022).

Each data set has labels 0 and 1 that some monotone function fits exactly, so the risk of a private
fit is its excess risk. Indices start at zero.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from ._support import checks
from ._support.aliases import Numbers
from ._support.arrays import Array
from .containers import finite
from .order import Grid, Poset, TotalOrder, domain_of

__all__ = [
    "Instance",
    "antichain_encoding",
    "disjoint_chains",
    "grid",
    "grid_encoding",
    "packing_instance",
]

#: Larger posets and data sets would take gigabytes.
MAX_ELEMENTS, MAX_ROWS = 2**21, 2**26


class Instance(NamedTuple):
    """The first three arguments of a regression: ``isotonic_regression(*instance)``."""

    poset: nx.DiGraph
    x: Array | list[Hashable]
    y: Array


def disjoint_chains(width: int, height: int) -> Poset:
    """One chain of ``height`` elements beside ``width - 1`` single ones: the lower bound is tight.

    Elements are ``(chain, position)``.

    >>> disjoint_chains(3, 10).count_antichains()
    44
    """
    size = checks.whole(width, "width") + checks.whole(height, "height") - 1
    checks.within_limit(size, MAX_ELEMENTS, "the number of elements", "use a smaller poset")
    poset = Poset()
    poset.add_nodes_from((0, i) for i in range(height))
    poset.add_nodes_from((chain, 0) for chain in range(1, width))
    poset.add_edges_from(((0, i), (0, i + 1)) for i in range(height - 1))
    return poset


def grid(width: int, height: int) -> Grid:
    """The ``width`` by ``height`` grid, with ``width <= height``: the upper bound is tight."""
    return Grid(checks.whole(width, "width"), checks.whole(height, "height", width))


def _padded(
    poset: nx.DiGraph,
    x: ArrayLike,
    y: Sequence[int] | Array,
    copies: int,
    filler: ArrayLike,
    n: int,
) -> Instance:
    """Repeat each row, then add rows that say nothing until there are ``n``."""
    spare = checks.whole(n, "n", len(y) * copies) - len(y) * copies
    checks.within_limit(n, MAX_ROWS, "the number of rows", "use a smaller n")
    counts = np.append(np.full(len(y), copies), spare)
    rows = np.repeat(np.concatenate([x, [filler]]), counts, axis=0)
    return Instance(poset, rows, np.repeat(np.append(y, 0.0), counts))


def _copies(copies: int | None, wanted: float, room: int) -> int:
    return (
        max(min(math.floor(wanted), room), 1) if copies is None else checks.whole(copies, "copies")
    )


def packing_instance(
    m: int, n: int, epsilon: float, j: int, *, copies: int | None = None
) -> Instance:
    """The ``j``-th of ``m`` data sets on a chain that no private fit can tell apart.

    It has ``copies`` of ``(j, 0)`` and of ``(j + 1, 1)``: by default the paper's
    ``0.1 log(0.1 m) / epsilon``, and at least one.
    """
    if checks.whole(j, "j", 0) >= checks.whole(m, "m"):
        raise ValueError(f"j must be below m={m}, not {j}")
    copies = _copies(copies, 0.1 * math.log(0.1 * m) / checks.positive(epsilon, "epsilon"), n // 2)
    x = [j, j + 1][: m - j]
    return _padded(TotalOrder(m), x, [0, 1][: len(x)], copies, 0, n)


def antichain_encoding(
    poset: nx.DiGraph, bits: Numbers, n: int, epsilon: float = 1.0, *, copies: int | None = None
) -> Instance:
    """Write up to ``width - 1`` bits on a maximum antichain, ``1 / epsilon`` times each."""
    domain, bits = domain_of(poset), finite(bits, "bits")
    spare, *free = np.sort(domain.chains.antichain)
    if not 0 < len(bits) <= len(free) or not np.isin(bits, (0, 1)).all():
        raise ValueError(f"bits must be from 1 to {len(free)} zeros and ones: the width less one")
    copies = _copies(copies, 1 / checks.positive(epsilon, "epsilon"), n // len(bits))
    _, index, y = _padded(poset, free[: len(bits)], bits, copies, spare, n)
    return Instance(poset, domain.elements(np.asarray(index)), y)


def grid_encoding(
    width: int,
    height: int,
    symbols: ArrayLike,
    n: int,
    epsilon: float,
    *,
    copies: int | None = None,
) -> Instance:
    """Write one symbol from ``range(height // width - 1)`` on each row of the grid.

    A symbol is the place at which its row steps from 0 to 1, in a block of columns of its own.
    Both sides of each step get ``copies``: by default ``log(alphabet / 2) / (2 epsilon)``.
    """
    poset, alphabet, symbols = grid(width, height), height // width - 1, np.asarray(symbols)
    whole = symbols.dtype.kind in "iu" and symbols.shape == (width,)
    if not whole or symbols.min() < 0 or symbols.max() >= alphabet:
        raise ValueError(f"symbols must be {width} integers from range({alphabet})")
    wanted = 0.5 * math.log(alphabet / 2) / checks.positive(epsilon, "epsilon")
    row = np.arange(width)
    zeros = np.column_stack([row, (width - 1 - row) * (alphabet + 1) + symbols.astype(np.int64)])
    x, y = np.concatenate([zeros, zeros + np.array([0, 1])]), np.repeat([0, 1], width)
    return _padded(poset, x, y, _copies(copies, wanted, n // (2 * width)), (0, 0), n)
