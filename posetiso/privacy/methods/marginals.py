"""A first, cheap look at each axis of a grid.

Released for each axis: the leaves of a PrivTree, and the label sums in each. Where a leaf turns out
to hold a crowd of rows, a second tree grows from it, and the sums are released again.
"""

import math
from fractions import Fraction

import numpy as np

from ..._support.arrays import Array
from ...order.domains.base import Domain
from ...order.domains.product import ProductDomain
from ..core import PrivateRows
from ..estimate.bins import Marginal
from ..estimate.counts import positive
from ..estimate.knots import occupied
from ..estimate.monotone import exact_values
from .graph_cells import release_on_graph
from .plan import Portion, information, share_of

#: Each axis gets this share of epsilon at the information below, falling as its power. A better
#: marginal leaves less for the cells.
SHARE, USUAL_INFORMATION, POWER = 0.06, 1e4, -0.25
#: All axes together get at most the first share, or the second with their second trees.
MOST_USUAL, MOST_SHARE = 0.45, 0.55
#: The tree's part of what one axis may spend.
TREE_PART = Fraction(35, 100)
#: A leaf is crowded if it has this many times the rows that it should, within these shares of all.
CROWDING, LEAST_CROWD, SURE_CROWD = 3, 0.1, 0.7
#: A second tree gets enough to follow this part of a crowd down to a single coordinate.
CLUMP = 0.4
MAX_LEAVES = 2**19


def release_marginals(rows: PrivateRows, epsilon: Fraction) -> list[Marginal]:
    """Spend a part of ``epsilon`` on a marginal of each axis."""
    axes = sum(length > 1 for length in rows.domain.shape)
    domain, marginals = rows.domain, []
    # Numbers can be pooled into leaves, but every category or node needs a mean of its own.
    parts = [
        1 if factor.is_numeric else math.ceil(math.sqrt(length))
        for factor, length in zip(domain.factors, domain.shape, strict=True)
    ]
    total = sum(part for part, length in zip(parts, domain.shape, strict=True) if length > 1)
    usual = _epsilon_per_axis(rows, epsilon, total)
    spare = share_of(epsilon, MOST_SHARE) / total - usual
    for k, (axis, factor) in enumerate(zip(domain.axes, domain.factors, strict=True)):
        line, order = rows.along(k), ProductDomain([axis], [factor])
        if order.size == 1:
            marginals.append(Marginal.even(1))
        elif factor.is_numeric:
            marginals.append(_of_numbers(line, order, usual, spare, axes > 1))
        else:
            marginals.append(_of_names(line, order, usual * parts[k]))
    return marginals


def release_counts(rows: PrivateRows, axes: list[int], epsilon: Fraction) -> list[Marginal]:
    """Spend a part of ``epsilon`` on where the rows lie along some axes, whatever their labels."""
    each = _epsilon_per_axis(rows, epsilon, len(axes))
    for_tree = each * TREE_PART
    marginals = []
    for line in map(rows.along, axes):
        threshold = _threshold(line, _leaves_for(line, each - for_tree), for_tree)
        starts = line.tree(np.zeros(1, np.int64), threshold, for_tree)
        count = positive(line.binned([starts]).counts(each - for_tree))
        marks, flat = np.r_[starts, line.domain.size], np.zeros(len(starts))
        marginals.append(Marginal(marks, count / count.sum(), flat, doubt=1))
    return marginals


def _epsilon_per_axis(rows: PrivateRows, epsilon: Fraction, axes: int) -> Fraction:
    wanted = SHARE * (information(rows, epsilon) / USUAL_INFORMATION) ** POWER * axes
    return share_of(epsilon, min(wanted, MOST_USUAL)) / axes


def _leaves_for(line: PrivateRows, for_sums: Fraction) -> float:
    """Return at how many leaves the noise in a leaf's mean matches the rise between leaves."""
    return min(max(math.sqrt(information(line, for_sums)) / 2, 2), MAX_LEAVES)


def _threshold(line: PrivateRows, leaves: float, for_tree: Fraction) -> int:
    """A leaf ends up with about this many rows, plus one decay for each level above it."""
    return max(int(line.count / leaves - math.log2(leaves) * line.tree_decay(for_tree)), 0)


def _of_names(line: PrivateRows, order: Domain, epsilon: Fraction) -> Marginal:
    """Give each category or node a leaf, and sort them. Ties follow the order of the graph."""
    portion = Portion(epsilon, information(line, epsilon), line.count)
    release, (mean, count), _ = release_on_graph(line, order.dag, portion)
    trend = exact_values(order, mean, positive(count))
    marks = np.arange(order.size + 1)
    marginal = Marginal.of_means(marks, trend, count, occupied(release), line.count)
    return marginal.reordered(np.lexsort((order.dag.level, trend)))


def _of_numbers(
    line: PrivateRows, order: Domain, usual: Fraction, spare: Fraction, parts_ends: bool
) -> Marginal:
    """Keep numbers in their order, and put a blank among those whose mean is most like its own."""
    marginal = _in_leaves(line, order, usual, spare, parts_ends)
    if order.chain_order is not None:
        return marginal
    leaves = np.arange(len(marginal.trend))
    if order.factors[0].has_blank:
        trend, blank = marginal.trend[:-1], marginal.trend[-1]
        # How much more the trend would vary with the blank before each leaf, or after the last.
        distance = np.abs(trend - blank)
        detour = np.r_[0, distance] + np.r_[distance, 0] - np.r_[0, np.abs(np.diff(trend)), 0]
        leaves = np.insert(leaves[:-1], np.argmin(detour), leaves[-1])
    return marginal.reordered(leaves)


def _in_leaves(
    line: PrivateRows, order: Domain, usual: Fraction, spare: Fraction, parts_ends: bool
) -> Marginal:
    length, for_tree = line.domain.size, usual * TREE_PART
    for_sums = usual - for_tree
    leaves = _leaves_for(line, for_sums)
    if length <= 2 * leaves:
        return _read(line, order, np.arange(length), usual)

    threshold = _threshold(line, leaves, for_tree)
    # Yes-or-no columns and clamped ones pile rows up at the ends, where a poor tree would not look.
    numbers = len(order.axes[0])  # a blank comes after them, and gets a leaf of its own
    roots = np.array([0, 1, numbers - 1, numbers] if parts_ends else [0, numbers])
    marginal = _read(line, order, line.tree(roots, threshold, for_tree), for_sums)

    crowd = float(np.clip(CROWDING / leaves, LEAST_CROWD, SURE_CROWD))
    sizes = np.diff(marginal.marks)
    crowded = (marginal.share > crowd) & (sizes > 1)
    if not crowded.any() or spare <= for_sums:
        return marginal
    levels = np.log2(sizes[crowded]) + 1
    followed = CLUMP * line.count * marginal.share[crowded]
    needed = line.tree_decay(spare - for_sums) * (levels / followed).max()
    starts = marginal.marks[:-1]
    grown = line.tree(starts, threshold, share_of(spare - for_sums, needed))
    within_crowds = crowded[np.searchsorted(starts, grown, side="right") - 1]
    return _read(line, order, np.union1d(starts, grown[within_crowds]), for_sums)


def _read(line: PrivateRows, order: Domain, starts: Array, epsilon: Fraction) -> Marginal:
    release = line.binned([starts]).label_sums(epsilon)
    (factor,), numbers = order.factors, np.count_nonzero(starts < len(order.axes[0]))

    def monotone(mean: Array, count: Array) -> Array:
        from scipy.optimize import isotonic_regression

        if not factor.is_ordered:
            return mean
        rising = isotonic_regression(mean[:numbers], weights=positive(count)[:numbers]).x
        return np.r_[rising, mean[numbers:]]

    return Marginal.read(np.r_[starts, order.size], release, line.count, monotone)
