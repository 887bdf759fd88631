"""The private methods. Each is one file, and one line of the table below."""

from collections.abc import Callable

from .additive import Boosting
from .antichain import antichain
from .auto import auto, needs_antichain
from .baseline import Baseline
from .cells import cells
from .chains import chains
from .plan import Job, Plan, Supply
from .slope import Slope

__all__ = ["METHODS", "needs_antichain"]

METHODS: dict[str, Callable[[Job, Supply], Plan]] = {
    "auto": auto,
    "cells": cells,
    "additive": Boosting,
    "chains": chains,
    "slope": Slope,
    "antichain": antichain,
    "baseline": Baseline,
}
