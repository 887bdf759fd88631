"""Exact and differentially private isotonic regression on partial orders."""

from importlib import import_module as _import_module
from typing import Any as _Any

from . import losses, shapes
from .fit import Band, Fit, Split
from .loading import load
from .order import Grid, Poset, TotalOrder
from .privacy.core.budget import BudgetError, PrivacyBudget
from .projection import isotonic_projection
from .regression import excess_risk_bound, isotonic_regression, private_isotonic_regression
from .summary import Summary

__version__ = "0.3.0"

__all__ = [
    "Band",
    "BudgetError",
    "Fit",
    "Grid",
    "Poset",
    "PrivacyBudget",
    "Split",
    "Summary",
    "TotalOrder",
    "excess_risk_bound",
    "isotonic_projection",
    "isotonic_regression",
    "load",
    "losses",
    "private_isotonic_regression",
    "shapes",
]


def __getattr__(name: str) -> _Any:
    if name in ("catalogue", "estimators", "plot"):
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
