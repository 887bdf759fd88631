"""Whether a pandas index names elements, or its rows go by position.

An index that names elements is followed. One of plain row numbers, or one that has nothing to do
with the elements, is passed over. Where that may not be what was meant, there is a warning, and
where neither reading is safe, an error.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import Array
from .._support.checks import warn
from ..containers import as_labels, first, read_column
from ..order.domains.base import Domain
from ..order.domains.grid import GridDomain
from ..order.domains.spelling import respellings
from .declared import axes_of


def elements_named(
    domain: Domain, index: Foreign, name: str, side: str, always: bool, in_table: bool = False
) -> list[Any] | None:
    """Return the elements that an index names, or ``None`` if its rows go by position.

    Unless ``always``, an index that lists all elements in node order gives ``None`` too.
    """
    if not len(index):
        return None
    what, by_position = f"the {side} of {name}", f"pass {name}.to_numpy() to go by position"
    anonymous = index.dtype.kind in "iu" and index.name is None  # perhaps just row numbers
    row_numbers = anonymous and np.array_equal(index, np.arange(len(index)))
    if row_numbers and (_is_numbered(domain) or not _could_be_an_element(domain, 0)):
        return None
    labels = as_labels(index, what)
    codes = domain.encode(labels)
    known = codes.min(axis=1) >= 0

    if known.all() and _is_node_order(domain, codes):
        return labels if always and not row_numbers else None
    if known.all() and row_numbers:
        if len(index) == domain.size:
            by_label = (
                "label it with rename_axis('element')" if in_table else f"pass {name}.to_dict()"
            )
            warn(
                f"{what} is taken as row numbers, but it also names the elements in another order;"
                f" {by_label} to go by label, or {by_position}"
            )
        return None
    if known.all():
        # On numbered elements, a shuffled table's row numbers look just the same.
        names_each = len(index) == domain.size and not _is_numbered(domain)
        if not index.is_unique or (anonymous and not names_each):
            raise ValueError(
                f"{what} holds elements, but not one each in node order; {by_position}, or give the"
                " elements as x"
            )
        return labels

    if not row_numbers and _was_meant_as_labels(domain, index, anonymous, known.any()):
        if anonymous or not known.any() or not _has_own_labels(domain):
            stranger = labels[first(~known)]
            raise ValueError(
                f"{what} holds {stranger!r}, which is not an element of the poset; correct the"
                f" labels, or {by_position}"
            )
        return labels  # each stranger is then an invalid row

    if len(index) == domain.size:
        if _names_elements_in_another_type(domain, labels):
            warn(
                f"{what} is passed over, but it would name the elements if it had their type;"
                f" convert it with astype to go by label, or {by_position}"
            )
        elif _is_out_of_order(domain, index, anonymous and not in_table, known.any()):
            warn(
                f"{what} is not sorted, and its labels are no elements, so it goes by position;"
                f" sort it or make its labels the poset's, or {by_position}"
            )
    return None


def warn_of_header(line: Domain, header: Sequence[Any], name: str) -> None:
    """A frame without an index goes by position, even if its header holds an axis's labels."""
    codes = line.encode(list(header))
    rearranged = codes.min() >= 0 and not _is_node_order(line, codes)
    if len(header) == line.size and (rearranged or _names_elements_in_another_type(line, header)):
        warn(
            f"{name} goes by position, but its header names the elements in another order; select"
            f" its columns in the poset's order, or pass {name}.to_numpy() to keep this"
        )


def _is_node_order(domain: Domain, codes: Array) -> bool:
    return len(codes) == domain.size and bool((np.diff(domain.flip(domain.index(codes))) > 0).all())


def _has_own_labels(domain: Domain) -> bool:
    """Points and numbered elements stand for rows, whose index may be anything, such as dates."""
    return any(
        not isinstance(axis.labels, range) or axis.nodes() != range(len(axis))
        for axis in axes_of(domain)
    )


def _is_numbered(domain: Domain) -> bool:
    """Say whether the nodes are 0, 1, 2, ..., or tuples of such numbers."""
    return bool(axes_of(domain)) and not _has_own_labels(domain)


def _was_meant_as_labels(domain: Domain, index: Foreign, anonymous: bool, some_known: bool) -> bool:
    """Say whether an index that holds strangers was still meant to name elements."""
    if _has_own_labels(domain):
        return some_known or not anonymous
    return some_known and not anonymous and index.dtype.kind != "f"


def _could_be_an_element(domain: Domain, label: object) -> bool:
    return bool((domain.encode([label, *respellings(label)]).min(axis=1) >= 0).any())


def _names_elements_in_another_type(domain: Domain, labels: Sequence[Any]) -> bool:
    """Say whether text in place of numbers, or the reverse, names each element out of order."""
    if not _could_be_an_element(domain, labels[0]):
        return False  # as for most indexes, at no cost
    choices = [[label, *respellings(label)] for label in labels]
    codes = domain.encode([spelling for spellings in choices for spelling in spellings])
    row = np.repeat(np.arange(len(choices)), list(map(len, choices)))
    known = codes.min(axis=1) >= 0
    matched, first_match = np.unique(row[known], return_index=True)
    return len(matched) == len(choices) and not _is_node_order(domain, codes[known][first_match])


def _is_out_of_order(
    domain: Domain, index: Foreign, maybe_row_numbers: bool, some_known: bool
) -> bool:
    """Say whether labels with an order of their own, such as doses, do not rise along an axis."""
    if not isinstance(domain, GridDomain):
        return False
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    if not all(map(_has_an_order, levels)) or index.is_monotonic_increasing:
        return False
    if index.is_monotonic_decreasing:
        return not all(axis.backward for axis in domain.axes)
    # The row numbers of a table that was filtered and then sorted say nothing.
    return not maybe_row_numbers or (_is_numbered(domain) and not some_known)


def _has_an_order(index: Foreign) -> bool:
    labels = read_column(index, "the index")
    if labels.ordered:
        return True
    if labels.kind is not None:
        return labels.kind != "text"
    return index.inferred_type in ("date", "decimal", "interval", "period", "integer", "floating")
