"""The only code that holds private rows, draws noise and keeps the account of epsilon.

To audit it, start at ``rows.py``, and go on to ``residuals.py``. The rest of the package imports
only the names below. All but ``Table``, ``PrivateRows`` and ``PrivateResiduals`` are functions of
public quantities.
"""

from .account import Account, OverspendError, selection_rate
from .people import Unit
from .residuals import Binning, BinSums, Feature, PrivateResiduals
from .rows import Cut, LabelSums, PrivateRows
from .sampling import Source
from .selection.antichain import pieces as range_pieces
from .selection.baseline import rounding as baseline_rounding
from .selection.lattice import Lattice
from .selection.lower_sets import TooManyAntichainsError, lattice_of
from .selection.parts import midpoints
from .selection.rounding import STEPS, Size, quotient_error, sum_error
from .selection.structured import Rules
from .sums import Trees, tree_shapes
from .table import BUCKETS, Table
from .unit_loss import TABLE_STEPS, UnitLoss

__all__ = [
    "BUCKETS",
    "STEPS",
    "TABLE_STEPS",
    "Account",
    "BinSums",
    "Binning",
    "Cut",
    "Feature",
    "LabelSums",
    "Lattice",
    "OverspendError",
    "PrivateResiduals",
    "PrivateRows",
    "Rules",
    "Size",
    "Source",
    "Table",
    "TooManyAntichainsError",
    "Trees",
    "Unit",
    "UnitLoss",
    "baseline_rounding",
    "lattice_of",
    "midpoints",
    "quotient_error",
    "range_pieces",
    "selection_rate",
    "sum_error",
    "tree_shapes",
]
