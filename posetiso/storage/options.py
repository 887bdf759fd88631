"""Losses, shapes and estimators' parameters as JSON and back."""

from typing import Any

import networkx as nx
import numpy as np

from .. import losses, shapes
from .._support.saved import decode_value, encode_value, require
from ..order import domain_of, poset_of
from .registry import decode_domain


def not_saved(prediction: object, y: Any) -> Any:
    raise ValueError(
        "a custom loss's function is not saved, and is needed to fit or to predict a new category;"
        " pass the loss again and refit"
    )


def encode_option(option: Any) -> Any:
    """Encode a loss, a shape, a graph, or plain data."""
    if isinstance(option, (losses.Loss, shapes.Shape)):
        fields = {k: encode_value(v) for k, v in vars(option).items() if k != "f"}
        family = "loss" if isinstance(option, losses.Loss) else "shape"
        return {family: type(option).__name__, "fields": fields}
    if isinstance(option, nx.DiGraph):
        return {"poset": domain_of(option).to_json()}
    if hasattr(option, "keys"):
        pairs = dict(option).items()
        return {"mapping": [[encode_value(key), encode_option(value)] for key, value in pairs]}
    if isinstance(option, (list, range)) or (hasattr(option, "__array__") and np.ndim(option)):
        return [encode_option(item) for item in option]
    if isinstance(option, tuple):
        return {"tuple": [encode_option(item) for item in option]}
    return encode_value(option)


def decode_option(item: object) -> Any:
    if isinstance(item, list):
        return list(map(decode_option, item))
    if not isinstance(item, dict):
        return item
    if "tuple" in item:
        return tuple(map(decode_option, item["tuple"]))
    if "poset" in item:
        return poset_of(decode_domain(item["poset"]))
    if "mapping" in item:
        return {decode_value(key): decode_option(value) for key, value in item["mapping"]}
    if "fields" not in item:
        return decode_value(item)
    module, name = (losses, item["loss"]) if "loss" in item else (shapes, item["shape"])
    require(name in module.__all__, f"{name!r} is neither a loss nor a shape")
    fields = {key: decode_value(value) for key, value in item["fields"].items()}
    return getattr(module, name)(**fields, **({"f": not_saved} if name == "Custom" else {}))
