"""A smoothed model as JSON and back. Reading checks all that makes the model monotone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.aliases import Json
from .._support.arrays import Array
from ..order.algorithms.cloud import Cloud
from ..order.factors import Factor
from ..storage.validation import integers, number, require
from .corners import Corner
from .curves import Curve
from .guides import Guide
from .model import Anchors, Model, Scale

#: Shares add up to one, to within this.
ROUNDING = 1e-9


def encode_model(model: Model) -> dict[str, Json]:
    """Return all but the cloud, which the estimator's poset holds."""
    return {
        "ends": list(model.scale.ends),
        "limits": list(model.scale.limits),
        "guess_share": model.guess_share,
        "guides": [{**_encode_guide(guide), "share": share} for guide, share in model.guides],
        "anchors": [{**each._asdict(), "values": each.values.tolist()} for each in model.anchors],
    }


def _encode_guide(guide: Guide) -> dict[str, Json]:
    return {
        "intercept": guide.intercept,
        "curves": list(map(_encode_curve, guide.curves)),
        "scales": list(map(_encode_curve, guide.scales)),
        "corners": [{**corner._asdict(), "height": height} for corner, height in guide.corners],
        "link": None if guide.link is None else _encode_curve(guide.link),
    }


def _encode_curve(curve: Curve) -> dict[str, Json]:
    return {"knots": curve.knots.tolist(), "values": curve.values.tolist()}


def decode_model(item: dict[str, Json], points: Array, factors: Sequence[Factor]) -> Model:
    cloud, width = Cloud(points), len(factors)
    low, high = _rising(item["ends"], strictly=True).tolist()
    least, most = _rising(item["limits"], strictly=True).tolist()
    guides = tuple((_guide(each, width), _size(each["share"])) for each in item["guides"])
    anchors = tuple(_anchors(each, cloud) for each in item["anchors"])
    guess_share = _size(item["guess_share"])
    anchor_share = sum(each.held_share + each.midpoint_share for each in anchors)
    for total in (sum(share for _, share in guides), guess_share + anchor_share):
        require(abs(total - 1) <= ROUNDING, "the shares of a mix do not add up to one")
    return Model(cloud, Scale((low, high), (least, most)), guides, guess_share, anchors)


def _guide(item: dict[str, Json], width: int) -> Guide:
    curves, scales = tuple(map(_curve, item["curves"])), tuple(map(_curve, item["scales"]))
    corners = tuple((_corner(each, width), _size(each["height"])) for each in item["corners"])
    is_whole = len(curves) == width and len(scales) == (width if corners else 0)
    require(is_whole, "a guide does not match the columns")
    link = None if item["link"] is None else _curve(item["link"])
    return Guide(float(_finite([item["intercept"]])[0]), curves, scales, corners, link)


def _corner(item: dict[str, Json], width: int) -> Corner:
    columns = integers(item["columns"], width).tolist()
    starts, stops = _finite(item["starts"]), _finite(item["stops"])
    require(len(columns) == len(starts) == len(stops), "a corner is incomplete")
    require((starts < stops).all(), "a corner does not rise")
    require(isinstance(item["needs_all"], bool), "a corner's kind is unknown")
    return Corner(tuple(columns), tuple(starts.tolist()), tuple(stops.tolist()), item["needs_all"])


def _anchors(item: dict[str, Json], cloud: Cloud) -> Anchors:
    values = _finite(item["values"])
    require(len(values) == len(cloud), "the values do not match the poset")
    is_monotone = np.array_equal(cloud.max_below(values, cloud.points), values)
    require(is_monotone, "the values are not monotone")
    return Anchors(values, _size(item["held_share"]), _size(item["midpoint_share"]))


def _curve(item: dict[str, Json]) -> Curve:
    knots, values = _rising(item["knots"], strictly=True), _rising(item["values"], strictly=False)
    require(len(knots) == len(values) > 0, "a curve is incomplete")
    return Curve(knots, values)


def _rising(items: list[Any], strictly: bool) -> Array:
    values = _finite(items)
    rises = values[:-1] < values[1:] if strictly else values[:-1] <= values[1:]
    require(rises.all(), "a curve does not rise")
    return values


def _finite(items: list[Any]) -> Array:
    values = np.array(list(map(number, items)))
    require(np.isfinite(values).all(), "a value is not a finite number")
    return values


def _size(item: object) -> float:
    require(0 <= (size := number(item)) < np.inf, "a share or a height is negative")
    return size
