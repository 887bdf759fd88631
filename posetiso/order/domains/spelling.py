"""Moved to ``near_misses``."""

from .near_misses import respellings

__all__ = ["respellings"]
