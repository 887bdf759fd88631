"""Noisy sums: over all rows, over the cells of a partition, and along chains.

Sensitivity, for a row of weight ``w``:

- It adds ``w`` to the total weight, and to the weight of its own cell.
- It adds ``w`` to the *label sums* of its cell together. There is one for each of some *knots*, and
  the row shares its weight between the two around its label, so that their mean is that label.
  With the usual knots, 0 and 1, these are the sums of ``1 - y`` and of ``y``.
- On a chain it lies in one node on each of the ``depth`` levels of that chain's tree, and so adds
  ``depth`` times as much. Each chain's noise is scaled to its own depth.

Every cell gets noise, empty or not.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, ranges, sums_by
from ...data.counted import UNIT, Counted
from ...order.algorithms.dilworth import Chains
from .account import Allowance
from .people import Unit

#: About how many children a node of a chain's tree has. This minimises a running sum's noise.
FAN_OUT = 16


def noisy_total(weight: int, allowance: Allowance) -> float:
    """Release the total weight, in rows.

    Between neighbours it moves by one unit's weight at most, since a removal and an addition pull
    in opposite directions. That is what adding or removing a unit calls for.
    """
    one_way = Unit("add_remove", allowance.unit.max_rows_per_id)
    return float(allowance._replace(unit=one_way).noisy(np.array([weight]), UNIT)[0]) / UNIT


def label_sums(index: Array, entries: Counted, cells: int, gap: Array | int, knots: int) -> Array:
    """Return the mass at each knot in each cell. An entry lies just above the knot ``gap``."""
    lower = index * knots
    lower += gap
    passed_up = sums_by(lower, entries.total, cells * knots)
    sums = sums_by(lower, entries.weight, cells * knots) - passed_up
    sums[1:] += passed_up[:-1]
    return sums.reshape(cells, knots)


class TreeShape(NamedTuple):
    """The trees over some chains of about the same length."""

    chains: Array
    depth: int
    fan_out: int


def tree_shapes(lengths: Array) -> list[TreeShape]:
    """Group the chains by the depth of their trees."""
    depths = np.maximum(np.rint(np.log(lengths) / math.log(FAN_OUT)), 1).astype(np.int64)
    shapes = []
    for depth in np.unique(depths).tolist():
        chains = np.flatnonzero(depths == depth)
        fan_out = math.ceil(int(lengths[chains].max()) ** (1 / depth))
        shapes.append(TreeShape(chains, depth, fan_out))
    return shapes


class Trees(NamedTuple):
    """Noisy sums in the trees over some chains, from the leaves up."""

    #: The element at each leaf.
    elements: Array
    levels: list[Array]
    #: For each level above the leaves, where the children of its nodes start.
    first_child: list[Array]


def noisy_trees(chains: Chains, sums: Array, limit: int, allowance: Allowance) -> list[Trees]:
    """Release sums over runs of each chain. A whole row adds at most ``limit`` to its element's."""
    lengths, released = np.diff(chains.starts), []
    for group, depth, fan_out in tree_shapes(lengths):
        elements = chains.nodes[ranges(chains.starts[group], lengths[group])]
        position = ranges(np.zeros_like(group), lengths[group])
        level = sums[elements]
        trees = Trees(elements, [allowance.noisy(level, depth * limit)], [])
        for _ in range(depth - 1):
            first = np.flatnonzero(position % fan_out == 0)
            level = np.add.reduceat(level, first)
            position = position[first] // fan_out
            trees.levels.append(allowance.noisy(level, depth * limit))
            trees.first_child.append(first)
        released.append(trees)
    return released
