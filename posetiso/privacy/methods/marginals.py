"""One-way marginals: where the rows lie along each axis of a product, and their mean label there.

Released for an axis of numbers: the leaves of a PrivTree (Zhang, Xiao and Xie, 2016), and the label
sums in each. Where a leaf turns out to hold a crowd of rows, a second tree grows from it, and the
sums are released again.
Released for an axis of categories or nodes: the label sums at each, as in ``graph_cells.py``.

Bins are runs on a line. So categories and nodes are sorted by their released means, as in target
encoding. The line is always a linear extension of the axis's own order, so that its bins can be
ordered without a cycle.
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
from ..estimate.denoise import denoise
from ..estimate.monotone import exact_values
from .graph_cells import release_on_graph
from .plan import Portion, information, share_of

#: Each axis gets the share ``SHARE * information ** POWER`` of epsilon: 6% at 10,000. With more
#: rows a smaller share places the bins as well, and leaves more for the cells.
SHARE, POWER = 0.6, -0.25
#: So that the cells keep about half, all axes together get at most the first share, or the second
#: with their second trees.
MOST_USUAL, MOST_SHARE = 0.45, 0.55
#: The tree's part of what one axis may spend. The sums get more, since they also show the trend.
TREE_PART = Fraction(35, 100)
#: A leaf is crowded if it has this many times its fair share of the rows. A crowd below the least
#: share is not worth a second tree, and one above the sure share always is.
CROWDING, LEAST_CROWD, SURE_CROWD = 3, 0.1, 0.7
#: A second tree gets enough to follow this part of a crowd down to a single coordinate. It is under
#: a half, so that two values with equal rows are parted.
CLUMP = 0.4
#: A tree aims for no more leaves than this, which keeps it within the limit of the core.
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
    """Return what each of so many marginals may usually spend, out of ``epsilon``."""
    wanted = SHARE * information(rows, epsilon) ** POWER * axes
    return share_of(epsilon, min(wanted, MOST_USUAL)) / axes


def _leaves_for(line: PrivateRows, for_sums: Fraction) -> float:
    """Return at how many leaves the noise in a leaf's mean matches the rise between leaves."""
    return min(max(math.sqrt(information(line, for_sums)) / 2, 2), MAX_LEAVES)


def _threshold(line: PrivateRows, leaves: float, for_tree: Fraction) -> int:
    """Return the threshold at which a PrivTree grows about so many leaves."""
    # A leaf ends up with about the threshold's rows, plus one decay for each level above it.
    return max(int(line.count / leaves - math.log2(leaves) * line.tree_decay(for_tree)), 0)


def _of_names(line: PrivateRows, order: Domain, epsilon: Fraction) -> Marginal:
    """Give each category or node a leaf, and sort them. Ties follow the order of the graph."""
    portion = Portion(epsilon, information(line, epsilon), line.count)
    release, (mean, count), _ = release_on_graph(line, order.dag, portion)
    trend = exact_values(order, mean, positive(count))
    marks = np.arange(order.size + 1)
    marginal = Marginal.of_means(marks, trend, count, release, line.count)
    return marginal.reordered(np.lexsort((order.dag.level, trend)))


def _of_numbers(
    line: PrivateRows, order: Domain, usual: Fraction, spare: Fraction, parts_ends: bool
) -> Marginal:
    """Keep numbers in their order, with any blank last. Only a chain's trend is sure to rise."""
    marginal = _in_leaves(line, order, usual, spare, parts_ends)
    if order.chain_order is not None:
        return marginal
    return marginal.reordered(np.arange(len(marginal.trend)))


def _in_leaves(
    line: PrivateRows, order: Domain, usual: Fraction, spare: Fraction, parts_ends: bool
) -> Marginal:
    """Spend ``usual`` on leaves and their sums, and up to ``spare`` more if one is crowded."""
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
    """Release the label sums in the leaves that start at these codes, and estimate their trend."""
    from scipy.optimize import isotonic_regression

    release = line.binned([starts]).label_sums(epsilon)
    trend, count = denoise(release, line.count)
    if order.factors[0].is_ordered:
        numbers = starts < len(order.axes[0])  # all but the blank
        trend[numbers] = isotonic_regression(trend[numbers], weights=positive(count)[numbers]).x
    return Marginal.of_means(np.r_[starts, order.size], trend, count, release, line.count)
