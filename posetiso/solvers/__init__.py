"""Exact fits on arrays."""
