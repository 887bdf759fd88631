"""A column that was all blank, as a sparse one may be in a fold of a cross-validation."""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array
from ..containers import Cells
from .base import blank_rows
from .numbers import NumberColumn


@dataclass(frozen=True, eq=False)
class EmptyColumn(NumberColumn):
    """The fit knows neither its type nor its effect, so any value is new, and reads as zero."""

    @property
    def kind(self) -> str:
        return "blank"

    def _numbers(self, cells: Cells) -> Array:
        return np.where(blank_rows(cells), np.nan, 0.0)

    def holds(self, numbers: Array) -> Array:
        return np.zeros(numbers.shape, bool)
