"""What a private fit released, in the terms that a band needs. Nothing here is private."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._support.arrays import Array

#: The sampler rounds the scale of its Laplace noise up, by less than this factor.
SCALE_ROUNDING = 1 + 2.0**-39


@dataclass(frozen=True, eq=False)
class Release:
    """Noisy masses in disjoint cells. Exactly one of ``edges`` and ``cell`` describes the cells.

    Labels are mapped to [0, 1]. Each row splits its weight between the two knots around its label,
    so that their weighted mean is the label. Labels may have helped to choose the knots and the
    scale. Where they helped to choose the cells, ``candidates`` or ``choices`` must say so.
    """

    #: The mass of each cell (rows) at each knot (columns), in rows, with independent Laplace noise.
    sums: Array
    #: The scale of that noise, in rows.
    scale: float
    #: The first coordinate of each bin along each axis, with cells in C order. On points, an
    #: axis's coordinates are the ranks of its distinct values.
    edges: Sequence[Array] | None = None
    #: On any poset that can be listed, the cell of each index.
    cell: Array | None = None
    #: Rising from 0 to 1. By default the columns are the sums of ``1 - y`` and of ``y``.
    knots: Sequence[float] | Array = (0.0, 1.0)
    #: The most that one independent unit weighs, in rows.
    unit_weight: float = 1.0
    #: If labels helped to choose ``edges``: for each axis, the number of places, fixed without the
    #: labels, at which a bin could have started.
    candidates: Sequence[int] | None = None
    #: The number of rows, if it is public. It limits how many sets ``candidates`` can make.
    rows: int | None = None
    #: The number of plans, each fixed without the labels, among which the labels could have chosen.
    #: A plan says how many releases there are, and gives each one's cells or candidates.
    choices: int = 1
