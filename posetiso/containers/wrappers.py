"""Containers that only wrap another: Narwhals' frames, and the arrays of xarray and Pint."""

from typing import Any

from .._support.aliases import Foreign


def is_from(library: str, thing: object) -> bool:
    """Say whether a library defines this object's class or one of its bases. Imports nothing."""
    return any(kind.__module__.partition(".")[0] == library for kind in type(thing).__mro__)


def native(thing: Foreign) -> Any:
    """Return the container inside a wrapper, without coordinates or units, or else the thing."""
    if is_from("narwhals", thing) and hasattr(thing, "to_native"):
        return thing.to_native()
    if is_from("xarray", thing) and hasattr(type(thing), "to_numpy"):
        return thing.to_numpy()
    if is_from("pint", thing) and hasattr(thing, "magnitude"):
        return thing.magnitude
    return thing


def with_index(thing: Foreign) -> Any:
    """Like :func:`native`, but keep the coordinates of a 1-D or 2-D xarray as a pandas index."""
    if not is_from("xarray", thing) or getattr(thing, "ndim", 0) not in (1, 2):
        return native(thing)
    table = thing.to_pandas()
    for axis, dimension in enumerate(thing.dims):
        if dimension not in thing.indexes:
            table = table.rename_axis(None, axis=axis)  # plain row numbers
    return table
