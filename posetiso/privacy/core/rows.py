"""The one object that holds private rows, and all that can be asked of it.

A *view* moves each row to a new element by a public rule, and shares its parent's account. A
*mechanism* charges that account first, and then returns only what it has made private. Arguments
are plain data, never functions, so no code from outside the core runs on a row.
"""

import copy
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from ..._support import progress
from ..._support.arrays import Array, sums_by
from ...data.counted import MAX_ROWS, UNIT, Counted, fixed_point, regroup, times
from ...order.domains.base import Domain
from ...order.domains.grid import GridDomain
from ...order.functions import Function, bin_of
from . import privtree, sums
from .account import Account, Allowance
from .residuals import PrivateResiduals
from .selection import rounding
from .selection.antichain import ClippedScore
from .selection.baseline import fit_baseline
from .selection.lattice import Lattice
from .selection.parts import IntervalParts, LatticeParts, Parts, Score
from .selection.slope import SlopeScore
from .selection.structured import Rules, StructuredParts
from .table import BUCKET, BUCKETS, Groups, Table, between_knots
from .unit_loss import UnitLoss

#: A private count first gets this share of epsilon, which is plenty for a large table.
FIRST_COUNT_SHARE = Fraction(1, 200)
#: It gets this share more if it came out below so many times the scale of its noise.
SECOND_COUNT_SHARE, CLEAR_COUNT = Fraction(1, 25), 12

SCORES: dict[str, Callable[[UnitLoss, int, rounding.Size], Score]] = {
    "antichain": ClippedScore,
    "slope": SlopeScore,
}
#: A split of a shaped bisection: its stage, its range, and the last element below.
Cut = tuple[int, float, float, int]


class LabelSums(NamedTuple):
    """Noisy masses, in rows. A row shares its weight between the two knots around its label."""

    #: A row for each element of a view, and a column for each knot.
    sums: Array
    #: Of their Laplace noise.
    scale: float
    #: Rising labels.
    knots: Array


class PrivateRows:
    """Rows on the elements of ``domain``, with labels mapped from their bounds to [0, 1]."""

    def __init__(self, table: Table, domain: Domain, loss: UnitLoss, account: Account) -> None:
        self.domain = domain
        self._table: Table | None = table
        self._knots = np.array([0, UNIT])
        #: For each entry, the knot just below its labels.
        self._gap: Array | int = 0
        #: Whether entries are in order of their codes, and whether like ones are merged as well.
        self._is_sorted = self._is_grouped = True
        self.loss = loss
        self._account = account
        self._whole_rows = account.unit.name == "row"
        #: The weight of the table in rows, at least one: public, or else a noisy release.
        self.count = self._noisy_count(table) if table.public_count is None else table.public_count
        if table._groups is not None:  # otherwise there is only the view ``beside_model``
            self._entries = table._groups.entries

    # What is public.

    @property
    def remaining(self) -> Fraction:
        """The epsilon that is left to spend."""
        return self._account.remaining

    def strength(self, epsilon: Fraction) -> Fraction:
        """Return the epsilon at which replacing one row would call for the same noise."""
        return self._account.unit.strength(epsilon)

    def tree_decay(self, epsilon: Fraction) -> float:
        """Return how many more rows ``tree`` wants of an interval at each further depth."""
        return float(privtree.decay_for(epsilon, self._account.unit))

    # Views.

    def along(self, axis: int) -> "PrivateRows":
        """Keep one axis of a grid."""
        if len(self.domain.shape) == 1:
            return self
        return self._view(self._entries.codes[:, [axis]], [self.domain.shape[axis]])

    def binned(self, edges: Sequence[Array]) -> "PrivateRows":
        """Merge each axis into bins. ``edges[k]`` holds the first coordinate of each, from zero."""
        codes = self._entries.codes
        if len(edges) == 1 and self._is_sorted:  # only the edges need a search
            sizes = np.diff(np.searchsorted(codes[:, 0], edges[0]), append=len(codes))
            bins = np.repeat(np.arange(len(sizes)), sizes)[:, None]
        else:
            bins = np.column_stack([bin_of(*pair) for pair in zip(edges, codes.T, strict=True)])
        return self._view(bins, list(map(len, edges)))

    def permuted(self, positions: Sequence[Array | None]) -> "PrivateRows":
        """Move code ``c`` of axis ``k`` to ``positions[k][c]``. ``None`` leaves an axis alone."""
        pairs = zip(positions, self._entries.codes.T, strict=True)
        columns = [codes if position is None else position[codes] for position, codes in pairs]
        return self._view(np.column_stack(columns), self.domain.shape)

    def recoded(self, codes: Array) -> "PrivateRows":
        """Move the rows of element ``i`` to the point ``codes[i]`` of a grid."""
        return self._view(codes[self._index()], (codes.max(axis=0) + 1).tolist())

    def with_label_axis(self) -> "PrivateRows":
        """Add the label, in fixed point, as a last axis."""
        assert self._entries.labels is not None, "pooled entries have no labels"
        codes = np.column_stack([self._entries.codes, self._entries.labels])
        return self._view(codes, [*self.domain.shape, UNIT + 1])

    def by_label(self) -> "PrivateRows":
        """Move each row to its label, on a line of ``BUCKETS`` even steps from 0 to 1."""
        if self._entries.labels is not None:
            return self._view(self._entries.labels[:, None] // BUCKET, [BUCKETS])
        view = self._view(self._entries.codes, [BUCKETS])
        view._entries = self._groups().by_label
        return view

    def residuals(self, level: Array) -> "PrivateRows":
        """Turn each label ``y`` into ``(y - level + 1) / 2``, given a level for each element."""
        codes, weight, _, labels = self._entries
        assert labels is not None, "pooled entries have no labels"
        labels = (labels - fixed_point(level, (0, 1))[self._index()] + UNIT) // 2
        return self._with(Counted(codes, weight, times(weight, labels), labels))

    def with_knots(self, knots: Array) -> "PrivateRows":
        """Make ``label_sums`` use these knots, to which labels are clamped."""
        fixed = np.unique(fixed_point(knots, (0, 1)))
        codes, weight, _, labels = self._entries
        if labels is not None:
            entries = between_knots(codes, labels, weight, fixed)
        else:
            entries = self._groups().by_knots(fixed)
        view = self._with(entries._replace(codes=entries.codes[:, :-1]))
        view._knots, view._gap = fixed, entries.codes[:, -1]
        view._is_sorted = self._is_sorted
        return view

    def beside_model(self, starts: Sequence[Array]) -> PrivateResiduals:
        """Set the rows beside an additive model, given the first code of each axis's levels."""
        assert self._table is not None, "a view has lost its rows"
        return PrivateResiduals(self._table._chunks(), self.domain.shape, starts, self._account)

    # Mechanisms.

    def counts(self, epsilon: Fraction) -> Array:
        """Release the weight at each element, in rows."""
        allowance = self._account.charge(epsilon)
        weight = sums_by(self._index(), self._entries.weight, self.domain.size)
        return allowance.noisy(weight, UNIT) / UNIT

    def label_sums(self, epsilon: Fraction) -> LabelSums:
        """Release the mass at each knot, for each element."""
        allowance = self._account.charge(epsilon)
        noisy = allowance.noisy(self._label_sums(), UNIT)
        return LabelSums(noisy / UNIT, float(allowance.unit.reach / epsilon), self._knots / UNIT)

    def chain_sums(self, epsilon: Fraction) -> list[sums.Trees]:
        """Release the label sums, in fixed point, in a tree over each Dilworth chain."""
        allowance = self._account.charge(epsilon)
        return sums.noisy_trees(self.domain.chains, self._label_sums(), UNIT, allowance)

    def chain_slopes(self, level: Array, step: float, epsilon: Fraction) -> list[sums.Trees]:
        """Release, in such trees, the loss's slope across a step around each element's level."""
        allowance = self._account.charge(epsilon)
        index, level = self._index(), np.clip(level, 0, 1)
        slopes = self.loss.slopes(self._entries, level[index], step)
        exact = sums_by(index, slopes, self.domain.size)[:, None]
        limit = int(self.loss.slope_limit(level, self._whole_rows).max())
        return sums.noisy_trees(self.domain.chains, exact, limit, allowance)

    def tree(self, starts: Array, threshold: int, epsilon: Fraction) -> Array:
        """Release where the leaves of a PrivTree start, given where its roots do, on one axis."""
        allowance = self._account.charge(epsilon)
        entries = self._entries if self._is_sorted else self._grouped()
        roots = np.unique(np.r_[starts, self.domain.shape])
        return privtree.privtree(entries.codes[:, 0], entries.weight, roots, threshold, allowance)

    def bisection(
        self,
        score: Literal["antichain", "slope"],
        lattice: Lattice | None,
        stages: int,
        epsilon: Fraction,
    ) -> Function:
        """Release a function by halving its range, among listed lower sets or else along a line."""
        entries = self._grouped()
        index = self.domain.index(entries.codes)
        scorer = SCORES[score](self.loss, stages, self._size())
        if lattice is None:
            return self._bisect(
                IntervalParts(self.domain.size, index, entries, scorer), stages, epsilon
            )
        parts = LatticeParts(lattice, self.domain.size, index, entries, scorer)
        return self._bisect(parts, stages, epsilon)

    def shaped_bisection(
        self, rules: Rules, steps: int, stages: int, epsilon: Fraction
    ) -> tuple[Function, list[Cut]]:
        """Release a function on a line that is a path of the given moves, and its splits."""
        entries = self._grouped()
        parts = StructuredParts(rules, steps, self.domain.size, entries, self.loss, self._size())
        return self._bisect(parts, stages, epsilon), parts.cuts

    def whole_function(self, lattice: Lattice, steps: int, epsilon: Fraction) -> Array:
        """Release a value for each element, chosen among all monotone functions at once."""
        allowance = self._selecting(epsilon)
        located = self.domain.size, self._index(), self._entries
        return fit_baseline(lattice, *located, self.loss, steps, self._size(), allowance)

    # What stays inside.

    def _groups(self) -> Groups:
        assert self._table is not None, "a view of pooled entries has lost their labels"
        assert self._table._groups is not None, "these rows were kept for an additive model"
        return self._table._groups

    def _index(self) -> Array:
        return self.domain.index(self._entries.codes)

    def _grouped(self) -> Counted:
        return self._entries if self._is_grouped else regroup(self._entries, self.loss.squared)

    def _label_sums(self) -> Array:
        size, knots = self.domain.size, len(self._knots)
        return sums.label_sums(self._index(), self._entries, size, self._gap, knots)

    def _with(self, entries: Counted) -> "PrivateRows":
        view = copy.copy(self)
        view._entries = entries
        view._table = None
        view._is_sorted = view._is_grouped = False
        return view

    def _view(self, codes: Array, shape: Sequence[int]) -> "PrivateRows":
        view = self._with(self._entries._replace(codes=codes))
        view.domain = GridDomain.of_shape(shape)
        return view

    def _noisy_count(self, table: Table) -> int:
        first, second = FIRST_COUNT_SHARE * self.remaining, SECOND_COUNT_SHARE * self.remaining
        count = sums.noisy_total(table._weight, self._account.charge(first))
        if count < CLEAR_COUNT * self._account.unit.weight / first:
            count = sums.noisy_total(table._weight, self._account.charge(second))
        return round(min(max(count, 1), MAX_ROWS))

    def _size(self) -> rounding.Size:
        if self._account.unit.count_is_public:
            return rounding.Size.of_public(self.count)
        return rounding.Size.of_noisy(self.count, self._whole_rows)

    def _selecting(self, epsilon: Fraction) -> Allowance:
        allowance = self._account.charge(epsilon)
        if allowance.unit.count_is_public:
            return allowance
        weight = int(self._entries.weight.sum()) / UNIT
        return allowance._replace(damping=rounding.damping(weight, self._size().weight))

    def _bisect(self, parts: Parts, stages: int, epsilon: Fraction) -> Function:
        """The parts of a stage depend on earlier stages alone, so the stages' epsilons add up."""
        for stage in range(stages):
            parts.split(stage, self._selecting(epsilon / stages))
            progress.advance(f"stage {stage + 1} of {stages}")
        return parts.release(stages)
