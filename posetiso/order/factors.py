"""Moved to ``algorithms.factors``."""

from .algorithms.factors import UNSEEN, Categories, Chain, Factor, FreeNumbers, Graph

__all__ = ["UNSEEN", "Categories", "Chain", "Factor", "FreeNumbers", "Graph"]
