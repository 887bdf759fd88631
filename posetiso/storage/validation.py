"""Moved to ``_support.saved``."""

from .._support.saved import integers, number, require

__all__ = ["integers", "number", "require"]
