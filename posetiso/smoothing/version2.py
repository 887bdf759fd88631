"""Rewrites a smoothed model of format version 2 as one of today's, which is then checked.

In version 2 every column rose, each guide had its own knots, and a corner joined rising ramps by
AND or by OR. The rewritten model is the same function, up to rounding.
"""

import numpy as np

from .._support.arrays import Array, interpolate
from .._support.checks import Bounds
from .._support.saved import Item, finite_numbers, number, require


def upgraded(item: Item, width: int, reach: Bounds) -> Item:
    guides = item["guides"]
    # The guides that had corners all had the same scales of ranks.
    scales = next((guide["scales"] for guide in guides if guide["scales"]), None)
    for guide in guides:
        has_scales = guide["scales"] == (scales if guide["corners"] else [])
        require(len(guide["curves"]) == width and has_scales, "a guide does not match the columns")
    scales = scales or [
        {"knots": guides[0]["curves"][k]["knots"][:1], "values": [0]} for k in range(width)
    ]
    require(len(scales) == width, "a guide does not match the columns")

    axes = []
    for column, scale in enumerate(scales):
        curves = [scale, *(guide["curves"][column] for guide in guides)]
        knots = np.unique(np.concatenate([_numbers(curve["knots"]) for curve in curves]))
        axis = {"column": column, "kind": "rising", "fill": float(knots[len(knots) // 2])}
        axes.append({**axis, "knots": knots.tolist(), "ranks": _read(scale, knots)})
    guides = [_guide(guide, axes) for guide in guides]
    return {**item, "axes": axes, "guides": guides, "reach": list(reach), "odds": 1.0}


def _guide(item: Item, axes: list[Item]) -> Item:
    curves = []
    for curve, axis in zip(item["curves"], axes, strict=True):
        curves += _read(curve, np.array(axis["knots"]))
    intercept, sizes, heights = number(item["intercept"]), [], []
    gates: list[list[float]] = []
    for corner in item["corners"]:
        starts, stops, height = corner["starts"], corner["stops"], number(corner["height"])
        require(isinstance(corner["needs_all"], bool), "a corner's kind is unknown")
        if not corner["needs_all"]:  # any ramp is high unless all are low
            intercept += height
            starts, stops, height = stops, starts, -height
        gates += map(list, zip(corner["columns"], starts, stops, strict=True))
        sizes.append(len(starts))
        heights.append(height)
    corners = {"gates": gates, "members": [*range(len(gates))], "sizes": sizes, "heights": heights}
    return {**item, **corners, "intercept": intercept, "curves": curves}


def _read(curve: Item, at: Array) -> list[float]:
    knots, values = _numbers(curve["knots"]), _numbers(curve["values"])
    require(len(knots) == len(values) > 0, "a curve is incomplete")
    rises = (knots[:-1] < knots[1:]).all() and (values[:-1] <= values[1:]).all()
    require(rises, "a curve does not rise")
    return interpolate(at, knots, values).tolist()


def _numbers(items: list[float]) -> Array:
    return finite_numbers(items).astype(np.float64)
