"""What is protected, and how much of the table it can weigh.

Neighbouring tables differ in one *unit*: a row, or all the rows of one person. The unit is added or
removed, or it is replaced, which is a removal and an addition.

Protecting a person is *user-level privacy*, and limiting their weight is *contribution bounding*.
A person with ``k`` rows gives each of them the weight ``min(1, max_rows_per_id / k)``, rounded
down. That depends on the person's own rows alone, and adds up to ``max_rows_per_id`` at most. So
every mechanism need only bound what a row of weight ``w`` can do, in proportion to ``w``.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, get_args

import numpy as np

from ..._support import checks
from ..._support.aliases import Neighbours
from ..._support.arrays import Array
from ...data.counted import CAPACITY, UNIT


@dataclass(frozen=True)
class Unit:
    neighbours: Neighbours = "replace"
    #: ``None`` if the unit is a row.
    max_rows_per_id: int | None = None

    @classmethod
    def parse(cls, neighbours: Neighbours, max_rows_per_id: int, has_ids: bool) -> "Unit":
        checks.choice(neighbours, "neighbours", get_args(Neighbours))
        most = checks.whole(max_rows_per_id, "max_rows_per_id")
        if most != 1 and not has_ids:
            raise ValueError(
                f"max_rows_per_id={most} needs to know whose rows they are; pass privacy_id too"
            )
        return cls(neighbours, most if has_ids else None)

    @property
    def name(self) -> Literal["row", "person"]:
        return "row" if self.max_rows_per_id is None else "person"

    @property
    def replaces(self) -> bool:
        return self.neighbours == "replace"

    @property
    def count_is_public(self) -> bool:
        """Whether all neighbours have the same number of rows."""
        return self.replaces and self.name == "row"

    @property
    def weight(self) -> int:
        """The most that one unit weighs, in rows."""
        return self.max_rows_per_id or 1

    @property
    def reach(self) -> int:
        """The most weight that is removed and added between neighbours, in all."""
        return 2 * self.weight if self.replaces else self.weight

    def describe(self) -> str:
        return f"a {self.name} under neighbours={self.neighbours!r}"

    def strength(self, epsilon: Fraction) -> Fraction:
        """Return the epsilon at which replacing one row would call for the same noise."""
        return 2 * epsilon / self.reach

    def row_weights(self, rows_of_id: Array | None) -> Array | None:
        """Return each row's weight in fixed point, or ``None`` if every row is whole."""
        if self.max_rows_per_id is None:
            return None
        assert rows_of_id is not None, "a fit that protects people was given no ids"
        allowed = min(self.max_rows_per_id, CAPACITY) * UNIT
        return np.minimum(allowed // rows_of_id.astype(np.int64, copy=False), UNIT)
