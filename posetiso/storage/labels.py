"""Moved to ``_support.saved``."""

from .._support.saved import decode_value as decode_label
from .._support.saved import encode_value as encode_label

__all__ = ["decode_label", "encode_label"]
