"""Estimators that were saved in format versions 1 and 2, rewritten as version 3 has them.

Their columns were lists, and only the poset showed a direction. Fits need no rewriting.
"""

from typing import Any

from .._support.saved import Item, encode_value, require
from ..order.domains.axis import Axis
from .options import decode_option


def estimator_of_version_3(content: Item) -> Item:
    columns = decode_option(content["columns"])
    directions = _directions(content, [categories for _, _, categories, *_ in columns])
    require(len(directions) == len(columns), "a column is missing")
    id_column = content.get("id_column")
    return {
        **content,
        "columns": [
            _column(rises, *fields) for rises, fields in zip(directions, columns, strict=True)
        ],
        "spare": [] if id_column is None else [encode_value(decode_option(id_column))],
        "entries": None,
    }


def _column(
    rises: bool, name: Any, kind: str, categories: Any, subkind: Any = None, zone: Any = None
) -> Item:
    """Version 1 has neither a subkind nor a zone."""
    return {
        "name": encode_value(name),
        "kind": kind,
        "increasing": rises,
        "blanks": False,
        "categories": list(map(encode_value, categories)),
        "open": False,
        "subkind": subkind,
        "zone": zone,
    }


def _directions(content: Item, categories: list[Any]) -> list[bool]:
    poset = content["fit"]["poset"]
    if poset["type"] == "points":
        return [bool(rises) for rises in poset["increasing"]]
    require(len(poset["axes"]) == len(categories), "a column is missing")
    directions = []
    for item, own in zip(poset["axes"], categories, strict=True):
        axis = Axis.from_json(item)
        if len(axis) == 1:  # a single number has no direction, but version 2 states one
            directions.append(content.get("increasing") != [False])
        elif "labels" in item:  # a private fit lists the categories, forward or backward
            directions.append(bool(axis[0] == own[0]))
        else:
            directions.append(bool(axis[0] < axis[-1]))
    return directions
