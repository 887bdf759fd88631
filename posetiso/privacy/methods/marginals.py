"""A first, cheap look at each axis of a grid.

Released for each axis: the leaves of a PrivTree, and the label sums in each. Where a leaf turns out
to hold a crowd of rows, a second tree grows from it, and the sums are released again.
"""

import math
from fractions import Fraction

import numpy as np

from ..._support.arrays import Array
from ..core import PrivateRows
from ..estimate.bins import Marginal
from .plan import information, share_of

#: Each axis gets this share of epsilon at the information below, falling as its power. A better
#: survey leaves less for the cells.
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
    """Spend a part of ``epsilon`` on a survey of each axis."""
    axes = sum(length > 1 for length in rows.domain.shape)
    wanted = SHARE * (information(rows, epsilon) / USUAL_INFORMATION) ** POWER * axes
    usual = share_of(epsilon, min(wanted, MOST_USUAL)) / axes
    spare = share_of(epsilon, MOST_SHARE) / axes - usual
    return [
        _survey(rows.along(axis), usual, spare, axes > 1) if length > 1 else Marginal.even(1)
        for axis, length in enumerate(rows.domain.shape)
    ]


def _survey(line: PrivateRows, usual: Fraction, spare: Fraction, parts_ends: bool) -> Marginal:
    length, for_tree = line.domain.size, usual * TREE_PART
    for_sums = usual - for_tree
    # With about this many leaves, the noise in each leaf's mean matches the rise between leaves.
    leaves = min(max(math.sqrt(information(line, for_sums)) / 2, 2), MAX_LEAVES)
    if length <= 2 * leaves:
        return _read(line, np.arange(length), usual)

    # A leaf ends up with about `threshold` rows, plus one decay for each level above it.
    threshold = max(int(line.count / leaves - math.log2(leaves) * line.tree_decay(for_tree)), 0)
    # Yes-or-no columns and clamped ones pile rows up at the ends, where a poor tree would not look.
    roots = np.array([0, 1, length - 1] if parts_ends else [0])
    survey = _read(line, line.tree(roots, threshold, for_tree), for_sums)

    crowd = float(np.clip(CROWDING / leaves, LEAST_CROWD, SURE_CROWD))
    sizes = np.diff(survey.marks)
    crowded = (survey.share > crowd) & (sizes > 1)
    if not crowded.any() or spare <= for_sums:
        return survey
    levels = np.log2(sizes[crowded]) + 1
    followed = CLUMP * line.count * survey.share[crowded]
    needed = line.tree_decay(spare - for_sums) * (levels / followed).max()
    starts = survey.marks[:-1]
    grown = line.tree(starts, threshold, share_of(spare - for_sums, needed))
    within_crowds = crowded[np.searchsorted(starts, grown, side="right") - 1]
    return _read(line, np.union1d(starts, grown[within_crowds]), for_sums)


def _read(line: PrivateRows, starts: Array, epsilon: Fraction) -> Marginal:
    release = line.binned([starts]).label_sums(epsilon)
    return Marginal.read(np.r_[starts, line.domain.size], release, line.count)
