"""The parts of a smoothed model, each against something independent."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import lsq_linear, minimize, minimize_scalar
from threadpoolctl import threadpool_info, threadpool_limits

from posetiso._support.arrays import run_starts
from posetiso.data.entries import weighted
from posetiso.losses import Huber, Quantile, Squared
from posetiso.order.algorithms.dag import Dag
from posetiso.order.algorithms.factors import Categories, Chain, Graph
from posetiso.smoothing import stacking
from posetiso.smoothing.blas import one_blas_thread
from posetiso.smoothing.corners import Corners, direction
from posetiso.smoothing.effects import Effects
from posetiso.smoothing.folds import folds
from posetiso.smoothing.layout import lay_out
from posetiso.smoothing.ridge import Ridge
from posetiso.smoothing.sample import Sample
from posetiso.smoothing.search import Search


def sample_of(X, y, weight=None, loss=None):
    entries = weighted(np.asarray(X, float), np.asarray(y, float), weight, pooled=False)
    starts = run_starts(entries.codes)
    return Sample.of_rows(starts, entries.y, entries.weights(), loss or Squared())


def test_no_observation_is_on_both_sides_of_a_fold():
    rng = np.random.default_rng(0)
    x, y = np.arange(40)[:, None], rng.random(40)
    copies, survey = rng.integers(1, 6, 40) * 1.0, rng.integers(200, 5000, 40) * 1.0
    for rows in (sample_of(x, y, copies, Huber()), sample_of(x // 2, y, survey, Huber())):
        pairs = list(folds(rows, 5))
        assert sum(held.weight.sum() for _, held in pairs) == pytest.approx(rows.weight.sum())
        assert not any(len(np.intersect1d(training.y, held.y)) for training, held in pairs)


def test_rows_at_one_point_are_dealt_out_one_by_one():
    counts = np.array([370.0, 630.0, 210.0, 790.0])
    for training, held in folds(sample_of([[0], [0], [1], [1]], [1, 0, 0, 1], counts), 5):
        assert_allclose(held.weight, 200, rtol=0.25)
        assert_allclose(training.y, [0.37, 0.79], atol=0.05)


def test_pooling_keeps_the_standard_error_of_the_rows():
    rng = np.random.default_rng(0)
    x, y = rng.integers(0, 5, (900, 1)), rng.integers(0, 2, 900)
    pooled = sample_of(x, y).pooled()
    assert len(pooled) == 5
    assert pooled.noise(pooled.y - y.mean()) == pytest.approx(y.var() / 900)


@pytest.mark.parametrize("loss", [Squared(), Quantile(0.2), Huber(0.05)])
def test_the_best_constant_has_the_least_loss(loss):
    y, weight = np.random.default_rng(0).random((2, 31)) ** 3
    rows = sample_of(np.arange(31)[:, None], y, weight, loss)
    best = minimize_scalar(lambda c: weight @ loss(c, y), bounds=(0, 1), options={"xatol": 1e-9})
    assert rows.best_constant(rows.y) == pytest.approx(best.x, abs=1e-6)


@pytest.mark.parametrize("loss", [Squared(), Quantile(0.8), Huber(0.05)])
def test_shares_are_as_good_as_a_general_optimisers(loss, monkeypatch):
    monkeypatch.setattr(stacking, "PULL", 0)
    monkeypatch.setattr(stacking, "KEPT", 0)
    rng = np.random.default_rng(0)
    y, prior = rng.random(300), np.full(4, 0.25)
    predictions = y + rng.normal([[0], [0.1], [-0.1], [0.5]], [[0.2], [0.1], [0.3], [1]], (4, 300))
    shares = stacking.best_shares(sample_of(np.c_[:300], y, loss=loss), predictions, prior)

    def risk(shares):
        return loss(shares @ predictions, y).sum()

    simplex = {"type": "eq", "fun": lambda shares: shares.sum() - 1}
    best = minimize(risk, prior, bounds=[(0, 1)] * 4, constraints=simplex)
    assert shares.min() >= 0 and shares.sum() == pytest.approx(1)
    assert risk(shares) <= 1.002 * best.fun


@pytest.mark.parametrize("seed", range(5))
def test_ridge_reaches_scipys_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    features, y, weight = rng.random((30, 80)), rng.normal(size=80), rng.random(80)
    is_bounded, penalty = np.arange(30) % 3 > 0, 0.1 * np.eye(30)
    ridge = Ridge(80, 30)
    ridge.add(features[:10], is_bounded[:10])
    ridge.weigh(weight)
    ridge.add(features[10:], is_bounded[10:])
    for _ in range(4):
        downhill = features @ (weight * (y - ridge.heights @ features)) - penalty @ ridge.heights
        ridge.heights = ridge.newton_step(downhill, penalty)
    design = np.vstack([(features * np.sqrt(weight)).T, np.sqrt(penalty)])
    limits = np.where(is_bounded, 0, -np.inf), np.inf
    best = lsq_linear(design, np.r_[y * np.sqrt(weight), np.zeros(30)], limits, method="bvls")
    assert_allclose(ridge.heights, best.x, atol=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_search_finds_a_planted_corner(sign):
    rng = np.random.default_rng(0)
    X = rng.integers(0, 6, (900, 3)).astype(float)
    planted = (sign * X[:, 0] > sign * 2.5) & np.isin(X[:, 2], [1, 4])
    rows = sample_of(np.c_[:900], planted)
    axes = lay_out(X, rows.weight, [Chain(), Chain(), Categories(6)]).axes
    places = axes.place(X)
    search = Search(axes, places, rows, rng)
    gradient = rows.share * sign * (planted - planted.mean())
    found = []
    for _ in range(3):
        parents = search.parents(found, np.ones(len(found)), 64)
        found += [each.corner for each in search.children(parents, gradient, rows.share, 1e-4)]
    matches = (Corners(found, axes).each(places) == planted).all(axis=1)
    assert direction(found[np.flatnonzero(matches)[0]], axes) == sign


@pytest.mark.parametrize("deviation", [0.02, 0.5])
def test_effects_shrink_about_as_the_true_variance_says(deviation):
    rng = np.random.default_rng(0)
    names, truth = rng.integers(0, 2000, 8000), rng.normal(0, deviation, 2000)
    y, share = truth[names] + rng.normal(0, 0.5, 8000), np.full(8000, 1 / 8000)
    effects = Effects(names, 2000, None, spread=y.std())
    for _ in range(4):
        effects.refit(share * (y - effects.values[names]), share, 0.25 / 8000, is_last=False)
    oracle = np.bincount(names, y, 2000) / (np.bincount(names, None, 2000) + 0.25 / deviation**2)
    assert np.mean((effects.values - oracle) ** 2) < 0.001


@pytest.mark.parametrize("upward", [True, False])
def test_two_axes_give_the_whole_order_of_a_tree(upward):
    rng = np.random.default_rng(0)
    name = rng.permutation(40)
    edges = [(name[rng.integers(k)], name[k])[:: 1 if upward else -1] for k in range(1, 40)]
    points = np.c_[:40.0]
    axes = lay_out(points, np.ones(40), [Graph(Dag(40, *np.array(edges).T))]).axes
    ranks = axes.place(points).ranks[:2]
    below = (ranks[:, :, None] < ranks[:, None]).all(axis=0)
    assert set(zip(*np.nonzero(below), strict=True)) == set(
        nx.transitive_closure(nx.DiGraph(edges)).edges
    )


def test_thinning_keeps_heavy_entries_rare_events_and_the_total_weight():
    weight, y = np.r_[1e3, np.ones(9999)], np.arange(10_000) % 500 == 7
    thinned = sample_of(np.c_[:10_000], y, weight).thinned(1000, np.random.default_rng(0))
    assert (len(thinned), thinned.weight[0]) == (1000, 1e3)
    assert_array_equal(thinned.weight[thinned.y > 0], np.ones(20))
    assert thinned.weight[1:].sum() == pytest.approx(9999, rel=0.1)


def test_blas_gets_its_threads_back_when_overlapping_fits_end():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2):
        before, first, second = threads(), one_blas_thread(), one_blas_thread()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert threads() <= {1}
        second.__exit__(None, None, None)
        assert threads() == before
