"""The rows of a function call, checked and encoded."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.aliases import Element, Foreign, Ids, Rows, Values
from .._support.arrays import Array
from .._support.checks import Bounds
from ..containers import (
    Cells,
    computed_together,
    first,
    floats,
    is_missing,
    is_pandas,
    not_finite,
    objects,
    opened,
    read_numbers,
    shape_of,
    warn_if_misaligned,
    weights,
    with_index,
)
from ..order.domains.base import Domain
from .counted import Encoded, fixed_point
from .declared import check_layout, check_numbers, warn_if_ids_may_round
from .entries import Weighted
from .ids import check_not_rounded, missing_id, number_people, read_ids, rows_of_each
from .layouts import align, align_weights, node_codes, per_element, with_names
from .pieces import take_named
from .policy import Policy

ON_INVALID = ("raise", "ignore")


class Labels(NamedTuple):
    """The labels of an exact fit. A row without data has the label 0 and the weight 0."""

    y: Array
    weight: Array | None
    #: Which rows have no data, or ``None`` if all have some.
    absent: Array | None


def absent_rows(y: Rows | Cells, sample_weight: object) -> Array:
    """Return which rows have no data: their label is masked, or is missing and has no weight."""
    labels = read_numbers(y, "y")
    if sample_weight is None:
        return labels.hidden()
    weight = floats(sample_weight, "sample_weight")
    checks.same_length(len(labels), len(weight), "y", "sample_weight")
    return labels.hidden() | (labels.missing() & (weight == 0))


def read_labels(y: Foreign, sample_weight: Foreign) -> Labels:
    """Read the labels and weights of an exact fit."""
    cells = read_numbers(y, "y")
    given = None if sample_weight is None else read_numbers(sample_weight, "sample_weight")
    labels = cells.floats()
    if (finite := np.isfinite(labels)).all():
        return Labels(labels, None if given is None else weights(given, len(labels)), None)

    absent = absent_rows(cells, given)
    if (bad := ~finite & ~absent).any():
        cure = "drop or fill such rows"
        if is_missing(cells.item(first(bad))):
            cure += ", or say that there is no data by masking them or by a sample_weight of 0"
        raise not_finite(cells, "y", first(bad), cure)
    weight = np.where(absent, 0.0, 1.0 if given is None else given.floats())
    return Labels(np.where(absent, 0.0, labels), weights(weight, len(labels)), absent)


def read_weighted(
    poset: Any, domain: Domain, x: Rows | None, y: Values | None, weight: Values | None
) -> Weighted:
    """Read the rows of an exact fit, as yet ungrouped."""
    if x is None:
        y, weight = computed_together(with_index(y), with_index(weight))
        x, y = _labels_by_element(poset, domain, y)
        codes = None if x is None else domain.encode(x)
        weight = None if weight is None else _weights_by_element(poset, domain, codes, weight)
    else:
        x, y, weight = computed_together(x, y, weight)
        warn_if_misaligned(x=x, y=y, sample_weight=weight)
        x, y = opened(x, "x"), _labels_by_row(y)
        codes = domain.encode(x)
    labels, weight, absent = read_labels(y, weight)
    if codes is None:
        return Weighted(None, domain.flip(labels), None if weight is None else domain.flip(weight))

    checks.same_length(len(codes), len(labels), "x", "y")
    if codes.min(initial=0) < 0:
        unknown = codes.min(axis=1) < 0
        if (faulty := unknown if absent is None else unknown & ~absent).any():
            raise domain.unknown(x, first(faulty))
        codes = np.maximum(codes, 0)  # rows without data may be anywhere
    check_layout(domain, x, Policy())
    return Weighted(codes, labels, weight)


def _labels_by_row(y: Foreign) -> Any:
    if y is None:
        raise TypeError("y is missing; for one value per element, pass it by name as y=...")
    if isinstance(y, (str, Mapping)):
        raise TypeError("with x, y must hold one number per row; a name or a mapping needs no x")
    return y


def _labels_by_element(poset: Any, domain: Domain, y: Foreign) -> tuple[list[Element] | None, Any]:
    """Return an ``x`` and a column of labels, or ``None`` and a label for each node."""
    elements, labels = with_names(poset, domain, y, "y")
    if elements is None:
        labels = per_element(domain, _labels_by_row(labels), "y")
    return elements, labels


def _codes_of(domain: Domain, x: Rows | None) -> Array:
    return node_codes(domain) if x is None else domain.encode(x)


def _weights_by_element(poset: Any, domain: Domain, codes: Array | None, given: object) -> Any:
    """Return a weight for each label, whose elements have these codes, or are the nodes."""
    names, weight = with_names(poset, domain, given, "sample_weight", always=codes is not None)
    if names is None and codes is None:
        return per_element(domain, weight, "sample_weight")
    weight = opened(weight, "sample_weight")
    if names is None:
        if shape_of(weight)[1:] not in ((), (1,)):
            raise ValueError("y goes by name, so a table of sample_weight needs the same names")
        return weight
    wanted = node_codes(domain) if codes is None else codes
    position = align_weights(domain, domain.encode(names), wanted)
    return _picked(read_numbers(weight, "sample_weight"), position)


def _ids_by_element(poset: Any, domain: Domain, x: list[Element] | None, given: Foreign) -> Any:
    """Return an id for each label. A table of ids, like a list, goes by position."""
    if not isinstance(given, Mapping) and not (is_pandas(given) and given.ndim == 1):
        return given
    names, ids = with_names(poset, domain, given, "privacy_id", always=x is not None)
    if names is None:
        return ids
    return _picked(read_ids(ids), align(domain.encode(names), _codes_of(domain, x)))


def _picked(cells: Cells, position: Array) -> Cells:
    """Return the cells at some positions, with a blank for -1."""
    if position.min(initial=0) >= 0:
        return cells.take(position)
    return Cells(objects([*cells.to_list(), None])[position])


def read_encoded(
    poset: Any,
    domain: Domain,
    x: Rows | None,
    y: Values | None,
    bounds: Bounds,
    policy: Policy,
    privacy_id: Ids | None = None,
) -> Encoded:
    """Read the rows of a private fit. Unless invalid rows raise, no value can raise or warn."""
    if policy.ignores_invalid:
        warn_if_ids_may_round(x, privacy_id)
    if x is None:
        y, privacy_id = with_index(y), with_index(privacy_id)
    x, y, privacy_id = computed_together(x, y, privacy_id)
    if policy.ignores_invalid:
        check_numbers(y)
    elif x is not None:
        warn_if_misaligned(x=x, y=y, privacy_id=privacy_id)
    x, privacy_id = take_named(x, privacy_id, "privacy_id")
    if x is None:
        has_no_rows = is_pandas(y) and y.shape == (0,)
        x, y = _labels_by_element(poset, domain, {} if has_no_rows else y)
        privacy_id = _ids_by_element(poset, domain, x, privacy_id)
    else:
        x, y = opened(x, "x"), _labels_by_row(y)

    labels, codes = read_numbers(y, "y"), _codes_of(domain, x)
    checks.same_length(len(codes), len(labels), "x", "y")
    known = np.ones(len(codes), bool) if codes.min(initial=0) >= 0 else codes.min(axis=1) >= 0
    if x is not None:
        check_layout(domain, x, policy)
    ids = None if privacy_id is None else read_ids(privacy_id)
    explain = partial(domain.unknown, x)
    return valid_rows(codes, known, labels, ids, bounds, policy, explain).encoded()


class ValidRows(NamedTuple):
    """The valid rows of a chunk, before each person's rows are counted."""

    codes: Array
    labels: Array
    #: The number of rows, invalid ones included.
    n_rows: int
    #: Each row's id and its person's number, or ``None`` if each row stands alone.
    ids: Cells | None
    person: Array | None

    def encoded(self) -> Encoded:
        """Count each person's rows, which must all be in this chunk."""
        rows_of_id = None if self.person is None else rows_of_each(self.person)
        return Encoded(self.codes, self.labels, self.n_rows, rows_of_id)


def valid_rows(
    codes: Array,
    known: Array,
    y: Cells,
    ids: Cells | None,
    bounds: Bounds,
    policy: Policy,
    explain: Callable[[int], Exception] | None = None,
) -> ValidRows:
    """Keep the rows whose element is ``known``, whose label is finite and whose id is there.

    Any other row raises, if the policy says so. ``explain(row)`` says why an element is not known.
    """
    labels = y.floats()
    valid = known & np.isfinite(labels)
    person = None
    if ids is not None:
        checks.same_length(len(labels), len(ids), "y", "privacy_id")
        if policy.raises:
            check_not_rounded(ids)
        person = number_people(ids)
        valid &= person >= 0
    if not valid.all():
        if policy.raises:
            row = first(~valid)
            if explain is not None and not known[row]:
                raise explain(row)
            raise missing_id(row) if np.isfinite(labels[row]) else not_finite(y, "y", row)
        codes, labels = codes[valid], labels[valid]
        if ids is not None and person is not None:
            ids, person = ids.take(valid), person[valid]
    return ValidRows(codes, fixed_point(labels, bounds), len(valid), ids, person)
