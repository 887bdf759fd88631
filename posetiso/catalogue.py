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
_MOST_ELEMENTS, _MOST_ROWS = 2**21, 2**26


class Instance(NamedTuple):
    """A data set, as the first three arguments of a regression.

    Attributes
    ----------
    poset : Poset
        The order.
    x : array or list
        The element of each row.
    y : array
        The label of each row: 0 or 1.

    Examples
    --------
    >>> from posetiso import isotonic_regression
    >>> isotonic_regression(*packing_instance(4, 10, 1.0, 1)).values
    array([0., 0., 1., 1.])
    """

    poset: nx.DiGraph
    x: Array | list[Hashable]
    y: Array


def disjoint_chains(width: int, height: int) -> Poset:
    """Return one long chain beside single elements, on which the paper's lower bound is tight.

    Parameters
    ----------
    width : int
        The number of chains, of which all but the first have one element.
    height : int
        The length of the first chain.

    Returns
    -------
    Poset
        Its elements are ``(chain, position)``.

    Examples
    --------
    >>> disjoint_chains(3, 10).count_antichains()
    44
    """
    size = checks.whole(width, "width") + checks.whole(height, "height") - 1
    checks.within_limit(size, _MOST_ELEMENTS, "the number of elements", "use a smaller poset")
    poset = Poset()
    poset.add_nodes_from((0, i) for i in range(height))
    poset.add_nodes_from((chain, 0) for chain in range(1, width))
    poset.add_edges_from(((0, i), (0, i + 1)) for i in range(height - 1))
    return poset


def grid(width: int, height: int) -> Grid:
    """Return a grid of two axes, on which the paper's upper bound is tight.

    Parameters
    ----------
    width, height : int
        The lengths of the axes, with ``width <= height``.

    Returns
    -------
    Grid
        Its elements are ``(row, column)``.

    Examples
    --------
    >>> grid(3, 10).width()
    3
    """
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
    checks.within_limit(n, _MOST_ROWS, "the number of rows", "use a smaller n")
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
    """Return one of ``m`` data sets on a chain that no private fit can tell apart.

    Parameters
    ----------
    m : int
        The length of the chain.
    n : int
        The number of rows. Those that are left over say nothing.
    epsilon : float
        The privacy that the data set is to be hard for.
    j : int
        Which data set, from ``range(m)``. Its labels step from 0 at ``j`` to 1 at ``j + 1``.
    copies : int, optional
        The rows on each side of the step. By default the paper's ``0.1 log(0.1 m) / epsilon``, and
        at least one.

    Returns
    -------
    Instance
        The data set, on ``TotalOrder(m)``.

    Examples
    --------
    >>> poset, x, y = packing_instance(10, 5, 1.0, 3, copies=2)
    >>> x, y
    (array([3, 3, 4, 4, 0]), array([0., 0., 1., 1., 0.]))
    """
    if checks.whole(j, "j", 0) >= checks.whole(m, "m"):
        raise ValueError(f"j must be below m={m}, not {j}")
    copies = _copies(copies, 0.1 * math.log(0.1 * m) / checks.positive(epsilon, "epsilon"), n // 2)
    x = [j, j + 1][: m - j]
    return _padded(TotalOrder(m), x, [0, 1][: len(x)], copies, 0, n)


def antichain_encoding(
    poset: nx.DiGraph, bits: Numbers, n: int, epsilon: float = 1.0, *, copies: int | None = None
) -> Instance:
    """Write bits on a maximum antichain, so that an accurate fit would reveal them.

    Parameters
    ----------
    poset : Poset or nx.DiGraph
        Any order.
    bits : array-like
        Zeros and ones, at most ``poset.width() - 1`` of them.
    n : int
        The number of rows. Those that are left over say nothing.
    epsilon : float
        The privacy that the data set is to be hard for.
    copies : int, optional
        The rows for each bit. By default ``1 / epsilon``, and at least one.

    Returns
    -------
    Instance
        The data set, on ``poset``.

    Examples
    --------
    >>> antichain_encoding(disjoint_chains(3, 1), [1, 0], 3)[1:]
    ([(1, 0), (2, 0), (0, 0)], array([1., 0., 0.]))
    """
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
    """Write one symbol on each row of a grid, so that an accurate fit would reveal them.

    A symbol is the place at which its row steps from 0 to 1, in a block of columns of its own.

    Parameters
    ----------
    width, height : int
        The lengths of the axes, with ``width <= height``.
    symbols : array-like
        ``width`` integers from an alphabet of ``height // width - 1``, counted from 0.
    n : int
        The number of rows. Those that are left over say nothing.
    epsilon : float
        The privacy that the data set is to be hard for.
    copies : int, optional
        The rows on each side of each step. By default ``log(alphabet / 2) / (2 epsilon)``, and at
        least one.

    Returns
    -------
    Instance
        The data set, on ``grid(width, height)``.

    Examples
    --------
    >>> grid_encoding(2, 8, [0, 2], 4, 1.0).x.tolist()
    [[0, 4], [1, 2], [0, 5], [1, 3]]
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
