"""The saved format: versioned JSON. docs/saving.md describes it."""

import json
import os
import secrets
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from . import _labels, losses, shapes
from ._arrays import Array, evenly
from ._functions import Binned, Function, Joined, Listed, Scattered
from .order import TotalOrder
from .order.axis import Axis
from .order.domain import MAX_LISTED, Domain, GraphDomain
from .order.grid_domain import GridDomain
from .order.point_domain import PointDomain

FORMAT, VERSION = "posetiso", 1


def write(path: str | PathLike[str], kind: str, content: Any) -> None:
    """Replace the file in one step, so that a reader finds the old one or the new, whole."""
    document = {"format": FORMAT, "version": VERSION, "kind": kind, "content": content}
    text = json.dumps(document, allow_nan=False, separators=(",", ":"))
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {path}: create the folder {target.parent} first")
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "x", encoding="ascii") as file:
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def read(path: str | PathLike[str]) -> dict[str, Any]:
    raw = Path(path).read_bytes()
    foreign = ValueError(f"{path} is not a posetiso file; load reads only what save wrote")
    try:
        document = json.loads(raw)
    except (ValueError, RecursionError):
        head = f'{{"format":"{FORMAT}"'.encode()
        if FORMAT.encode() in raw[:64] or head.startswith(raw):
            raise ValueError(f"{path} is truncated or damaged; save or copy it again") from None
        raise foreign from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise foreign
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{path} is damaged: its format version is {version!r}")
    if version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than the version {VERSION} that this"
            " release reads; upgrade posetiso"
        )
    return document


def _require(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(what)


def _integers(items: Any, limit: int) -> Array:
    array = np.array(items) if len(items) else np.empty(0, np.int64)
    valid = array.dtype.kind == "i" and ((array >= 0) & (array < limit)).all()
    _require(valid, "an index is out of range")
    return array.astype(np.int64)


def _encode_axis(axis: Axis) -> Any:
    if isinstance(axis.labels, range):
        return {"range": [axis.labels.start, axis.labels.stop, axis.labels.step]}
    if isinstance(axis.labels, np.ndarray) and np.isfinite(axis.labels).all():
        even = [axis[0], axis[-1], len(axis)] if len(axis) > 9 else None
        if even and axis.labels.dtype.kind == "f" and np.array_equal(axis.labels, evenly(*even)):
            return {"even": even}
        return {"numbers": axis.labels.tolist()}
    return {"labels": [_labels.encode(label) for label in axis.labels]}


def _decode_axis(item: Any) -> Axis:
    if "range" in item:
        return Axis.parse(range(*item["range"]))
    if "even" in item:
        _require(item["even"][2] <= MAX_LISTED, "an axis is too long")
        return Axis(evenly(*item["even"]))
    if "numbers" in item:
        numbers = np.array(item["numbers"])
        rising, falling = numbers[1:] > numbers[:-1], numbers[1:] < numbers[:-1]
        _require(
            numbers.dtype.kind in "if" and (rising.all() or falling.all()), "labels are unsorted"
        )
        return Axis(numbers)
    labels = [_labels.decode(label) for label in item["labels"]]
    _require(len(set(labels)) == len(labels), "a label is repeated")
    return Axis(labels)


def _encode_domain(domain: Domain) -> dict[str, Any]:
    if isinstance(domain, GridDomain):
        kind = "total_order" if domain.scalar else "grid"
        item = {"type": kind, "axes": [_encode_axis(axis) for axis in domain.axes]}
        backward = [k for k, axis in enumerate(domain.axes) if axis.backward]
        return {**item, "backward": backward} if backward else item
    if isinstance(domain, PointDomain):
        increasing = (domain.signs > 0).tolist()
        names = list(map(_labels.encode, domain.names))
        return {
            "type": "points",
            "points": domain.points.tolist(),
            "increasing": increasing,
            "names": names,
        }
    assert isinstance(domain, GraphDomain)
    edges = {"lower": domain.dag.tail.tolist(), "upper": domain.dag.head.tolist()}
    return {"type": "graph", "elements": _encode_axis(domain.axis), **edges}


def _decode_domain(item: Any) -> Domain:
    if item["type"] in ("total_order", "grid"):
        axes = list(map(_decode_axis, item["axes"]))
        for k in _integers(item.get("backward", []), len(axes)):
            axes[k].backward = True
        return GridDomain(axes, item["type"] == "total_order")
    if item["type"] == "points":
        signs, names = np.where(item["increasing"], 1, -1), list(map(_labels.decode, item["names"]))
        return PointDomain.of_rows(np.array(item["points"]), signs, names)
    axis = _decode_axis(item["elements"])
    return GraphDomain(axis, *(_integers(item[end], len(axis)) for end in ("lower", "upper")))


def _encode_function(function: Function) -> dict[str, Any]:
    item: dict[str, Any] = {"type": type(function).__name__.lower()}
    if isinstance(function, Binned):
        item["edges"] = [edges.tolist() for edges in function.edges]
    elif isinstance(function, Joined):
        item["knots"] = function.knots.tolist()
    elif isinstance(function, Scattered):
        item["points"] = function.cloud.points.tolist()
    return {**item, "values": function.values.ravel().tolist()}


def _decode_function(item: Any, domain: Domain) -> Function:
    values = np.array(item["values"], float)
    _require(values.ndim == 1 and np.isfinite(values).all(), "a value is not a finite number")

    def positions(items: Any, length: int) -> Array:
        array = _integers(items, length)
        _require((np.diff(array) > 0).all(), "positions are out of order")
        return array

    function: Function
    if item["type"] == "listed":
        function, order = Listed(values), domain
    elif item["type"] == "binned":
        edges = [positions(*pair) for pair in zip(item["edges"], domain.shape, strict=True)]
        _require(all(e[0] == 0 for e in edges), "the first bin is missing")
        order = GridDomain.of_shape(list(map(len, edges)))
        function = Binned(edges, values.reshape(order.shape))
    elif item["type"] == "joined":
        knots = positions(item["knots"], domain.size)
        function, order = Joined(knots, values), GridDomain.of_shape([len(knots)])
    else:
        points = _integers(item["points"], max(domain.shape)).reshape(-1, len(domain.shape))
        order = PointDomain.of_rows(points, np.ones(len(domain.shape), np.int64))
        function = Scattered(order.cloud, values)
    _require(len(values) == order.size, "the values do not match the poset")
    _require(np.array_equal(order.max_below(values), values), "the values are not monotone")
    return function


def not_saved(prediction: Any, y: Any) -> Any:
    raise ValueError("a custom loss's function is not saved; pass the loss again to use it")


def encode_option(option: Any) -> Any:
    """Encode a loss, a shape, or plain data."""
    if isinstance(option, (losses.Loss, shapes.Shape)):
        fields = {k: _labels.encode(v) for k, v in vars(option).items() if k != "f"}
        family = "loss" if isinstance(option, losses.Loss) else "shape"
        return {family: type(option).__name__, "fields": fields}
    if hasattr(option, "keys"):
        pairs = dict(option).items()
        return {"mapping": [[_labels.encode(key), encode_option(value)] for key, value in pairs]}
    if isinstance(option, (list, range, TotalOrder)) or (
        hasattr(option, "__array__") and np.ndim(option)
    ):
        return [encode_option(item) for item in option]
    if isinstance(option, tuple):
        return {"tuple": [encode_option(item) for item in option]}
    return _labels.encode(option)


def decode_option(item: Any) -> Any:
    if isinstance(item, list):
        return list(map(decode_option, item))
    if not isinstance(item, dict):
        return item
    if "tuple" in item:
        return tuple(map(decode_option, item["tuple"]))
    if "mapping" in item:
        return {_labels.decode(key): decode_option(value) for key, value in item["mapping"]}
    if "fields" not in item:
        return _labels.decode(item)
    module, name = (losses, item["loss"]) if "loss" in item else (shapes, item["shape"])
    _require(name in module.__all__, f"{name!r} is neither a loss nor a shape")
    fields = {key: _labels.decode(value) for key, value in item["fields"].items()}
    return getattr(module, name)(**fields, **({"f": not_saved} if name == "Custom" else {}))


_OPTIONS: dict[str, Any] = {
    "loss": losses.Loss,
    "bounds": tuple | None,
    "shape": shapes.Shape | None,
    "method": str,
    "epsilon": float | None,
    "stages": int | None,
}


def encode_fit(state: dict[str, Any]) -> dict[str, Any]:
    return {
        **{name: encode_option(state[name]) for name in _OPTIONS},
        "poset": _encode_domain(state["_domain"]),
        "function": _encode_function(state["_function"]),
        "cuts": state["_cuts"],
    }


def decode_fit(item: Any) -> dict[str, Any]:
    """Return the fields of a fit."""
    domain, options = _decode_domain(item["poset"]), {n: decode_option(item[n]) for n in _OPTIONS}
    for name, kind in _OPTIONS.items():
        _require(isinstance(options[name], kind), f"{name} has the wrong type")
    return {
        **options,
        "_domain": domain,
        "_function": _decode_function(item["function"], domain),
        "_cuts": tuple(map(tuple, item["cuts"])),
    }
