"""The parts of a Plotly figure, as plain dictionaries."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ..._support.arrays import Array
from .._forms.axes import DrawnAxis
from .._forms.heat_map import with_gaps
from . import text

#: A part of a Plotly figure, as its JSON schema has it.
Spec: TypeAlias = dict[str, Any]

INK, CLEAR = "#222222", "rgba(0,0,0,0)"
#: An axis of this many whole numbers or fewer gets a tick at each, and none between.
FEW_STEPS = 12


def listed(array: Array) -> list[Any]:
    """Turn numbers or dates into what JSON holds, with ``None`` for a gap."""
    items = np.datetime_as_string(array) if array.dtype.kind == "M" else array
    is_gap = np.isnan(array)
    return np.where(is_gap, np.array(None), items).tolist() if is_gap.any() else items.tolist()


def scatter(x: Array, y: Array, mode: str, /, **more: object) -> Spec:
    """Return a trace that is in the legend only if it is named, and hovers only if it has text."""
    trace = {"type": "scatter", "x": listed(x), "y": listed(y), "mode": mode}
    hover = "text" if "hovertext" in more else "skip"
    return trace | {"hoverinfo": hover, "showlegend": "name" in more} | more


def strokes(paths: list[Array], **more: object) -> Spec:
    """Return one trace of many separate lines. It stays in the legend even if it has none."""
    x, y = with_gaps(paths or [np.full((1, 2), np.nan)]).T
    return scatter(x, y, "lines", **more)


def axis_layout(axis: DrawnAxis) -> Spec:
    spec: Spec = {"title": {"text": text.plain(axis.scale.title)}, "zeroline": False}
    spec["type"] = "date" if axis.is_date else "linear"
    if axis.ends[0] < axis.ends[1]:
        spec["range"] = listed(axis.ends)
    if (ticks := axis.ticks()) is not None:
        places, names = ticks
        spec |= {"tickvals": listed(places), "ticktext": list(map(text.plain, names))}
    elif axis.is_whole_numbers and len(axis.probes) <= FEW_STEPS:
        spec["dtick"] = 1
    return spec


def restyles(versions: Sequence[list[Spec]]) -> tuple[list[Spec], list[int]]:
    """Given versions of the same traces, return an update to each, and the traces that differ.

    An update sets each attribute on each of those traces, and ``None`` clears one that it lacks.
    """
    flat = [list(map(_flattened, traces)) for traces in versions]
    keys, indices = set(), []
    for index, alike in enumerate(zip(*flat, strict=True)):
        names = set().union(*alike)
        changing = {key for key in names if any(t.get(key) != alike[0].get(key) for t in alike)}
        keys |= changing
        indices += [index] if changing else []
    updates = [
        {key: [traces[k].get(key) for k in indices] for key in sorted(keys)} for traces in flat
    ]
    return updates, indices


def _flattened(spec: Spec, prefix: str = "") -> Spec:
    """Spell nested attributes as Plotly's updates do, such as ``marker.color``."""
    flat: Spec = {}
    for key, value in spec.items():
        is_nested = isinstance(value, dict)
        flat |= _flattened(value, f"{prefix}{key}.") if is_nested else {prefix + key: value}
    return flat
