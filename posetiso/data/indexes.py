"""Whether a pandas index names elements, or its rows go by position.

An index that names elements is followed. One of plain row numbers, or one that has nothing to do
with the elements, is passed over. Where that may not be what was meant, there is a warning, and
where neither reading is safe, an error.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.aliases import Element, Foreign
from .._support.arrays import Array
from .._support.checks import warn
from ..containers import as_names, first, read_column
from ..order.domains.base import Domain
from ..order.domains.near_misses import respellings


def elements_named(
    domain: Domain, index: Foreign, argument: str, side: str, always: bool, in_table: bool = False
) -> list[Element] | None:
    """Return the elements that an index names, or ``None`` if its rows go by position.

    Unless ``always``, an index that lists all elements in node order gives ``None`` too.
    """
    if not len(index):
        return None
    what, by_position = f"the {side} of {argument}", f"pass {argument}.to_numpy() to go by position"
    is_default = _may_be_row_numbers(index) and np.array_equal(index, np.arange(len(index)))
    if is_default and (_is_numbered(domain) or not _could_be_an_element(domain, 0)):
        return None
    names = as_names(index, what)
    codes = domain.encode(names)
    known, is_complete = codes.min(axis=1) >= 0, len(index) == domain.size

    if known.all() and _is_node_order(domain, codes):
        return names if always and not is_default else None
    if known.all() and is_default:
        if is_complete:
            cure = "call rename_axis('element')" if in_table else f"pass {argument}.to_dict()"
            warn(
                f"{what} is taken as row numbers, but it also names the elements in another order;"
                f" {cure} to go by name, or {by_position}"
            )
        return None
    if known.all():
        # On numbered elements, a shuffled table's row numbers look just the same.
        names_each = is_complete and not _is_numbered(domain)
        if not index.is_unique or (_may_be_row_numbers(index) and not names_each):
            raise ValueError(
                f"{what} holds elements, but not one each in node order; {by_position}, or give the"
                " elements as x"
            )
        return names

    if not is_default and _is_meant_to_name_elements(domain, index, known.any()):
        if _may_be_row_numbers(index) or not known.any() or not _has_own_names(domain):
            raise ValueError(
                f"{what} holds {names[first(~known)]!r}, which is not an element of the poset;"
                f" correct it, or {by_position}"
            )
        return names  # each name that is no element makes an invalid row

    if is_complete and _names_elements_in_another_type(domain, names):
        warn(
            f"{what} is passed over, but it would name the elements if it had their type;"
            f" convert it with astype to go by name, or {by_position}"
        )
    elif is_complete and _is_out_of_order(domain, index, in_table, known.any()):
        warn(
            f"{what} is not sorted, and names no elements, so it goes by position; sort it or give"
            f" it the poset's names, or {by_position}"
        )
    return None


def warn_of_header(line: Domain, header: Sequence[Any], argument: str) -> None:
    """Warn if a frame without an index, which goes by position, has an axis's names rearranged."""
    codes = line.encode(list(header))
    rearranged = codes.min() >= 0 and not _is_node_order(line, codes)
    if len(header) == line.size and (rearranged or _names_elements_in_another_type(line, header)):
        warn(
            f"{argument} goes by position, but its header names the elements in another order;"
            f" select its columns in the poset's order, or pass {argument}.to_numpy() to keep this"
        )


def _may_be_row_numbers(index: Foreign) -> bool:
    """Integers without a name are what filtering or sorting leaves of pandas' default index."""
    return index.dtype.kind in "iu" and index.name is None


def _is_node_order(domain: Domain, codes: Array) -> bool:
    return len(codes) == domain.size and bool((np.diff(domain.flip(domain.index(codes))) > 0).all())


def _has_own_names(domain: Domain) -> bool:
    """Say whether the user named the elements. Points, and the numbers 0, 1, 2, ..., have no names.

    Those often stand for a frame's rows, whose index may be anything, such as dates.
    """
    return any(
        not isinstance(axis.names, range) or axis.nodes() != range(len(axis))
        for axis in domain.axes
    )


def _is_numbered(domain: Domain) -> bool:
    """Say whether the nodes are 0, 1, 2, ..., or tuples of such numbers."""
    return bool(domain.axes) and not _has_own_names(domain)


def _is_meant_to_name_elements(domain: Domain, index: Foreign, some_known: bool) -> bool:
    """Tell an index of elements with mistakes in it from one that is unrelated to the poset."""
    if _has_own_names(domain):
        return some_known or not _may_be_row_numbers(index)
    return some_known and not _may_be_row_numbers(index) and index.dtype.kind != "f"


def _could_be_an_element(domain: Domain, name: object) -> bool:
    return bool((domain.encode([name, *respellings(name)]).min(axis=1) >= 0).any())


def _names_elements_in_another_type(domain: Domain, names: Sequence[Any]) -> bool:
    """Say whether text in place of numbers, or the reverse, names each element out of order."""
    if not _could_be_an_element(domain, names[0]):
        return False  # as for most indexes, at no cost
    choices = [[name, *respellings(name)] for name in names]
    codes = domain.encode([spelling for spellings in choices for spelling in spellings])
    row = np.repeat(np.arange(len(choices)), list(map(len, choices)))
    known = codes.min(axis=1) >= 0
    matched, first_match = np.unique(row[known], return_index=True)
    return len(matched) == len(choices) and not _is_node_order(domain, codes[known][first_match])


def _is_out_of_order(domain: Domain, index: Foreign, in_table: bool, some_known: bool) -> bool:
    """Say whether an index with an order of its own, such as doses, does not rise along a grid."""
    if not domain.is_grid:
        return False
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    if not all(map(_has_an_order, levels)) or index.is_monotonic_increasing:
        return False
    if index.is_monotonic_decreasing:
        return not all(axis.backward for axis in domain.axes)
    if in_table or not _may_be_row_numbers(index):
        return True
    return _is_numbered(domain) and not some_known  # then they are hardly row numbers


def _has_an_order(index: Foreign) -> bool:
    cells = read_column(index, "the index")
    if cells.ordered:
        return True
    if cells.kind is not None:
        return cells.kind != "text"
    return index.inferred_type in ("date", "decimal", "interval", "period", "integer", "floating")
