"""Every set lies at or below its anchor, and the errors add up: the two facts under a band."""

import networkx as nx
import numpy as np
import pytest

from posetiso import Grid, Poset, TotalOrder
from posetiso.bands import boxes, cones, sides, walks
from posetiso.bands.sides import Claims, side_of
from posetiso.order import domain_of

RNG = np.random.default_rng(0)
JOBS = Poset([("clerk", "boss"), ("coder", "boss"), ("boss", "owner")])
POSETS = {
    "chain": TotalOrder(30),
    "chain as a graph": Poset(nx.path_graph(RNG.permutation(20).tolist(), nx.DiGraph)),
    "grid": Grid(6, 7),
    "falling grid": Grid(TotalOrder(4).dual(), 3, 1, 3),
    "points": Poset.from_points(RNG.integers(0, 9, (40, 2)), increasing=[True, False]),
    "points in 4-D": Poset.from_points(RNG.random((40, 4))),
    "tree": Poset(nx.gn_graph(40, seed=0)),
    "dense graph": Poset([(a, b) for a in range(30) for b in range(a) if RNG.random() < 0.3]),
    "antichain": Poset(nx.empty_graph(5, nx.DiGraph)),
    "product": JOBS.product(TotalOrder(5).dual(), nx.empty_graph(2, nx.DiGraph)),
}


def reach(side, family, k):
    """Return the elements at which the limit of set ``k`` is used."""
    claim = Claims(family.anchors[family.anchor[[k]]], np.ones(1))
    return side.function(claim, (0, 1)).everywhere(side.domain) == (not side.dual)


def check(side, families, cell):
    """Each set's sums must mark its cells."""
    domain = side.domain
    spread = (lambda v: -domain.min_above(-v)) if side.dual else domain.max_below
    above = np.array([spread(row) > 0 for row in np.eye(domain.size)])
    assert sum(np.exp(-family.levels(0.1)).sum() for family in families) == pytest.approx(0.1)
    assert sum(np.exp(-family.levels(0.1, 5)).sum() for family in families) == pytest.approx(0.1)
    for family in families:
        assert np.isin(family.sums, [0, 1]).all() and family.sums.any(axis=1).all()
        for k in RNG.permutation(len(family.size))[:40]:
            members = np.isin(cell, np.flatnonzero(family.sums[k]))
            assert above[np.ix_(members, reach(side, family, k))].all()


@pytest.fixture(params=["ample", "scarce"])
def budget(request, monkeypatch):
    if request.param == "scarce":
        monkeypatch.setattr(boxes, "MOST_BOXES", 20)
        monkeypatch.setattr(cones, "MOST_ANCHORS", 5)
        monkeypatch.setattr(walks, "MOST_PASSES", 1)
        monkeypatch.setattr(sides, "MAX_TABLE", 1)


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("name", POSETS)
def test_sets_of_elements_lie_below_all_that_they_bound(name, dual, budget):
    domain = domain_of(POSETS[name])
    side, index = side_of(domain, dual), np.flatnonzero(np.arange(domain.size) % 4)
    size = RNG.geometric(0.1, len(index)).astype(float)
    families = side.of_elements(domain.unravel(index), size, np.eye(len(index)))
    cell = np.full(domain.size, -1)
    cell[index] = np.arange(len(index))
    check(side, families, cell)
    assert all(np.array_equal(family.sums @ size, family.size) for family in families)


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("name", [name for name in POSETS if name != "antichain"])
def test_a_cell_bounds_only_what_lies_wholly_above_it(name, dual):
    domain = domain_of(POSETS[name])
    cell = np.empty(domain.size, np.int64)
    cell[domain.dag.order] = np.arange(domain.size) // 2
    side = side_of(domain, dual)
    check(side, side.of_cells(cell, np.eye(cell.max() + 1)), cell)


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("name", ["grid", "points"])
def test_a_bin_bounds_only_what_lies_wholly_above_it(name, dual):
    domain, edges = domain_of(POSETS[name]), [np.array([0, 1, 4]), np.array([0, 3])]
    if name == "grid":
        ranks = domain.unravel(np.arange(domain.size)).T
    else:
        ranks = [np.unique(c, return_inverse=True)[1] for c in domain.cloud.points[domain.place].T]
    row, column = (np.searchsorted(e, r, "right") - 1 for e, r in zip(edges, ranks, strict=True))
    side = side_of(domain, dual)
    check(side, side.of_bins(edges, np.eye(6), only_boxes=False), 2 * row + column)


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("only_boxes", [False, True])
@pytest.mark.parametrize("jobs", [[0], [0, 1, 2, 3]])
def test_so_does_a_bin_of_any_product(jobs, only_boxes, dual, budget):
    domain, edges = domain_of(POSETS["product"]), list(map(np.array, [jobs, [0, 1, 3], [0, 1]]))
    codes, shape = domain.unravel(np.arange(domain.size)), list(map(len, edges))
    bins = [np.searchsorted(e, c, "right") - 1 for e, c in zip(edges, codes.T, strict=True)]
    side = side_of(domain, dual)
    families = side.of_bins(edges, np.eye(np.prod(shape)), only_boxes)
    if len(jobs) == 1 and (only_boxes or dual):  # no line holds all jobs, and no job is the lowest
        assert not any(len(family.size) for family in families)
        return
    check(side, families, np.ravel_multi_index(bins, shape))
    sets = np.concatenate([family.sums for family in families])
    assert sets.sum(axis=1).max() > 1
    for members in sets if only_boxes else ():
        spans = np.ptp(np.unravel_index(np.flatnonzero(members), shape), axis=1) + 1
        assert spans.prod() == members.sum()
