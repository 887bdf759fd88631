"""Values without an ``x``: by position, or under the names in a mapping, an index or a graph."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from .._support.aliases import Element, Foreign
from .._support.arrays import Array, number_rows
from ..containers import (
    Cells,
    column_names,
    is_pandas,
    objects,
    opened,
    padded,
    read_column,
    read_numbers,
    shape_of,
    table_columns,
)
from ..order import node_values
from ..order.domains.base import Domain
from ..order.domains.grid import GridDomain
from .indexes import elements_named, warn_of_header


def labels_by_element(poset: Any, domain: Domain, y: Foreign) -> tuple[list[Element] | None, Any]:
    """Read a ``y`` that came without ``x``.

    If it names elements, return those and their labels. Otherwise return ``None``, and a label for
    each element in node order.
    """
    if y is None:
        raise TypeError("y is missing; give a value for each element, or an x and a y for each row")
    elements, labels = with_names(poset, domain, y, "y")
    return elements, _per_element(domain, labels, "y") if elements is None else labels


def weights_by_element(poset: Any, domain: Domain, codes: Array | None, given: object) -> Any:
    """Line up weights with labels whose elements have these ``codes``, or are in node order."""
    names, weight = with_names(poset, domain, given, "sample_weight", always=codes is not None)
    if names is not None:
        wanted = node_codes(domain) if codes is None else codes
        position = align_weights(domain, domain.encode(names), wanted)
        return _picked(read_numbers(weight, "sample_weight"), position)
    if codes is None:
        return _per_element(domain, weight, "sample_weight")
    weight = opened(weight, "sample_weight")
    if shape_of(weight)[1:] not in ((), (1,)):
        raise ValueError("y goes by name, so a table of sample_weight needs the same names")
    return weight


def ids_by_element(poset: Any, domain: Domain, codes: Array | None, given: Foreign) -> Any:
    """Line up ids with labels, leaving a blank where one has none. A table goes by position."""
    if not isinstance(given, Mapping) and not (is_pandas(given) and given.ndim == 1):
        return given
    names, ids = with_names(poset, domain, given, "privacy_id", always=codes is not None)
    if names is None:
        return ids
    wanted = node_codes(domain) if codes is None else codes
    return _picked(read_column(ids, "privacy_id"), align(domain.encode(names), wanted))


def _picked(cells: Cells, position: Array) -> Cells:
    """Return the cells at some positions, with a blank for -1."""
    if position.min(initial=0) >= 0:
        return cells.take(position)
    return Cells(objects([*cells.to_list(), None])[position])


def with_names(
    poset: Any, domain: Domain, given: Foreign, argument: str, always: bool = False
) -> tuple[list[Element] | None, Any]:
    """Return the element that each value belongs to, and a column of the values.

    Values that go by position come back as they are, with ``None`` for their elements. Unless
    ``always``, so do those whose index is in node order.
    """
    if isinstance(given, str):
        attribute, given = given, node_values(poset, given)
        if not given:
            raise ValueError(f"no node has the attribute {attribute!r}")
    if isinstance(given, Mapping):
        return list(given), list(given.values())
    is_plane = len(domain.shape) == 2
    if not is_pandas(given):
        if (header := column_names(given)) and is_plane:
            warn_of_header(_line(domain, 1), header, argument)
        return None, given
    if given.shape[1:] == (1,) and given.shape != domain.shape:
        given = given.iloc[:, 0]
    if given.ndim == 1:
        return elements_named(domain, given.index, argument, "index", always), given
    return _pivot_table(domain, given, argument, always) if is_plane else (None, given)


def _line(plane: Domain, k: int) -> Domain:
    """Return one axis of a grid as a total order."""
    return GridDomain([plane.axes[k]], scalar=True)


def _pivot_table(
    plane: Domain, table: Foreign, argument: str, always: bool
) -> tuple[list[Element] | None, Any]:
    """Read a table for a grid of two axes. Its index and header each go by name or by position."""
    sides, is_named = [], False
    for k, side in enumerate(("index", "header")):
        line = _line(plane, k)
        names = elements_named(line, table.axes[k], argument, side, always, in_table=True)
        if names is None and table.shape[k] != line.size:
            return None, table  # its shape is refused later
        is_named |= names is not None
        sides.append(line.axes[0].nodes() if names is None else names)
    if not is_named:
        return None, table
    return list(product(*sides)), _row_by_row(opened(table, argument), argument)


def _row_by_row(frame: Foreign, argument: str) -> list[Any]:
    """List a frame's cells. Each column is read alone, since a common type may have no blank."""
    columns = [read_numbers(column, argument).to_list() for column in table_columns(frame)]
    return [np.nan if cell is None else cell for row in zip(*columns, strict=True) for cell in row]


def _per_element(domain: Domain, values: object, argument: str) -> Any:
    """Flatten one value per element. Only the outer length of a list says how it is laid out."""
    if isinstance(values, (set, frozenset)):
        return values  # refused where numbers are read
    table = opened(values, argument)
    shape = shape_of(table)
    if isinstance(table, Cells) and table.kind is None and len(domain.shape) > 1:
        table = table.to_list()  # its items may be rows
    if isinstance(table, (list, tuple)) and len(domain.shape) > 1 and shape == domain.shape[:1]:
        for length in domain.shape[1:]:
            table = [item for row in table for item in padded(row, length)]
        return table
    if shape == domain.shape and len(shape) > 1:
        return table.reshape(-1) if isinstance(table, np.ndarray) else _row_by_row(table, argument)
    if shape not in ((domain.size,), (domain.size, 1)):
        raise ValueError(
            f"without x, {argument} needs one value per element, in shape {domain.shape}, but it"
            f" has shape {shape}; pass x to say which element each row belongs to"
        )
    return table


def node_codes(domain: Domain) -> Array:
    """Return the code of every element, in node order."""
    domain.check_listable()
    return domain.unravel(domain.flip(np.arange(domain.size)))


def align(codes: Array, wanted: Array) -> Array:
    """Return the position of each ``wanted`` element among the ``codes`` of some values, or -1."""
    if np.array_equal(codes, wanted):
        return np.arange(len(codes))
    _, number = number_rows(np.concatenate([codes, wanted]))
    position = np.full(len(number), -1)
    position[number[: len(codes)]] = np.arange(len(codes))
    return position[number[len(codes) :]]


def align_weights(domain: Domain, codes: Array, wanted: Array) -> Array:
    """Like :func:`align`, for weights, which no element may lack."""
    position = align(codes, wanted)
    lacking = wanted[(position < 0) & (wanted.min(axis=1) >= 0)]
    if len(lacking):
        [element] = domain.decode(lacking[:1])
        raise ValueError(f"sample_weight has no weight for the element {element!r}")
    return position
