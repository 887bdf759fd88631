"""The default, on each kind of problem that can make a private fit no better than a constant."""

import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from ledger import Recorder

from posetiso import (
    Grid,
    Poset,
    PrivacyBudget,
    Summary,
    TotalOrder,
    excess_risk_bound,
    isotonic_regression,
    private_isotonic_regression,
)
from posetiso.data.counted import UNIT, Encoded, fixed_point, scan_of
from posetiso.losses import Absolute, Custom, Huber, Quantile, Squared
from posetiso.order.domains.grid import GridDomain
from posetiso.privacy.core import BUCKETS, LabelSums, PrivateRows
from posetiso.privacy.core.account import Account
from posetiso.privacy.core.people import Unit
from posetiso.privacy.core.sampling import Source
from posetiso.privacy.core.table import Table
from posetiso.privacy.core.unit_loss import UnitLoss
from posetiso.privacy.estimate.change_points import with_jumps
from posetiso.privacy.estimate.guarantee import guarded, total_noise
from posetiso.privacy.estimate.multiscale import blur, noise_factor
from posetiso.privacy.estimate.polynomial import polynomials
from posetiso.privacy.methods.cells import MeanCells
from posetiso.privacy.methods.label_range import SINGLE_VALUE, find_label_range, knots_around
from posetiso.shapes import Convex, PiecewiseLinear


def private(poset, x, y=None, **options):
    defaults = {"epsilon": 1, "bounds": (0, 1), "random_state": 0}
    return private_isotonic_regression(poset, x, y, **defaults | options)


def share_lost(poset, x, y, loss=Squared(), best=None, runs=3, **options):  # noqa: B008
    """How much of what the order explains a private fit gives up, over some fits."""
    best = isotonic_regression(poset, x, y, loss=loss).predict(x) if best is None else best
    constant = isotonic_regression(TotalOrder(1), np.zeros(len(y), int), y, loss=loss)[0]
    fits = [private(poset, x, y, loss=loss, random_state=seed, **options) for seed in range(runs)]
    found = np.mean([loss(fit.predict(x), y).mean() for fit in fits])
    return (found - loss(best, y).mean()) / (loss(constant, y).mean() - loss(best, y).mean())


@pytest.mark.parametrize("upward", [True, False])
def test_heavy_elements_overrule_the_pool_that_they_lie_in(upward):
    star = Poset.from_edges(np.zeros(5000, int), np.arange(1, 5001))
    x = np.repeat([7, 8, 9], 1000)
    assert share_lost(star if upward else star.dual(), x, 1.0 * (x != 8)) < 0.01


def test_heavy_points_overrule_the_cell_that_they_lie_in():
    points = np.random.default_rng(0).random((2000, 6))
    points[1] = points[0] + [1e-9, -1e-9, 0, 0, 0, 0]
    x = np.repeat(points[:2], 1500, axis=0)
    assert share_lost(Poset.from_points(points), x, np.repeat([1.0, 0], 1500)) < 0.02


def test_scarce_rows_are_pooled_along_chains_that_differ():
    rng, length = np.random.default_rng(0), 4000
    lower = np.flatnonzero(np.arange(1, 4 * length + 1) % length)
    x = rng.integers(0, 4 * length, 6000)
    y = (x // length % 2 + x % length / length) / 2
    assert share_lost(Poset.from_edges(lower, lower + 1), x, y) < 0.08


@pytest.mark.parametrize("axes", [[2] * 7, [6, 6]], ids=str)
def test_a_small_grid_keeps_its_elements_at_a_small_epsilon(axes):
    x = np.random.default_rng(0).integers(0, axes, (60_000, len(axes)))
    assert (
        share_lost(Grid(*axes), x, 1.0 * (x.sum(axis=1) > x.sum(axis=1).mean()), epsilon=0.1) < 0.02
    )


@pytest.mark.parametrize("loss", [Squared(), Absolute(), Huber(1)], ids=str)
@pytest.mark.parametrize("size", [10, 3000])
@pytest.mark.parametrize("bounds", [(0, 2000), (-5e4, 1e4)], ids=str)
def test_cautious_bounds_cost_little(loss, size, bounds):
    rng = np.random.default_rng(0)
    x = rng.integers(0, size, 10_000)
    y = 20 * x / size + rng.gamma(4, size=len(x))
    assert share_lost(TotalOrder(size), x, y, loss, bounds=bounds) < 0.06


@pytest.mark.parametrize("top", [1, 5])
def test_the_long_tail_of_labels_like_prices_is_not_lost(top):
    rng = np.random.default_rng(0)
    size = rng.beta(1.2, 6, 5000)
    x = np.column_stack([(size * 500).astype(int), rng.integers(0, 6, (5000, 3))])
    y = np.minimum(3 * size**1.7 * (0.8 + x[:, 1] / 12), 1)
    fits = [private(Grid(500, 6, 6, 6), x, y, bounds=(0, top), random_state=k) for k in range(6)]
    assert np.mean([np.mean((fit.predict(x) - y) ** 2) for fit in fits]) < 0.1 * y.var()


def test_invalid_rows_do_not_hide_the_range_of_the_labels():
    x = np.random.default_rng(0).integers(0, 50, 20_000)
    y = 0.3 + x / 50_000
    spoilt = np.where(np.arange(len(x)) % 5, y, np.nan)
    fit = private(TotalOrder(50), x, spoilt, on_invalid="ignore")
    assert np.mean((fit.predict(x) - y) ** 2) < 0.05 * y.var()


def test_an_extreme_quantile_is_not_dragged_toward_cautious_bounds():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 2000, 3000)
    y = x / 100 + rng.gamma(4, size=len(x))
    fits = [
        private(TotalOrder(2000), x, y, loss=Quantile(0.95), bounds=(0, 5000), random_state=seed)
        for seed in range(8)
    ]
    assert max(fit.predict(x).max() for fit in fits) < 2 * y.max()


def test_a_range_that_nearly_reaches_a_bound_has_no_knot_beside_it():
    assert knots_around(1e-5, 0.25).tolist() == [0, 0.25, 0.5, 1]
    assert knots_around(0.75, 1 - 1e-5).tolist() == [0, 0.5, 0.75, 1]


def test_a_look_at_the_labels_never_widens_their_range():
    y = 0.3 + 0.004 * np.random.default_rng(0).beta(3, 3, 2000)
    rows = Encoded(np.zeros((len(y), 1), np.int64), fixed_point(y, (0, 1)), len(y))
    table = Table.scanned(scan_of(rows), Unit(), pooled=True)
    domain, loss = GridDomain.of_shape([1]), UnitLoss(Squared(), (0, 1))
    for seed in range(100):
        account = Account(Fraction(1), Unit(), Source(seed))
        low, high = find_label_range(PrivateRows(table, domain, loss, account))
        assert high - low < 0.05


def test_rare_far_labels_are_not_lost_with_the_empty_part_of_the_bounds():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 100, 50_000)
    y = np.where(x == 99, 0.9, 0.001 * rng.random(len(x)))
    assert share_lost(TotalOrder(100), x, y) < 0.01


@pytest.mark.parametrize("bounds", [(0, 1), (-1, 2)], ids=str)
def test_a_rare_event_is_not_taken_for_narrow_labels(bounds):
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.random(3000) < 0.08, rng.integers(0, 4, (3000, 3))])
    y = 1.0 * (rng.random(3000) < 0.02 + 0.7 * x[:, 0])
    for seed in range(8):
        fit = private(Grid(2, 4, 4, 4), x, y, bounds=bounds, epsilon=2, random_state=seed)
        assert np.mean((fit.predict(x) - y) ** 2) < 0.75 * y.var()


def test_a_summary_that_keeps_its_labels_finds_their_range_as_its_rows_do():
    x = np.random.default_rng(0).integers(0, 9, 5000)
    y = 0.4 + x / 1000
    summary = Summary.from_rows(TotalOrder(9), x, y, loss="absolute", clamp=(0, 1))
    fit = private(TotalOrder(9), summary)
    np.testing.assert_array_equal(fit.values, private(TotalOrder(9), x, y).values)
    np.testing.assert_allclose(fit.values, 0.4 + np.arange(9) / 1000, atol=2e-4)


@pytest.mark.parametrize("columns", [6, 11])
def test_many_columns_each_add_their_part(columns):
    rng = np.random.default_rng(0)
    x = rng.integers(0, 1000, (20_000, columns))
    truth = 0.5 + 2 * (x.mean(axis=1) / 1000 - 0.5)
    y = np.clip(truth + rng.normal(0, 0.1, len(x)), 0, 1)
    assert share_lost(Grid(*[1000] * columns), x, y, best=truth) < 0.3


@pytest.mark.parametrize("loss", [Absolute(), Quantile(0.9), Huber(0.03)], ids=str)
@pytest.mark.slow
def test_robust_losses_on_several_columns(loss):
    rng = np.random.default_rng(0)
    x = rng.integers(0, 12, (10_000, 3))
    trend = x.mean(axis=1) / 12
    y = np.clip(0.1 + 0.6 * trend + rng.normal(0, 0.02 + 0.06 * trend), 0, 1)
    assert share_lost(Grid(12, 12, 12), x, y, loss) < 0.25


@pytest.mark.slow
def test_a_quantile_is_found_where_the_mean_is_flat():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 30, (30_000, 2))
    y = 0.5 + rng.uniform(-1, 1, len(x)) * (0.05 + 0.4 * x[:, 1] / 30)
    assert share_lost(Grid(30, 30), x, y, Quantile(0.9), runs=30) < 0.2


def test_a_flat_quantile_is_not_bent_by_a_rising_mean():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 500, (2000, 3))
    y = np.where(rng.random(len(x)) < 0.3, rng.uniform(0.85, 1, len(x)), 0.8 * x.mean(axis=1) / 500)
    loss = Quantile(0.9)
    fits = [private(Grid(500, 500, 500), x, y, loss=loss, random_state=seed) for seed in range(5)]
    found = np.mean([loss(fit.predict(x), y).mean() for fit in fits])
    assert found < 1.03 * loss(np.quantile(y, 0.9), y).mean()


@pytest.mark.parametrize("poset", [TotalOrder(2**60), Grid(2**60, 3)], ids=repr)
def test_neighbouring_values_on_a_huge_axis_are_parted(poset):
    step = np.arange(3000) % 2
    x = 2**59 + 12345 + step
    x = x if isinstance(poset, TotalOrder) else np.column_stack([x, 0 * x])
    assert share_lost(poset, x, 1.0 * step) < 0.02


@pytest.mark.parametrize("width", [1, 2, 4, 9])
def test_the_noise_of_a_blurred_table_is_known(width):
    shape = (2, 3, 5, 14)
    impulses = np.eye(np.prod(shape)).reshape(-1, *shape)
    variance = sum(blur(impulse, width) ** 2 for impulse in impulses)
    np.testing.assert_allclose(noise_factor(shape, width), variance.mean(), rtol=0.03)


@pytest.mark.parametrize(
    "poset", [TotalOrder(1), Grid(1, 1), nx.empty_graph(1, nx.DiGraph)], ids=str
)
@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_one_element_needs_no_marginal(poset, loss):
    (element,) = poset
    assert private(poset, [element] * 25_000, [1] * 25_000, epsilon=0.004, loss=loss)[element] > 0.7


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_the_bound_of_auto_allows_for_the_narrowest_labels(loss):
    """They take the most looks, and make the most knots or stages."""
    poset, n, recorder = TotalOrder(4), 4000, Recorder()
    y = 0.4 + np.arange(n) % (SINGLE_VALUE + 1) / BUCKETS
    fit = recorder.run(lambda: private(poset, [0, 3] * (n // 2), y, loss=loss))
    bound = excess_risk_bound(poset, n, epsilon=1, method="auto", loss=loss)
    if loss == "squared":
        (last,) = recorder.charges[-1][1]
        noise = total_noise(4, float(last.scale) / UNIT, knots=last.exact.shape[1])
        assert 0.7 * bound < 2 * noise / n <= bound
    else:
        left = float(sum(charge for charge, _ in recorder.charges[-fit.stages :]))
        options = {"method": "slope", "loss": loss, "stages": fit.stages}
        assert 0.6 * bound < excess_risk_bound(poset, n, epsilon=left, **options) <= bound < 1


def test_the_guard_keeps_a_bad_estimate_within_its_slack():
    domain, count = TotalOrder(3)._domain(), 1000.0
    release = LabelSums(count * np.array([[1, 0], [0.5, 0.5], [0, 1]]), 2.0, np.array([0.0, 1]))
    best = np.array([0, 0.5, 1])
    regret = count * np.sum((guarded(domain, np.full(3, 0.5), release) - best) ** 2)
    assert 0 < regret <= total_noise(3, 2.0, 2)
    assert (guarded(domain, 0.99 * best, release) == 0.99 * best).all()


SHUFFLED = Poset.from_edges([2, 0, 3], [0, 3, 1], elements=range(4))
GUARDED = [TotalOrder(20), Grid(3, 4), Poset(nx.balanced_tree(2, 3, nx.DiGraph)), SHUFFLED]


@pytest.mark.parametrize("poset", GUARDED, ids=repr)
def test_the_bound_of_auto_holds_even_if_the_estimate_is_useless(poset, monkeypatch):
    nodes, n = list(nx.topological_sort(poset)), 200_000
    ones = 1.0 * (np.arange(len(nodes)) >= len(nodes) / 2)
    counts = np.full(len(nodes), n // len(nodes))
    summary = Summary.from_totals(poset, nodes, counts, ones * counts, clamp=(0, 1))
    bound = excess_risk_bound(poset, summary.n_rows, epsilon=1, method="auto")
    honest = MeanCells.fit

    def useless(self, rows):
        outcome, release = honest(self, rows)
        flat = outcome.function.with_values(np.full_like(outcome.function.values, 0.5))
        return outcome._replace(function=flat), release

    monkeypatch.setattr(MeanCells, "fit", useless)
    assert np.mean((private(poset, summary).predict(nodes) - ones) ** 2) <= bound < 0.01


@pytest.mark.parametrize(
    "options",
    [
        {"method": "chains"},
        {"method": "slope"},
        {"loss": "absolute"},
        {"shape": Convex(), "loss": "absolute"},
        {"shape": Convex(), "loss": "absolute", "neighbours": "add_remove"},
    ],
    ids=str,
)
def test_a_missing_or_tools_is_found_before_the_budget_is_charged(options, monkeypatch):
    for module in ("graph.python.max_flow", "linear_solver.python.model_builder_helper"):
        monkeypatch.setitem(sys.modules, f"ortools.{module}", None)
    poset = TotalOrder(4) if "shape" in options else Poset([(0, 1), (0, 2), (1, 3), (2, 3)])
    budget = PrivacyBudget(1)
    with pytest.raises(ImportError):
        private(poset, [0, 1, 2, 3] * 99, [0, 1, 0, 1] * 99, budget=budget, **options)
    assert budget.spent == 0


@pytest.mark.parametrize(
    "options",
    [
        {"loss": Custom(lambda v, y: 1 / 0, 1)},
        {"shape": PiecewiseLinear(2, resolution=10**5)},
        {"confidence": 0.9, "method": "slope"},
        {"confidence": 0.9, "loss": "absolute"},
        {"confidence": 2},
        {"stages": 3, "method": "cells"},
        {"neighbours": "both"},
        {"random_state": -1},
    ],
    ids=str,
)
def test_bad_options_fail_before_the_budget_is_charged(options):
    budget = PrivacyBudget(1)
    with pytest.raises((ValueError, ZeroDivisionError)):
        private(TotalOrder(4), [0, 1, 2, 3], [0, 1, 0, 1], budget=budget, **options)
    assert budget.spent == 0


@pytest.mark.parametrize("shape", [(5,), (2**32,), (2**62,), (3, 4)], ids=str)
@pytest.mark.parametrize("pooled", [True, False])
def test_masses_at_knots_are_those_of_interpolation(shape, pooled):
    rng = np.random.default_rng(0)
    codes, y = rng.integers(0, shape, (500, len(shape))), rng.random(500)
    knots, edges = np.array([0, 0.25, 0.375, 0.5, 1]), [np.array([0, n // 2]) for n in shape]
    rows = Encoded(codes, fixed_point(y, (0, 1)), len(y))
    table = Table.scanned(scan_of(rows), Unit(), pooled)
    account = Account(Fraction(10**9), Unit(), Source(0))
    held = PrivateRows(table, GridDomain.of_shape(shape), UnitLoss(Squared(), (0, 1)), account)
    found = held.with_knots(knots).binned(edges).label_sums(held.remaining).sums

    cell = np.ravel_multi_index((codes >= np.array(shape) // 2).T, [2] * len(shape))
    masses = [np.bincount(cell, np.interp(y, knots, peak)) for peak in np.eye(len(knots))]
    assert found == pytest.approx(np.transpose(masses), abs=1e-3)


def test_a_jump_is_placed_among_the_few_rows_beside_it():
    rng, rows, misplaced = np.random.default_rng(0), 100_000, []
    x = np.arange(rows)
    for seed, jump in enumerate(rng.integers(rows // 5, 4 * rows // 5, 12)):
        truth = np.where(x < jump, 0.2, 0.8)
        fit = private(TotalOrder(rows), x, truth, random_state=seed)
        misplaced.append(np.sum((fit.predict(x) - truth) ** 2) / 0.6**2)
    assert np.mean(misplaced) < 5


@pytest.mark.parametrize("height", [0, 0.2])
def test_a_jump_is_found_only_where_there_is_one(height):
    rng, position = np.random.default_rng(0), np.arange(400)
    basis = polynomials(np.ones(400))
    for _ in range(20):
        target = (position / 400) ** 2 / 2 + height * (position >= 150) + rng.normal(0, 0.02, 400)
        richer = with_jumps(basis, target, np.full(400, 0.02**-2))
        assert len(richer.roughness) - len(basis.roughness) == (height > 0)
        if height:
            assert np.diff(richer.columns[:, -1])[149] > 0.99
