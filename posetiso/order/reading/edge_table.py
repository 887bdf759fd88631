"""Reading the two columns of an edge table.

Each end of an edge gets an integer key, and the keys are numbered in order of first appearance, as
NetworkX would list the nodes. Where a column's type allows, only the row in which a name first
appears becomes a Python object. Edge ``k`` runs from end ``2k`` up to end ``2k + 1``.
"""

import sys
from collections.abc import Hashable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any, TypeAlias

import numpy as np

from ..._support.aliases import Element, Rows
from ..._support.arrays import Array
from ..._support.checks import plain, same_length
from ..._support.limits import in_memory
from ...containers import (
    Cells,
    as_names,
    computed_together,
    first_missing,
    is_lazy,
    key_of,
    missing_rows,
    objects,
    read_column,
    warn_if_misaligned,
)
from ...containers.numbering import Numbering, number_arrow_strings, number_distinct
from ..algorithms.dag import distinct_edges
from ..domains.axis import Axis
from ..domains.graph import GraphDomain

#: A list of names, or a one-dimensional array or series of any library.
EndColumn: TypeAlias = Any


def read_edges(lower: Rows, upper: Rows, elements: Rows | None = None) -> GraphDomain:
    """Read the arguments of ``Poset.from_edges``."""
    lower, upper = computed_together(lower, upper)
    warn_if_misaligned(lower=lower, upper=upper)
    lows, highs = _column(lower, "lower"), _column(upper, "upper")
    same_length(len(lows), len(highs), "lower", "upper")
    (numbers, firsts), axis = _read_ends(lows, highs)
    if elements is not None:
        named, axis = axis, _read_elements(elements)
        numbers = _positions(named, axis, firsts)[numbers]
    return GraphDomain(axis, *distinct_edges(len(axis), numbers[::2], numbers[1::2]))


def _column(values: Any, name: str) -> EndColumn:
    values = in_memory(values, name)
    if isinstance(values, (set, frozenset)):
        raise TypeError(f"{name} must be a column, with one item per edge; a set has no rows")
    if is_lazy(values):
        values = values.compute()
    beyond_rows = tuple(getattr(values, "shape", ()))[1:]
    is_array = hasattr(values, "__array__") and getattr(values, "ndim", 1) == 1
    if type(values) is list or (is_array and not beyond_rows):
        return values
    names = as_names(values, name)  # of a table, a tuple for each row
    if beyond_rows == (1,):
        return [row[0] for row in names]
    if beyond_rows and (blank := missing_rows(names)).any():  # a None that nobody put there
        row = int(np.argmax(blank))
        raise _blank_end(f"row {row} of {name}", names[row])
    return names


def _read_ends(lows: EndColumn, highs: EndColumn) -> tuple[Numbering, Axis]:
    """Number the ends and list the elements, in the fastest way that the columns' types allow."""
    if (text := _read_arrow_text(lows, highs)) is not None:
        return text
    low, high = read_column(lows, "lower"), read_column(highs, "upper")
    if (keys := _typed_keys(low, high)) is not None:
        numbering = number_distinct(keys)
        if low.categories is None and low.values.dtype == np.int64:
            return numbering, _integer_axis(keys[numbering.firsts])
        return numbering, _checked_axis(_names_at(lows, highs, numbering.firsts), numbering)
    ends = _interleaved(_as_objects(lows, low), _as_objects(highs, high))
    numbering = number_distinct(ends)
    names = ends[numbering.firsts].tolist()
    if set(map(type, names)) == {str}:
        return numbering, Axis(names)
    return numbering, _checked_axis(list(map(_as_name, names)), numbering)


def _as_name(item: object) -> Element:
    """Turn a row, such as a cell of a column of lists, into a tuple."""
    if type(item) in (str, int):
        return item
    if isinstance(item, list):
        return tuple(map(_as_name, item))
    if item is not np.ma.masked and not isinstance(key_of(item), Hashable):
        raise TypeError(f"an element must be hashable, as numbers and text are, not {item!r}")
    return plain(item)


def _read_arrow_text(lows: EndColumn, highs: EndColumn) -> tuple[Numbering, Axis] | None:
    """Let Arrow hash text that is in its format already, as that of pandas and Polars is."""
    arrow = sys.modules.get("pyarrow")
    if arrow is None or not (_is_text_series(lows) and _is_text_series(highs)):
        return None
    chunks = []
    for column in (lows, highs):
        whole = arrow.chunked_array([column] if isinstance(column, arrow.Array) else column)
        if arrow.types.is_dictionary(whole.type):  # its own codes are better still
            return None
        chunks += whole.cast(arrow.large_string()).chunks
    codes, texts = number_arrow_strings(arrow.concat_arrays(chunks))
    if codes.min() < 0:
        return None
    keys = _interleaved(*np.split(codes.astype(np.int64), 2))
    numbering = number_distinct(keys)
    return numbering, Axis(texts.take(keys[numbering.firsts]).to_pylist())


def _is_text_series(column: EndColumn) -> bool:
    is_exported = hasattr(column, "__arrow_c_stream__") or hasattr(column, "__arrow_c_array__")
    if not is_exported or not len(column):
        return False
    sample = read_column(_take(column, np.zeros(1, np.int64)), "each end")
    return sample.kind == "text"


def _checked_axis(names: list[Element], numbering: Numbering) -> Axis:
    if (k := first_missing(names)) is not None:
        raise _blank_end(_end_name(numbering.firsts[k]), names[k])
    return Axis.of_nodes(names)


def _blank_end(where: str, name: object) -> ValueError:
    return ValueError(
        f"{where} is {name!r}, but a missing value cannot be an element; drop the edges with a"
        " blank end, and name any element that is left without an edge in elements="
    )


def _interleaved(lows: Array, highs: Array) -> Array:
    return np.column_stack([lows, highs]).ravel()


def _integer_axis(names: Array) -> Axis:
    is_counting = np.array_equal(names, np.arange(len(names)))
    return Axis(range(len(names)) if is_counting else names.tolist())


def _typed_keys(low: Cells, high: Cells) -> Array | None:
    """Return keys for two categoricals, or two columns of one type of number or date."""
    if low.blank is not None or high.blank is not None or not len(low):
        return None
    if low.categories is not None and high.categories is not None:
        if min(low.values.min(), high.values.min()) < 0:
            return None
        categories = objects(low.categories.to_list() + high.categories.to_list())
        keys = number_distinct(categories).numbers
        return _interleaved(keys[low.values], keys[len(low.categories) + high.values])
    is_plain = low.categories is None and high.categories is None
    is_alike = (low.values.dtype, low.zoned) == (high.values.dtype, high.zoned)
    if not is_plain or not is_alike or low.values.dtype.kind not in "iufMm":
        return None
    ends = _interleaved(low.values, high.values)
    if ends.dtype.kind == "f":
        ends += 0.0  # so that -0.0 has the bits of 0.0
    return ends.view(np.int64)


def _as_objects(column: EndColumn, cells: Cells) -> Array:
    is_text = cells.values.dtype.kind in "OU"
    if is_text and cells.blank is None:
        return cells.values.astype(object, copy=False)
    return objects(as_names(column, "each end"))


def _names_at(lows: EndColumn, highs: EndColumn, ends: Array) -> list[Element]:
    """Fetch the names at some ends from the columns themselves, so that they keep their type."""
    names = np.empty(len(ends), object)
    for side, column in enumerate((lows, highs)):
        is_here = ends % 2 == side
        names[is_here] = objects(as_names(_take(column, ends[is_here] // 2), "each end"))
    return names.tolist()


def _take(column: EndColumn, rows: Array) -> EndColumn:
    """Return some rows by position, in the column's own library."""
    source = objects(column) if isinstance(column, list) else column
    return source.take(rows) if hasattr(source, "take") else source[rows]


def _end_name(end: int) -> str:
    return f"row {end // 2} of {'upper' if end % 2 else 'lower'}"


def _read_elements(elements: Any) -> Axis:
    elements = in_memory(elements, "elements")
    if isinstance(elements, range) and elements == range(len(elements)):
        return Axis(range(len(elements)))
    is_keyed = isinstance(elements, (Mapping, AbstractSet))
    axis = Axis.of_nodes(as_names(list(elements) if is_keyed else elements, "elements"))
    axis.check_distinct()
    return axis


def _positions(named: Axis, elements: Axis, firsts: Array) -> Array:
    """Return the position among the elements of each name in the edges."""
    positions = elements.encode(named.sequence())
    if (positions < 0).any():
        k = int(np.argmax(positions < 0))
        raise ValueError(
            f"{_end_name(firsts[k])} is {named[k]!r}, which is not in elements; add it there, or"
            " drop that edge"
        )
    return positions
