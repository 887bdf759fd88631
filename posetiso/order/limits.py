"""Moved to ``_support.limits``."""

from .._support.limits import MAX_COORDINATES, MAX_LISTED, check_listing, in_memory

__all__ = ["MAX_COORDINATES", "MAX_LISTED", "check_listing", "in_memory"]
