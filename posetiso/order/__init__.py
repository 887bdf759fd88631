"""Partial orders: labelled NetworkX graphs over integer algorithms."""

from .implicit import PointOrder
from .poset import Poset
from .product import Grid, TotalOrder

__all__ = ["Grid", "PointOrder", "Poset", "TotalOrder"]
