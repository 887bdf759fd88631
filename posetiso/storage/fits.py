"""The fields of a fit, and of its band, as JSON and back."""

from typing import Any

from .. import losses, shapes
from .._support.aliases import Json
from .._support.arrays import Array
from .._support.saved import encode_array, integers, number, require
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


def encode_fit(state: dict[str, Any]) -> dict[str, Json]:
    return {
        **{name: encode_option(state[name]) for name in _OPTIONS},
        "poset": state["_domain"].to_json(),
        "function": state["_function"].to_json(),
        "cuts": state["_cuts"],
    }


def _with_unit(item: dict[str, Json]) -> dict[str, Json]:
    """Migrate from version 1, in which every private fit protected one replaced row."""
    if "unit" in item:
        return item
    unit, neighbours = (None, None) if item["epsilon"] is None else ("row", "replace")
    return {**item, "unit": unit, "neighbours": neighbours, "max_rows_per_id": None}


def _decode_options(item: dict[str, Json]) -> dict[str, Json]:
    options = {name: decode_option(item[name]) for name in _OPTIONS}
    for name, kind in _OPTIONS.items():
        require(isinstance(options[name], kind), f"{name} has the wrong type")
    if options["bounds"] is not None:
        low, high = options["bounds"]
        options["bounds"] = number(low), number(high)
    if options["epsilon"] is not None:
        options["epsilon"] = number(options["epsilon"])
        require(options["unit"] in ("row", "person"), "the unit of privacy is unknown")
        require(options["neighbours"] in ("replace", "add_remove"), "neighbours is unknown")
    require(0 <= (options["stages"] or 0) <= _MOST_STAGES, "stages is out of range")
    return options


def decode_fit(item: dict[str, Json]) -> dict[str, Json]:
    """Return the fields of a fit."""
    domain = decode_domain(item["poset"])
    cuts = tuple((stage, number(low), number(high), top) for stage, low, high, top in item["cuts"])
    integers([top + 1 for *_, top in cuts], domain.size + 1)
    return {
        **_decode_options(_with_unit(item)),
        "_domain": domain,
        "_function": decode_function(item["function"], domain),
        "_cuts": cuts,
    }


def encode_band(
    lower: Function, upper: Function, confidence: float, crossed: Array
) -> dict[str, Json]:
    return {
        "lower": lower.to_json(),
        "upper": upper.to_json(),
        "confidence": confidence,
        "crossed": encode_array(crossed),
    }


def decode_band(item: dict[str, Json], domain: Domain) -> tuple[Function, Function, float, Array]:
    """Return what ``encode_band`` took."""
    confidence = number(item["confidence"])
    require(0 < confidence < 1, "the confidence is out of range")
    crossed = integers(item["crossed"], max(domain.shape)).reshape(-1, len(domain.shape))
    require((crossed < domain.shape).all(), "an index is out of range")
    lower = decode_function(item["lower"], domain)
    upper = decode_function(item["upper"], domain)
    return lower, upper, confidence, crossed
