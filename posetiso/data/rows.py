"""The rows of an exact fit, checked and encoded."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.aliases import Foreign, Rows, Values
from .._support.arrays import Array
from ..containers import (
    Cells,
    computed_together,
    first,
    floats,
    is_missing,
    not_finite,
    opened,
    read_numbers,
    warn_if_misaligned,
    weights,
    with_index,
)
from ..order.domains.base import Domain
from .declared import check_layout
from .entries import Weighted
from .layouts import labels_by_element, weights_by_element
from .policy import Policy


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
        x, y = labels_by_element(poset, domain, y)
        codes = None if x is None else domain.encode(x)
        weight = None if weight is None else weights_by_element(poset, domain, codes, weight)
    else:
        x, y, weight = computed_together(x, y, weight)
        warn_if_misaligned(x=x, y=y, sample_weight=weight)
        x, y = opened(x, "x"), labels_by_row(y)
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


def labels_by_row(y: Foreign) -> Any:
    """Refuse a ``y`` that cannot go with an ``x``."""
    if y is None:
        raise TypeError("y is missing; for one value per element, pass it by name as y=...")
    if isinstance(y, (str, Mapping)):
        raise TypeError("with x, y must hold one number per row; a name or a mapping needs no x")
    return y
