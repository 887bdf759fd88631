"""The rows of a private fit, checked and encoded. How one is read never depends on another."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.aliases import Ids, Rows, Values
from .._support.arrays import Array
from .._support.checks import Bounds
from ..containers import (
    Cells,
    computed_together,
    first,
    is_pandas,
    not_finite,
    opened,
    read_numbers,
    warn_if_misaligned,
    with_index,
)
from ..order.domains.base import Domain
from .counted import Encoded, fixed_point
from .declared import check_layout, check_numbers
from .ids import (
    check_not_rounded,
    missing_id,
    number_people,
    read_ids,
    rows_of_each,
    warn_if_ids_may_round,
)
from .layouts import ids_by_element, labels_by_element, node_codes
from .pieces import take_named
from .policy import Policy
from .rows import labels_by_row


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
    if policy.ignores_invalid and privacy_id is not None:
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
        x, y = labels_by_element(poset, domain, {} if has_no_rows else y)
        codes = node_codes(domain) if x is None else domain.encode(x)
        privacy_id = ids_by_element(poset, domain, None if x is None else codes, privacy_id)
    else:
        x, y = opened(x, "x"), labels_by_row(y)
        codes = domain.encode(x)
        check_layout(domain, x, policy)
    labels = read_numbers(y, "y")
    checks.same_length(len(codes), len(labels), "x", "y")
    known = np.ones(len(codes), bool) if codes.min(initial=0) >= 0 else codes.min(axis=1) >= 0
    explain = partial(domain.unknown, x)
    return valid_rows(codes, known, labels, privacy_id, bounds, policy, explain).encoded()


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
    privacy_id: object,
    bounds: Bounds,
    policy: Policy,
    explain: Callable[[int], Exception] | None = None,
) -> ValidRows:
    """Keep the rows whose element is ``known``, whose label is finite and whose id is there.

    Any other row raises, if the policy says so. ``explain(row)`` says why an element is not known.
    """
    labels = y.floats()
    valid = known & np.isfinite(labels)
    ids, person = None, None
    if privacy_id is not None:
        ids = read_ids(privacy_id)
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
