"""Rows that were checked, encoded and summarised once, to be merged and fitted later."""

import math
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np

from . import losses
from ._support import checks
from ._support.aliases import Numbers, OnInvalid, Range, Rows, Values
from ._support.arrays import Array
from ._support.checks import Bounds
from .containers import (
    computed_together,
    first,
    not_finite,
    opened,
    read_numbers,
    warn_if_misaligned,
    weights,
)
from .data.counted import MAX_ROWS, UNIT, Counted, counted, merge_counted, regroup
from .data.declared import check_layout
from .data.entries import Weighted, label_range, merge_weighted, weighted
from .data.policy import Policy
from .data.private_rows import read_encoded
from .data.rows import read_weighted
from .losses import LossLike
from .order import domain_of
from .order.domains.base import Domain

#: A sum of clamped labels may stray from its bounds by this share of them, through rounding.
ROUNDING_OF_SUMS = 1e-6


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """All that a fit needs from some rows. Summaries add up, and a fit takes one in place of ``x``.

    A summary is as sensitive as its rows: nothing in it is noisy. Make one with
    :meth:`from_rows` or :meth:`from_totals`.

    Attributes
    ----------
    n_rows : int
        The number of rows, ignored ones included.
    clamp : (low, high) or None
        The bounds that labels were clamped to for a private fit, or ``None`` for an exact fit.

    Examples
    --------
    >>> from posetiso import TotalOrder, isotonic_regression
    >>> P = TotalOrder(3)
    >>> both = Summary.from_rows(P, [0, 1], [2.0, 0.0]) + Summary.from_totals(P, [2], [4], [12.0])
    >>> isotonic_regression(P, both).values
    array([1., 1., 3.])
    """

    _domain: Domain
    _entries: Weighted | Counted
    _pooled: bool
    n_rows: int
    clamp: Bounds | None
    #: What a confidence band must check: the extremes of the labels, and whether rows had weights.
    _label_range: Bounds = (math.inf, -math.inf)
    _weighted: bool = False

    @classmethod
    def from_rows(
        cls,
        poset: nx.DiGraph,
        x: Rows | None,
        y: Values,
        *,
        loss: LossLike = "squared",
        sample_weight: Values | None = None,
        clamp: Range | None = None,
        on_invalid: OnInvalid = "raise",
    ) -> "Summary":
        """Summarise a chunk of rows.

        Parameters
        ----------
        poset, x, y, sample_weight : as in :func:`isotonic_regression`
            The order, and the rows of this chunk. A private fit takes no weights.
        loss : "squared", "absolute" or an instance from :mod:`posetiso.losses`
            Squared loss keeps one entry per element. Other losses keep one per element and
            distinct label, and such a summary serves every loss.
        clamp : (low, high), optional
            The ``bounds`` of the private fit that the summary is for.
        on_invalid : "raise" or "ignore"
            As in :func:`private_isotonic_regression`. ``"ignore"`` needs ``clamp``.

        Returns
        -------
        Summary
        """
        domain, pooled = domain_of(poset), losses.parse(loss).pools
        policy = Policy.parse(on_invalid)
        if clamp is not None:
            if sample_weight is not None:
                raise ValueError("a private fit takes no weights; drop sample_weight or clamp")
            bounds = checks.finite_bounds(clamp, "clamp")
            rows = read_encoded(poset, domain, x, y, bounds, policy)
            return cls(
                domain, counted(rows.codes, rows.labels, pooled), pooled, rows.n_rows, bounds
            )
        if policy.ignores_invalid:
            raise ValueError(
                "on_invalid='ignore' is for private fits; pass clamp, or drop the rows"
            )
        codes, labels, weight = read_weighted(poset, domain, x, y, sample_weight)
        codes = domain.unravel(np.arange(domain.size)) if codes is None else codes
        grouped = weighted(codes, labels, weight, pooled)
        has_weights = sample_weight is not None
        return cls(
            domain, grouped, pooled, len(labels), None, label_range(labels, weight), has_weights
        )

    @classmethod
    def from_totals(
        cls,
        poset: nx.DiGraph,
        x: Rows,
        counts: Numbers,
        sums: Numbers,
        *,
        clamp: Range | None = None,
    ) -> "Summary":
        """Start from ``SELECT x, COUNT(y), SUM(y) ... GROUP BY x``, for squared loss.

        Parameters
        ----------
        poset : Poset or nx.DiGraph
            The order.
        x : array-like or frame
            The element of each group.
        counts, sums : array-like
            How many rows each group has, and the sum of their labels. The sum of the counts is the
            number of rows, which is public where neighbours replace a row.
        clamp : (low, high), optional
            For a private fit. It states that every label was clamped to these bounds *before* it
            was summed. Privacy rests on that statement, and totals cannot confirm it.

        Returns
        -------
        Summary
        """
        domain = domain_of(poset)
        codes, count, total = _read_totals(domain, x, counts, sums)
        if clamp is None:
            means = total / count
            entries = weighted(codes, means, count, pooled=True)
            return cls(domain, entries, True, round(count.sum()), None, label_range(means, None))
        bounds = checks.finite_bounds(clamp, "clamp")
        return cls(
            domain, _fixed_totals(codes, count, total, bounds), True, int(count.sum()), bounds
        )

    def merge(self, *others: "Summary") -> "Summary":
        """Return the summary of all these rows together. ``a + b`` and ``sum(...)`` do the same.

        Parameters
        ----------
        *others : Summary
            Made on the same poset, for the same loss and with the same ``clamp``.

        Returns
        -------
        Summary

        Examples
        --------
        >>> from posetiso import TotalOrder
        >>> chunk = Summary.from_rows(TotalOrder(2), [0, 1], [0.5, 1.5])
        >>> chunk.merge(chunk, chunk).n_rows
        6
        """
        for other in others:
            if not isinstance(other, Summary):
                raise TypeError(f"a summary merges with summaries, not {type(other).__name__}")
            other._check(self._domain, self.clamp, needs_labels=False)
        parts: list[Any] = [summary._entries for summary in (self, *others)]
        if any(other._pooled != self._pooled for other in others):
            raise ValueError("these summaries were made for different losses; pass the same loss")
        join = merge_weighted if self.clamp is None else merge_counted
        n_rows = self.n_rows + sum(other.n_rows for other in others)
        lows, highs = zip(*(summary._label_range for summary in (self, *others)), strict=True)
        return replace(
            self,
            _entries=join(parts, self._pooled),
            n_rows=n_rows,
            _label_range=(min(lows), max(highs)),
            _weighted=self._weighted or any(other._weighted for other in others),
        )

    def __add__(self, other: "Summary") -> "Summary":
        return self.merge(other)

    def __radd__(self, other: "Summary | int") -> "Summary":
        return self if other == 0 else self.merge(other)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        return f"Summary({self.n_rows} rows on {self._domain!r}, clamp={self.clamp})"

    def _check(self, domain: Domain, clamp: Bounds | None, needs_labels: bool) -> None:
        if domain is not self._domain and domain != self._domain:
            raise ValueError(f"this summary was made on another poset, {self._domain!r}")
        if clamp != self.clamp:
            raise ValueError(
                f"this summary has clamp={self.clamp}; make it with clamp={clamp} (a private fit"
                " needs its bounds there, and an exact fit None)"
            )
        if needs_labels and self._pooled:
            raise ValueError(
                "this summary holds only counts and sums, which serve squared loss;"
                " pass the same loss to Summary.from_rows"
            )


def _read_totals(domain: Domain, x: Rows, counts: Numbers, sums: Numbers) -> tuple[Array, ...]:
    """Return the codes, counts and sums of the groups that have rows."""
    x, counts, sums = computed_together(x, counts, sums)
    warn_if_misaligned(x=x, counts=counts, sums=sums)
    x = opened(x, "x")
    codes = domain.codes(x)
    check_layout(domain, x, Policy())
    sizes, totals = read_numbers(counts, "counts"), read_numbers(sums, "sums")
    checks.same_length(len(codes), len(totals), "x", "sums")
    checks.same_length(len(codes), len(sizes), "x", "counts")
    count = weights(sizes, len(codes), "counts")
    total = np.where(totals.missing() & (count == 0), 0, totals.floats())  # SQL sums none to NULL
    if not np.isfinite(total).all():
        raise not_finite(totals, "sums", first(~np.isfinite(total)))
    if (stray := (count == 0) & (total != 0)).any():
        raise ValueError(f"row {np.argmax(stray)} has a sum but a count of zero")
    return tuple(column[count > 0] for column in (codes, count, total))


def _fixed_totals(codes: Array, count: Array, total: Array, clamp: Bounds) -> Counted:
    if (count != np.floor(count)).any():
        raise ValueError("counts must be whole numbers of rows for a private fit")
    checks.within_limit(count.sum(), MAX_ROWS, "the number of rows", "use a sample")
    low, high = clamp
    shares = (total - count * low) / (high - low)
    if (np.abs(shares / count - 0.5) > 0.5 + ROUNDING_OF_SUMS).any():
        raise ValueError(f"a mean lies outside clamp={clamp}; clamp each label before summing")
    # Rounding half up commutes with adding UNIT, so one row moves a total by UNIT at most.
    fixed = np.floor(np.clip(shares, 0, count) * UNIT + 0.5).astype(np.int64)
    return regroup(Counted(codes, count.astype(np.int64) * UNIT, fixed), pooled=True)
