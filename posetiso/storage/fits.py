"""The fields of a fit, and of its band, as JSON and back."""

from typing import Any

from .. import losses, shapes
from .._support.arrays import Array
from .._support.checks import Bounds, finite_bounds, open_bounds, positive, whole
from .._support.saved import Item, encode_array, integers, number, require
from ..order.domains.base import Domain
from ..order.functions import Function
from .options import decode_option, encode_option
from .registry import decode_domain, decode_function

#: The options that a fit records, and the types that they may have.
_OPTIONS: dict[str, Any] = {
    "loss": losses.Loss,
    "bounds": tuple | None,
    "shape": shapes.Shape | None,
    "method": str,
    "epsilon": int | float | None,
    "stages": int | None,
    "unit": str | None,
    "neighbours": str | None,
    "max_rows_per_id": int | None,
}
#: No bisection has more stages than a label has bits.
_MOST_STAGES = 24
#: Rounding may leave a value outside the bounds, but by less than this share of the largest.
_ROUNDING = 1e-9


def encode_fit(state: dict[str, Any]) -> Item:
    return {
        **{name: encode_option(state[name]) for name in _OPTIONS},
        "poset": state["_domain"].to_json(),
        "cuts": state["_cuts"],
    }


def _with_unit(item: Item) -> Item:
    """Migrate from version 1, in which every private fit protected one replaced row."""
    if "unit" in item:
        return item
    unit, neighbours = (None, None) if item["epsilon"] is None else ("row", "replace")
    return {**item, "unit": unit, "neighbours": neighbours, "max_rows_per_id": None}


def _decode_options(item: Item) -> Item:
    options = {name: decode_option(item[name]) for name in _OPTIONS}
    for name, kind in _OPTIONS.items():
        require(isinstance(options[name], kind), f"{name} has the wrong type")
    if options["bounds"] is not None:
        low, high = options["bounds"]
        options["bounds"] = open_bounds((number(low), number(high)))
    if options["epsilon"] is not None:
        options["epsilon"] = positive(options["epsilon"], "epsilon")
        finite_bounds(options["bounds"])
        require(options["unit"] in ("row", "person"), "the unit of privacy is unknown")
        require(options["neighbours"] in ("replace", "add_remove"), "neighbours is unknown")
    most_stages = 0 if options["epsilon"] is None else _MOST_STAGES
    require(0 <= (options["stages"] or 0) <= most_stages, "stages is out of range")
    if options["max_rows_per_id"] is not None:
        whole(options["max_rows_per_id"], "max_rows_per_id")
    return options


def decode_fit(item: Item, domain: Domain | None, function: Function | None) -> Item:
    """Return the fields of a fit. Its domain and its function are read unless they are given."""
    domain = domain or decode_domain(item["poset"])
    options = _decode_options(_with_unit(item))
    cuts = tuple((stage, number(low), number(high), top) for stage, low, high, top in item["cuts"])
    integers([top + 1 for *_, top in cuts], domain.size + 1)
    require(all(low < high for _, low, high, _ in cuts), "a split has no range")
    function = function or _decode_within(item["function"], domain, options["bounds"])
    return {**options, "_domain": domain, "_function": function, "_cuts": cuts}


def _decode_within(item: Item, domain: Domain, bounds: Bounds | None) -> Function:
    function = decode_function(item, domain)
    if bounds is not None and function.values.size:
        least, greatest = function.extent()
        slack = _ROUNDING * max(abs(least), abs(greatest))
        is_within = bounds[0] - slack <= least and greatest <= bounds[1] + slack
        require(is_within, "a value lies outside the bounds")
    return function


def encode_band(lower: Function, upper: Function, confidence: float, crossed: Array) -> Item:
    return {
        "lower": lower.to_json(),
        "upper": upper.to_json(),
        "confidence": confidence,
        "crossed": encode_array(crossed),
    }


def decode_band(
    item: Item, domain: Domain, bounds: Bounds | None
) -> tuple[Function, Function, float, Array]:
    """Return what ``encode_band`` took."""
    confidence = number(item["confidence"])
    require(0 < confidence < 1, "the confidence is out of range")
    crossed = integers(item["crossed"], max(domain.shape)).reshape(-1, len(domain.shape))
    require((crossed < domain.shape).all(), "an index is out of range")
    lower = _decode_within(item["lower"], domain, finite_bounds(bounds))
    upper = _decode_within(item["upper"], domain, bounds)
    if len(crossed):
        do_cross = lower.at(domain, crossed) > upper.at(domain, crossed)
        require(do_cross.all(), "the limits do not cross where the band says")
    return lower, upper, confidence, crossed
