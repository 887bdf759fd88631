"""Tables with a vector in each row and a column for each element, read and written back alike."""

import math
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import Array, sort_rows
from .._support.checks import plain
from ..containers import (
    Cells,
    as_labels,
    column_names,
    first,
    is_frame,
    is_pandas,
    is_row,
    native,
    not_finite,
    opened,
    read_numbers,
    table_columns,
)
from ..order import node_values
from ..order.domains.base import Domain

#: Text is matched against the elements' own spelling only if there are no more of them than this.
MAX_SPELLED = 2**20
WEIGHT = "sample_weight"


class Vectors(NamedTuple):
    """A copy of the values, with NaN for missing ones, and the way back to the caller's type."""

    table: Array
    codes: Array  # the element in each column
    labels: Sequence[Any]  # and its name, for errors
    restore: Callable[[Array], Any]
    masked: Array | None = None


def read_vectors(domain: Domain, given: object, name: str) -> Vectors:
    """Read a frame, a Series, an array or nested lists. A single vector becomes one row."""
    given = native(given)
    if is_pandas(given):
        return _read_pandas(domain, given, name)
    source = opened(given, name)
    if (names := column_names(source)) is not None:
        codes = _codes_of(domain, names, name)
        table = _frame_values(source, name)
        return Vectors(table, codes, names, lambda values: _like_frame(source, names, values))

    array = _as_array(source, name)
    if not _holds_vectors(array.shape, [(domain.size,), domain.shape]):
        raise ValueError(
            f"{name} must have shape (n, {domain.size}), with a column for each element in node"
            f" order, not {array.shape}; a frame's columns are matched by label, and may be fewer"
        )
    flat, shape = array.reshape(-1, domain.size), array.shape
    masked = np.ma.getmaskarray(flat) if np.ma.is_masked(flat) else None
    codes, table = _in_node_order(domain), _array_values(flat, name, copy=True)
    return Vectors(table, codes, range(domain.size), lambda v: v.reshape(shape), masked)


def _read_pandas(domain: Domain, given: Foreign, name: str) -> Vectors:
    pandas = sys.modules["pandas"]
    labels = as_labels(given.axes[-1], name)
    codes = _codes_of(domain, labels, name, "label" if given.ndim == 1 else "column")
    if given.ndim == 1:
        table = np.array(_numbers(given, name), ndmin=2)
    elif all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in set(given.dtypes)):
        table = given.to_numpy(np.float64, copy=True)
    else:
        table = _stacked(table_columns(given), len(given), name)

    def restore(values: Array) -> Any:
        if given.ndim == 1:
            return pandas.Series(values[0], given.index, name=given.name)
        return pandas.DataFrame(values, given.index, given.columns, copy=False)

    return Vectors(table, codes, labels, restore)


def _frame_values(frame: Foreign, name: str) -> Array:
    """Read a frame that is not pandas'. Polars' floats are spared a call for each column."""
    is_polars = hasattr(frame, "dtypes")
    if is_polars and all(kind.is_float() for kind in set(frame.dtypes)):
        return np.require(frame.to_numpy(writable=True), np.float64)
    return _stacked(table_columns(frame), len(frame), name)


def _like_frame(frame: Foreign, names: list[Hashable], values: Array) -> Any:
    if isinstance(frame, np.ndarray):
        fields = np.dtype([(str(name), float) for name in names])
        return np.ascontiguousarray(values).view(fields)[:, 0]
    if hasattr(frame, "from_arrays"):  # Arrow's tables and batches
        return frame.from_arrays(list(values.T), names=names)
    return type(frame)(values, schema=names, orient="row")


def _as_array(source: Foreign, name: str) -> Array:
    """Make an array of unlabelled values. Nested lists give objects, unless all are numbers."""
    if isinstance(source, np.ndarray):
        return source
    if isinstance(source, Cells) or not (len(source) and is_row(source[0])):
        cells = read_numbers(source, name)
        return np.ma.array(_numbers(cells, name), mask=cells.hidden())
    if is_pandas(source[0]):
        raise TypeError(f"the rows of {name} have labels of their own; make one frame of them")
    try:
        array = np.ma.array(source) if any(map(np.ma.is_masked, source)) else np.array(source)
    except ValueError:
        raise ValueError(f"the rows of {name} differ in length; give each a full set") from None
    return array if array.dtype.kind in "biufmM" else np.array(source, object)


def _holds_vectors(shape: tuple[int, ...], vector_shapes: list[tuple[int, ...]]) -> bool:
    return shape in vector_shapes or shape[1:] in vector_shapes


def _array_values(table: Array, name: str, copy: bool) -> Array:
    if table.dtype.kind not in "biuf" or np.ma.is_masked(table):
        return _stacked(table_columns(table), len(table), name)
    return np.array(table, np.float64, order="C") if copy else np.asarray(table, np.float64)


def _stacked(columns: list[Cells], rows: int, name: str) -> Array:
    table = np.empty((rows, len(columns)), order="F")
    for k, column in enumerate(columns):
        table[:, k] = _numbers(column, _column(k if column.name is None else column.name, name))
    return table


def _column(label: Hashable, name: str) -> str:
    return f"column {plain(label)!r} of {name}"


def _numbers(column: object, name: str) -> Array:
    """Read a column that holds nothing but numbers and missing values."""
    cells = read_numbers(column, name)
    numbers = cells.floats()
    if (is_other := np.isnan(numbers) & ~cells.missing()).any():
        raise not_finite(cells, name, first(is_other))
    return numbers


def _check_finite(
    table: Array, name: str, labels: Sequence[Any], weights: Array | None = None
) -> None:
    """Refuse infinities, and missing values but for those without weight."""
    if math.isfinite(table.min(initial=0)) and math.isfinite(table.max(initial=0)):
        return  # which took no array of flags
    is_bad = np.isnan(table)
    if weights is not None:
        is_bad &= weights > 0
    is_bad |= np.isinf(table)
    if is_bad.any():
        row, k = divmod(first(is_bad), table.shape[1])
        cure = "fill it in" if weights is None else "fill it in, or give a NaN no sample_weight"
        raise not_finite(Cells.of_array(table[:, k]), _column(labels[k], name), row, cure)


def _in_node_order(domain: Domain) -> Array:
    domain.check_listable()
    return domain.unravel(domain.flip(np.arange(domain.size)))


def _codes_of(domain: Domain, labels: list[Any], name: str, what: str = "column") -> Array:
    """Return the element that each label names."""
    if not labels:
        raise ValueError(f"{name} has no {what}s; give it one for each element")
    codes = domain.encode(labels)
    if codes.min() < 0 and all(isinstance(label, str) for label in labels):
        codes = _by_spelling(domain, labels, codes)
    if codes.min() < 0:
        if len(labels) == domain.size and labels == list(range(domain.size)):  # pandas' default
            return _in_node_order(domain)
        stranger = labels[first(codes.min(axis=1) < 0)]
        raise ValueError(
            f"{name} has the {what} {stranger!r}, which is not an element of the poset; drop or"
            f" rename it, or pass {name}.to_numpy() to go by position"
        )
    order, starts = sort_rows(codes)
    if len(starts) < len(codes):
        repeated = order[starts[first(np.diff(starts, append=len(codes)) > 1)]]
        raise ValueError(f"{name} has the {what} {labels[repeated]!r} twice; keep one of them")
    return codes


def _by_spelling(domain: Domain, labels: list[str], codes: Array) -> Array:
    """Match text such as ``"7"`` to the element 7, since Polars and files name columns by text."""
    if domain.size > MAX_SPELLED:
        return codes
    spelled = {str(label): index for index, label in enumerate(domain.labels())}
    if len(spelled) < domain.size:
        return codes
    index = np.array([spelled.get(label, -1) for label in labels])
    return np.where(index[:, None] < 0, codes, domain.unravel(np.maximum(index, 0)))


def read_weights(poset: Any, domain: Domain, vectors: Vectors, given: object) -> Array:
    """Return one row of weights for all vectors, or one for each. Where they count, check ``Y``."""
    rows, columns = vectors.table.shape
    weights = np.ones((1, columns)) if given is None else _weights(poset, domain, vectors, given)
    _check_finite(weights, WEIGHT, vectors.labels)
    if len(weights) not in (1, rows):
        raise ValueError(
            f"{WEIGHT} has {len(weights)} rows, but Y has {rows}; give one, or one each"
        )
    if weights.min(initial=0) < 0:
        raise ValueError(f"{WEIGHT} must not be negative, but it holds {weights.min()}")
    if vectors.masked is not None:
        weights = weights * ~vectors.masked
    if (is_empty := weights.max(axis=1) == 0).any():
        raise ValueError(
            f"there is nothing to fit in row {first(is_empty)} of Y: each value is masked, or its"
            f" {WEIGHT} is zero"
        )
    _check_finite(vectors.table, "Y", vectors.labels, weights)
    return weights


def _weights(poset: Any, domain: Domain, vectors: Vectors, given: object) -> Array:
    if isinstance(given, str):
        attribute, given = given, node_values(poset, given)
        if not given:
            raise ValueError(f"no node has the attribute {attribute!r}")
    if isinstance(given, Mapping):
        codes = _codes_of(domain, list(given), WEIGHT, "key")
        return _aligned(domain, _numbers(list(given.values()), WEIGHT)[None], codes, vectors.codes)
    if is_frame(given) or (is_pandas(given) and not _is_unlabelled(given, domain)):
        labelled = read_vectors(domain, given, WEIGHT)
        return _aligned(domain, labelled.table, labelled.codes, vectors.codes)

    array, columns = _as_array(opened(given, WEIGHT), WEIGHT), len(vectors.codes)
    shapes = [(columns,), domain.shape if columns == domain.size else (columns,)]
    if not _holds_vectors(array.shape, shapes):
        raise ValueError(
            f"{WEIGHT} must have a weight for each of the {columns} columns of Y, or the shape of"
            f" Y, not the shape {array.shape}"
        )
    return _array_values(array.reshape(-1, columns), WEIGHT, copy=False)


def _is_unlabelled(series: Foreign, domain: Domain) -> bool:
    """Say whether a Series has just row numbers, which are not all elements."""
    numbers = list(range(len(series)))
    return bool(series.index.to_list() == numbers and domain.encode(numbers).min(initial=0) < 0)


def _aligned(domain: Domain, table: Array, codes: Array, wanted: Array) -> Array:
    """Pick the columns of labelled weights that belong to the ``wanted`` elements."""
    if np.array_equal(codes, wanted):
        return table
    column = {code: k for k, code in enumerate(map(tuple, codes.tolist()))}
    picks = np.array([column.get(code, -1) for code in map(tuple, wanted.tolist())])
    if picks.min() < 0:
        [element] = domain.decode(wanted[[first(picks < 0)]])
        raise ValueError(f"sample_weight has no weight for the element {element!r}")
    return table[:, picks]
