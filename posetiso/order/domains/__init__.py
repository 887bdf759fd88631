"""Immutable orders that turn names into integer codes."""
