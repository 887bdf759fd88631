"""A smoothed model as JSON and back. Reading checks all that makes the model monotone."""

from collections.abc import Sequence

import numpy as np

from .._support.aliases import Json
from .._support.arrays import Array, offsets
from .._support.saved import Item, decode_array, encode_array, integers, number, require
from ..order.algorithms.factors import Categories, Factor, Graph
from ..order.algorithms.rows import RowOrder
from .axes import Axes, BlankFlag, Filled, Lookup, Matched, ModelAxis, Reading
from .corners import Corner, Gate, Ramp, Subset
from .curves import Curve
from .exact import Anchors
from .guides import Guide
from .model import ExactPart, LabelScale, Mix, Model
from .version2 import upgraded

#: Shares add up to one, to within this.
ROUNDING = 1e-9
#: Terms are no larger than this, and ramps no steeper, so that no sum or product overflows.
LARGEST = 1e100


def encode_model(model: Model) -> Item:
    """Return all but the training points, which the estimator's poset holds."""
    mix = model.mix
    return {
        "ends": list(model.scale.ends),
        "limits": list(model.scale.limits),
        "axes": list(map(_encode_axis, mix.guides[0][0].axes.each)),
        "guides": [{**_encode_guide(guide), "share": share} for guide, share in mix.guides],
        "reach": list(mix.reach),
        "odds": mix.odds,
        "guess_share": model.mix_share,
        "anchors": list(map(_encode_exact_part, model.exact_parts)),
    }


def _encode_axis(axis: ModelAxis) -> Item:
    item: Item = {"column": axis.reading.column, "kind": axis.kind}
    if isinstance(axis.reading, Filled):
        item["fill"] = axis.reading.fill
    if isinstance(axis.reading, Lookup):
        item["lookup"] = encode_array(axis.reading.numbers)
    if isinstance(axis.reading, Matched):
        item["matches"] = encode_array(axis.reading.values)
    if axis.is_numeric:
        item |= {"knots": encode_array(axis.knots), "ranks": encode_array(axis.ranks)}
    return item


def _encode_guide(guide: Guide) -> Item:
    """List each gate once. ``members`` has the numbers of each corner's gates, end to end."""
    gates = list(dict.fromkeys(gate for corner in guide.corners for gate in corner))
    position = {gate: k for k, gate in enumerate(gates)}
    link = guide.link
    return {
        "intercept": guide.intercept,
        "curves": encode_array(guide.curves),
        "gates": [
            list(gate) if isinstance(gate, Ramp) else [gate[0], [*gate[1]]] for gate in gates
        ],
        "sizes": list(map(len, guide.corners)),
        "members": [position[gate] for corner in guide.corners for gate in corner],
        "heights": list(guide.corners.values()),
        "link": link and {"knots": link.knots.tolist(), "values": link.values.tolist()},
    }


def _encode_exact_part(part: ExactPart) -> Item:
    shares = {"held_share": part.held_share, "midpoint_share": part.midpoint_share}
    return {"values": encode_array(part.anchors.values), **shares}


def decode_model(item: Item, points: Array, factors: Sequence[Factor]) -> Model:
    """Read a model of any format version, given the distinct points that it was fitted to."""
    scale = LabelScale(_range(item["ends"]), _range(item["limits"]))
    if "axes" not in item:
        item = upgraded(item, len(factors), scale.unit_limits)
    axes = Axes(tuple(_axis(each, factors) for each in item["axes"]))
    guides = tuple((_guide(each, axes, factors), _share(each["share"])) for each in item["guides"])
    odds = number(item["odds"])
    require(1 / LARGEST < odds < LARGEST, "the odds are not a positive number")
    order = RowOrder(points, factors)
    parts = tuple(_exact_part(each, order) for each in item["anchors"])
    mix_share = _share(item["guess_share"])
    exact_share = sum(part.held_share + part.midpoint_share for part in parts)
    for total in (sum(share for _, share in guides), mix_share + exact_share):
        require(abs(total - 1) <= ROUNDING, "the shares of a mix do not add up to one")
    reach = _range(item["reach"])
    require(reach[0] >= 0 and reach[1] <= 1, "the guides reach beyond the labels")
    return Model(scale, Mix(guides, reach, odds), mix_share, parts)


def _axis(item: Item, factors: Sequence[Factor]) -> ModelAxis:
    column, kind = int(integers([item["column"]], len(factors))[0]), item["kind"]
    factor = factors[column]
    if "matches" in item:
        is_free = factor.is_numeric and not factor.is_ordered
        require(is_free and kind == "listed", "an axis does not match its column")
        values = _finite(item["matches"])
        require(len(values) > 0 and (values[:-1] < values[1:]).all(), "the values are not sorted")
        return ModelAxis.of_names(Matched(column, values), kind)
    reading: Reading = BlankFlag(column)
    allowed = ["free"]
    if "fill" in item:
        require(factor.is_numeric, "an axis does not match its column")
        reading = Filled(column, float(_finite([item["fill"]])[0]))
        allowed = ["rising" if factor.is_ordered else "free"]
    elif "lookup" in item:
        reading = Lookup(column, _finite(item["lookup"]))
        require(len(reading.numbers) == _names(factor) + 2, "an axis does not match its column")
        allowed = ["listed", "rising" if factor.is_ordered else "nominal"]
        if kind == "rising":
            _require_monotone(reading.numbers, factor)
    require(kind in allowed, "an axis does not match its column")
    if isinstance(reading, Lookup) and kind != "rising":
        knots = np.arange(len(reading.numbers))
        require(np.isin(reading.numbers, knots).all(), "an index is out of range")
        return ModelAxis.of_names(reading, kind)
    knots, ranks = _curve({"knots": item["knots"], "values": item["ranks"]})
    return ModelAxis(reading, kind, knots, ranks)


def _names(factor: Factor) -> int:
    if isinstance(factor, Graph):
        return factor.dag.size
    if isinstance(factor, Categories):
        return factor.size
    raise ValueError("an axis does not match its column")


def _require_monotone(values: Array, factor: Factor) -> None:
    """Check a value for each of a column's names."""
    lower, upper = factor.edges(_names(factor))
    require((values[lower] <= values[upper]).all(), "the values are not monotone")


def _guide(item: Item, axes: Axes, factors: Sequence[Factor]) -> Guide:
    curves = _terms(item["curves"])
    require(len(curves) == len(axes.ranks), "a guide does not match the columns")
    for k, axis in enumerate(axes.each):
        values = curves[axes.span(k)]
        if axis.kind == "rising":
            require((values[:-1] <= values[1:]).all(), "a curve does not rise")
        if axis.kind == "listed" and isinstance(axis.reading, Lookup):
            by_name = values[axis.reading.numbers.astype(np.intp)]
            _require_monotone(by_name, factors[axis.reading.column])
    link = None if item["link"] is None else _curve(item["link"])
    return Guide(axes, float(_terms([item["intercept"]])[0]), curves, _corners(item, axes), link)


def _corners(item: Item, axes: Axes) -> dict[Corner, float]:
    gates = [_gate(each, axes) for each in item["gates"]]
    members = [gates[k] for k in integers(item["members"], len(gates)).tolist()]
    starts = offsets(integers(item["sizes"], len(members) + 1))
    heights = _terms(item["heights"]).tolist()
    require(
        starts[-1] == len(members) and len(starts) == len(heights) + 1, "a corner is incomplete"
    )
    corners: dict[Corner, float] = {}
    for k, height in enumerate(heights):
        corner = tuple(members[starts[k] : starts[k + 1]])
        for gate in corner:
            if isinstance(gate, Ramp) and axes.each[gate.axis].kind == "rising":
                rises = height >= 0 if gate.start < gate.stop else height <= 0
                require(rises, "a corner does not rise")
        corners[corner] = corners.get(corner, 0.0) + height
    return corners


def _gate(item: list[Json], axes: Axes) -> Gate:
    k = int(integers(item[:1], len(axes.each))[0])
    axis = axes.each[k]
    if axis.is_numeric:
        start, stop = _terms(item[1:]).tolist()
        require(abs(stop - start) > 1 / LARGEST, "a ramp has no width")
        return Ramp(k, start, stop)
    percents = integers(item[1], 101)
    require(axis.kind == "nominal" and len(percents) == len(axis.knots), "a gate is incomplete")
    return Subset(k, bytes(percents.tolist()))


def _exact_part(item: Item, order: RowOrder) -> ExactPart:
    values = _terms(item["values"])
    require(len(values) == len(order), "the values do not match the poset")
    is_monotone = np.array_equal(order.max_below(values, order.points), values)
    require(is_monotone, "the values are not monotone")
    shares = _share(item["held_share"]), _share(item["midpoint_share"])
    return ExactPart(Anchors(order, values), *shares)


def _curve(item: Item) -> Curve:
    knots, values = _finite(item["knots"]), _terms(item["values"])
    require(len(knots) == len(values) > 0, "a curve is incomplete")
    rises = (knots[:-1] < knots[1:]).all() and (values[:-1] <= values[1:]).all()
    require(rises, "a curve does not rise")
    return Curve(knots, values)


def _range(item: Json) -> tuple[float, float]:
    low, high = _finite(item).tolist()
    require(low <= high, "a range runs backward")
    return low, high


def _finite(item: Json) -> Array:
    values = decode_array(item).astype(np.float64)
    require(values.ndim == 1 and np.isfinite(values).all(), "a value is not a finite number")
    return values


def _terms(item: Json) -> Array:
    values = _finite(item)
    require((np.abs(values) < LARGEST).all(), "a value is too large")
    return values


def _share(item: object) -> float:
    require(0 <= (share := number(item)) < np.inf, "a share is negative")
    return share
