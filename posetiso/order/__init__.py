"""Partial orders: NetworkX graphs, over domains, over integer algorithms."""

from .graphs.digraph import domain_of, node_values
from .grid import Grid, TotalOrder
from .implicit import PointOrder
from .poset import Poset, poset_of

__all__ = ["Grid", "PointOrder", "Poset", "TotalOrder", "domain_of", "node_values", "poset_of"]
