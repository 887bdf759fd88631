"""Tables with a vector in each row and a column for each element, read and written back alike."""

import math
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import Array, sort_rows
from .._support.checks import plain
from ..containers import (
    Cells,
    Frame,
    as_names,
    first,
    is_frame,
    is_from,
    is_pandas,
    is_row,
    native,
    not_finite,
    opened,
    read_numbers,
    table_columns,
)
from ..order.domains.base import Domain
from .layouts import align_weights, node_codes, with_names

#: Text is matched against the elements' own spelling only if there are no more of them than this.
MAX_SPELLED = 2**20
WEIGHT = "sample_weight"


class Vectors(NamedTuple):
    """A copy of the values, with NaN for missing ones, and the way back to the caller's type."""

    table: Array
    codes: Array  # the element in each column
    names: Sequence[Any]  # and its name, for errors
    restore: Callable[[Array], Any]
    masked: Array | None = None


def read_vectors(domain: Domain, given: Foreign, argument: str) -> Vectors:
    """Read a frame, a Series, an array or nested lists. A single vector becomes one row."""
    given = native(given)
    source = opened(given, argument)
    if isinstance(source, Frame):
        names = as_names(given.columns, argument) if is_pandas(given) else source.names
        codes = _codes_of(domain, names, argument, "column")
        return Vectors(_frame_values(source, argument), codes, names, partial(_like_frame, source))
    if is_pandas(given):
        names = as_names(given.index, argument)
        codes = _codes_of(domain, names, argument, "key")
        table = np.array([_numbers(source, argument)])
        return Vectors(table, codes, names, partial(_like_series, given))

    array = _as_array(source, argument)
    if not _holds_vectors(array.shape, [(domain.size,), domain.shape]):
        raise ValueError(
            f"{argument} must have shape (n, {domain.size}), with a column for each element in node"
            f" order, not {array.shape}; a frame's columns are matched by name, and may be fewer"
        )
    flat, shape = array.reshape(-1, domain.size), array.shape
    masked = np.ma.getmaskarray(flat) if np.ma.is_masked(flat) else None
    codes, table = node_codes(domain), _array_values(flat, argument, copy=True)
    return Vectors(table, codes, range(domain.size), lambda v: v.reshape(shape), masked)


def _frame_values(frame: Frame, argument: str) -> Array:
    """Copy a frame's values. A wide one of plain numbers is spared a call for each column."""
    source = frame.source
    if is_pandas(source):
        if all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in set(source.dtypes)):
            return source.to_numpy(np.float64, copy=True)
    elif is_from("polars", source) and all(kind.is_float() for kind in set(source.dtypes)):
        return np.require(source.to_numpy(writable=True), np.float64)
    return _stacked(frame, argument)


def _like_series(series: Foreign, values: Array) -> Any:
    return sys.modules["pandas"].Series(values[0], series.index, name=series.name)


def _like_frame(frame: Frame, values: Array) -> Any:
    source = frame.source
    if is_pandas(source):
        return sys.modules["pandas"].DataFrame(values, source.index, source.columns, copy=False)
    if isinstance(source, np.ndarray):
        fields = np.dtype([(str(name), float) for name in frame.names])
        return np.ascontiguousarray(values).view(fields)[:, 0]
    if is_from("pyarrow", source):
        return source.from_arrays(list(values.T), names=frame.names)
    return type(source)(values, schema=frame.names, orient="row")


def _as_array(source: Foreign, argument: str) -> Array:
    """Make an array of values without names. Nested lists give objects, unless all are numbers."""
    if isinstance(source, np.ndarray):
        return source
    if isinstance(source, Cells) or not (len(source) and is_row(source[0])):
        cells = read_numbers(source, argument)
        return np.ma.array(_numbers(cells, argument), mask=cells.hidden())
    if is_pandas(source[0]):
        raise TypeError(f"the rows of {argument} have indexes of their own; make one frame of them")
    try:
        array = np.ma.array(source) if any(map(np.ma.is_masked, source)) else np.array(source)
    except ValueError:
        raise ValueError(f"the rows of {argument} differ in length; give each a full set") from None
    return array if array.dtype.kind in "biufmM" else np.array(source, object)


def _holds_vectors(shape: tuple[int, ...], vector_shapes: list[tuple[int, ...]]) -> bool:
    return shape in vector_shapes or shape[1:] in vector_shapes


def _array_values(table: Array, argument: str, copy: bool) -> Array:
    if table.dtype.kind not in "biuf" or np.ma.is_masked(table):
        return _stacked(table, argument)
    return np.array(table, np.float64, order="C") if copy else np.asarray(table, np.float64)


def _stacked(source: Frame | Array, argument: str) -> Array:
    table = np.empty(source.shape, order="F")
    for k, column in enumerate(table_columns(source)):
        table[:, k] = _numbers(column, _column(k if column.name is None else column.name, argument))
    return table


def _column(name: Hashable, argument: str) -> str:
    return f"column {plain(name)!r} of {argument}"


def _numbers(column: object, argument: str) -> Array:
    """Read a column that holds nothing but numbers and missing values."""
    cells = read_numbers(column, argument)
    numbers = cells.floats()
    if (is_other := np.isnan(numbers) & ~cells.missing()).any():
        raise not_finite(cells, argument, first(is_other))
    return numbers


def _check_finite(
    table: Array, argument: str, names: Sequence[Any], weights: Array | None = None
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
        raise not_finite(Cells.of_array(table[:, k]), _column(names[k], argument), row, cure)


def _codes_of(domain: Domain, names: list[Any], argument: str, what: str) -> Array:
    """Return the element with each name."""
    if not names:
        raise ValueError(f"{argument} has no {what}s; give it one for each element")
    codes = domain.encode(names)
    if codes.min() < 0 and all(isinstance(name, str) for name in names):
        codes = _by_spelling(domain, names, codes)
    if codes.min() < 0:
        if len(names) == domain.size and names == list(range(domain.size)):  # pandas' default
            return node_codes(domain)
        stranger = names[first(codes.min(axis=1) < 0)]
        raise ValueError(
            f"{argument} has the {what} {stranger!r}, which is not an element of the poset; drop or"
            f" rename it, or pass {argument}.to_numpy() to go by position"
        )
    order, starts = sort_rows(codes)
    if len(starts) < len(codes):
        repeated = order[starts[first(np.diff(starts, append=len(codes)) > 1)]]
        raise ValueError(f"{argument} has the {what} {names[repeated]!r} twice; keep one of them")
    return codes


def _by_spelling(domain: Domain, names: list[str], codes: Array) -> Array:
    """Match text such as ``"7"`` to the element 7, since Polars and files name columns by text."""
    if domain.size > MAX_SPELLED:
        return codes
    spelled = {str(name): index for index, name in enumerate(domain.elements())}
    if len(spelled) < domain.size:
        return codes
    index = np.array([spelled.get(name, -1) for name in names])
    return np.where(index[:, None] < 0, codes, domain.unravel(np.maximum(index, 0)))


def read_weights(poset: Any, domain: Domain, vectors: Vectors, given: object) -> Array:
    """Return one row of weights for all vectors, or one for each. Where they count, check ``Y``."""
    rows, columns = vectors.table.shape
    weights = np.ones((1, columns)) if given is None else _weights(poset, domain, vectors, given)
    _check_finite(weights, WEIGHT, vectors.names)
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
    _check_finite(vectors.table, "Y", vectors.names, weights)
    return weights


def _weights(poset: Any, domain: Domain, vectors: Vectors, given: object) -> Array:
    if isinstance(given, (str, Mapping)):
        keys, values = with_names(poset, domain, given, WEIGHT)
        codes = _codes_of(domain, keys or [], WEIGHT, "key")
        return _numbers(values, WEIGHT)[None, align_weights(domain, codes, vectors.codes)]
    if is_frame(given) or (is_pandas(given) and not _has_only_row_numbers(given, domain)):
        named = read_vectors(domain, given, WEIGHT)
        if np.array_equal(named.codes, vectors.codes):
            return named.table
        return named.table[:, align_weights(domain, named.codes, vectors.codes)]

    array, columns = _as_array(opened(given, WEIGHT), WEIGHT), len(vectors.codes)
    shapes = [(columns,), domain.shape if columns == domain.size else (columns,)]
    if not _holds_vectors(array.shape, shapes):
        raise ValueError(
            f"{WEIGHT} must have a weight for each of the {columns} columns of Y, or the shape of"
            f" Y, not the shape {array.shape}"
        )
    return _array_values(array.reshape(-1, columns), WEIGHT, copy=False)


def _has_only_row_numbers(series: Foreign, domain: Domain) -> bool:
    """Say whether a Series has the index 0, 1, 2, ..., and those are not all elements."""
    numbers = list(range(len(series)))
    return bool(series.index.to_list() == numbers and domain.encode(numbers).min(initial=0) < 0)
