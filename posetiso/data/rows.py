"""The rows of a function call, checked and encoded."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.aliases import Foreign, Ids, Rows, Values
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
    opened,
    read_numbers,
    shape_of,
    warn_if_misaligned,
    weights,
    with_index,
)
from ..order import node_values
from ..order.domains.base import Domain
from .counted import Encoded, fixed_point
from .declared import check_kinds, check_numbers, warn_if_axes_reorder, warn_if_ids_may_round
from .entries import Weighted
from .ids import check_not_rounded, missing_id, number_people, read_ids, rows_of_each
from .indexes import elements_named
from .layouts import by_label, columns_of, per_element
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
    by_element = x is None
    if by_element:
        y, weight = with_index(y), with_index(weight)
    x, y, weight = computed_together(x, y, weight)
    if not by_element:
        warn_if_misaligned(x=x, y=y, sample_weight=weight)
    x, y = columns_of(poset, domain, x, y)
    if by_element and weight is not None:
        weight = _weights_by_element(poset, domain, x, weight)
    labels, weight, absent = read_labels(y, weight)
    if x is None:
        return Weighted(None, domain.flip(labels), None if weight is None else domain.flip(weight))

    codes = domain.encode(x)
    checks.same_length(len(codes), len(labels), "x", "y")
    if codes.min(initial=0) < 0:
        unknown = codes.min(axis=1) < 0
        if (faulty := unknown if absent is None else unknown & ~absent).any():
            raise domain.unknown(x, first(faulty))
        codes = np.maximum(codes, 0)  # rows without data may be anywhere
    warn_if_axes_reorder(domain, x)
    return Weighted(codes, labels, weight)


def _weights_by_element(
    poset: Any, domain: Domain, elements: list[Any] | None, weight: object
) -> Any:
    """List weights in the order of the labels: that of ``elements``, or else node order."""
    weight = by_label(domain, weight, "sample_weight", always=elements is not None)
    if isinstance(weight, (str, Mapping)):
        known = node_values(poset, weight) if isinstance(weight, str) else weight
        if elements is None:
            elements = domain.labels(domain.flip(np.arange(domain.size)))
        return _looked_up(domain, known, elements)
    if elements is None:
        return per_element(domain, weight, "sample_weight")
    weight = opened(weight, "sample_weight")
    if shape_of(weight)[1:] not in ((), (1,)):
        raise ValueError("y goes by label, so a table of sample_weight needs the same labels")
    return weight


def _looked_up(domain: Domain, known: Mapping[Any, Any], elements: list[Any]) -> list[Any]:
    """Return each element's weight. The two may spell an element differently, as with dates."""
    if all(element in known for element in elements):
        return [known[element] for element in elements]
    keys = map(tuple, domain.encode(list(known)).tolist())
    by_code = dict(zip(keys, known.values(), strict=True))
    codes = list(map(tuple, domain.codes(elements).tolist()))
    for element, code in zip(elements, codes, strict=True):
        if code not in by_code:
            raise ValueError(f"sample_weight has no weight for the element {element!r}")
    return [by_code[code] for code in codes]


def read_encoded(
    poset: Any,
    domain: Domain,
    x: Rows | None,
    y: Values | None,
    bounds: Bounds,
    policy: Policy | str,
    privacy_id: Ids | None = None,
) -> Encoded:
    """Read the rows of a private fit. Unless invalid rows raise, no value can raise or warn."""
    policy = Policy.parse(policy) if isinstance(policy, str) else policy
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
    by_element = x is None
    if by_element and is_pandas(y) and y.shape == (0,):
        y = {}  # a table without rows names no elements
    x, y = columns_of(poset, domain, x, y)
    if by_element and privacy_id is not None:
        privacy_id = _ids_by_element(domain, x, privacy_id)
    labels = read_numbers(y, "y")
    codes = domain.unravel(domain.flip(np.arange(domain.size))) if x is None else domain.encode(x)
    checks.same_length(len(codes), len(labels), "x", "y")
    known = np.ones(len(codes), bool) if codes.min(initial=0) >= 0 else codes.min(axis=1) >= 0
    if x is not None and policy.raises:
        warn_if_axes_reorder(domain, x)
    elif x is not None:
        check_kinds(domain, x)
    ids = None if privacy_id is None else read_ids(privacy_id)
    explain = partial(domain.unknown, x)
    return valid_rows(codes, known, labels, ids, bounds, policy, explain).encoded()


def _ids_by_element(domain: Domain, elements: list[Any] | None, ids: Any) -> Any:
    """List labelled ids in the order of the labels. An element without an id gets ``None``."""
    if is_pandas(ids) and ids.ndim == 1:
        named = elements_named(domain, ids.index, "privacy_id", "index", elements is not None)
        if named is not None:
            found, position = read_ids(ids).distinct()
            ids = dict(zip(named, map(found.__getitem__, position.tolist()), strict=True))
    if not isinstance(ids, Mapping):
        return ids
    if elements is None:
        elements = domain.labels(domain.flip(np.arange(domain.size)))
    by_code = dict(zip(map(tuple, domain.encode(list(ids)).tolist()), ids.values(), strict=True))
    return [by_code.get(tuple(code)) for code in domain.encode(elements).tolist()]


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
