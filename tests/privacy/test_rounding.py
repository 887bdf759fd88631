"""Floating-point scores against exact arithmetic: their rounding is charged to epsilon."""

from fractions import Fraction
from itertools import accumulate
from types import SimpleNamespace

import numpy as np
import pytest

from posetiso import TotalOrder, private_isotonic_regression
from posetiso._support.arrays import sums_by
from posetiso.data.counted import UNIT, Counted
from posetiso.losses import Absolute, Custom, Huber, Quantile, Squared
from posetiso.privacy.core import Lattice, Size, Unit, UnitLoss, baseline_rounding, selection_rate
from posetiso.privacy.core.account import SATURATION, Allowance
from posetiso.privacy.core.sampling import CHOICE_ERROR
from posetiso.privacy.core.selection.antichain import ClippedScore, distances
from posetiso.privacy.core.selection.parts import Stage
from posetiso.privacy.core.selection.rounding import ADDITION
from posetiso.privacy.core.selection.slope import SlopeScore
from posetiso.privacy.core.selection.structured import StructuredParts
from posetiso.privacy.methods.shape_rules import rules_for
from posetiso.shapes import Convex

HALF = Fraction(1, 2)


def exact_loss(loss, value, y):
    """Scaled to slopes of at most one."""
    gap = abs(value - y)
    if isinstance(loss, Huber):
        delta = Fraction(loss.delta)
        return (gap**2 / 2 if gap < delta else delta * (gap - delta / 2)) / delta
    if isinstance(loss, Quantile):
        over, under = map(Fraction, loss.prices)
        return gap * (over if value > y else under) / max(over, under)
    return gap if isinstance(loss, Absolute) else gap**2 / 2


def least_prefix_losses(loss, rows, labels, values, middle):
    """For each prefix, its least loss against the middle, taking the values in their order."""
    best, out = [0] * len(values), [0]
    for count, y in zip(rows, labels, strict=True):
        costs = (count * (exact_loss(loss, v, y) - exact_loss(loss, middle, y)) for v in values)
        best = list(accumulate(map(sum, zip(best, costs, strict=True)), min))
        out.append(best[-1])
    return out


@pytest.mark.parametrize("loss", [Squared(), Absolute(), Huber(0.3), Huber(1e-7)], ids=str)
@pytest.mark.parametrize("stage", [0, 9, 23])
@pytest.mark.parametrize("most_rows", [4, 2**28])
def test_scores_are_within_the_error_that_is_charged(loss, stage, most_rows):
    rng, size, half = np.random.default_rng(stage), 6, HALF / 2**stage
    cell, rows = int(rng.integers(2**stage)), rng.integers(1, most_rows, size)
    middle, spread = (2 * cell + 1) * half, max(int(4 * half * UNIT), 3)
    labels = np.clip(int(middle * UNIT) + rng.integers(-spread, spread, size), 0, UNIT)
    items, unit = np.arange(size), UnitLoss(loss, (0, 1))
    score = ClippedScore(unit, 24, Size.of_public(int(rows.sum())))
    cells, entries = (
        np.full(size, cell),
        Counted(items[:, None], rows * UNIT, rows * labels, labels),
    )
    lattice = Lattice.of_chains(items, np.array([size]))
    found = score(
        Stage(stage, lattice, cells[:1], cells, entries, items, size, np.array([0, size]))
    )

    rows, y = rows.tolist(), [Fraction(label, UNIT) for label in labels.tolist()]
    if isinstance(loss, Huber):
        away = set(map(Fraction, distances(stage, 24, convex=True)))
    else:  # an optimum takes only labels, means of runs, and the ends of its range
        runs = [range(a, b) for b in range(size + 1) for a in range(b)]
        means = (sum(rows[i] * y[i] for i in run) / sum(rows[i] for i in run) for run in runs)
        away = {0, half, *(min(abs(mean - middle), half) for mean in means)}
    away = sorted(away, reverse=True)
    below = least_prefix_losses(loss, rows, y, [middle - d for d in away], middle)
    above = least_prefix_losses(loss, rows[::-1], y[::-1], [middle + d for d in away], middle)
    sensitivity = max(
        abs(exact_loss(loss, value, end) - exact_loss(loss, middle, end))
        for end in (0, 1)
        for value in (middle - half, middle + half)
    )
    triples = zip(found, below, above[::-1], strict=True)
    errors = [Fraction(computed) - (low + high) / sensitivity for computed, low, high in triples]
    assert max(errors) - min(errors) <= 2 * score.error  # scores matter only up to a constant


@pytest.mark.parametrize("size", [1000, 30_000], ids=["interpreted", "compiled"])
def test_rounding_does_not_grow_with_the_number_of_elements(size):
    cost = np.full(size, 0.1)
    found = Lattice.of_chains(np.arange(size), np.array([size])).sums(cost)
    assert found[-1] == float(size * Fraction(0.1)) != np.cumsum(cost)[-1]


@pytest.mark.parametrize("loss", [Absolute(), Quantile(0.3), Huber(0.3), Huber(1e-7)], ids=str)
def test_a_tiny_step_rounds_in_proportion_to_itself_however_far_the_label(loss):
    """Half a range of sensitivity needs convexity, which rounding must not wear away."""
    labels = np.random.default_rng(0).integers(0, UNIT, 200)
    entries = Counted(np.zeros((200, 1), int), np.full(200, UNIT), labels, labels)
    start, stop = Fraction(labels[0].item(), UNIT), Fraction(labels[0].item() + 1, UNIT)
    (found,) = UnitLoss(loss, (0, 1)).falls(entries, [float(start), float(stop)])
    for fall, label in zip(found, labels.tolist(), strict=True):
        y = Fraction(label, UNIT)
        exact = exact_loss(loss, start, y) - exact_loss(loss, stop, y)
        assert abs(Fraction(fall) - exact) <= ADDITION * (stop - start)


def test_one_sum_does_not_affect_the_rounding_of_another():
    terms, index = np.random.default_rng(1).normal(size=50) * 3e-13, np.r_[[0] * 50, 1]
    assert len({sums_by(index, np.r_[terms, other], 2)[0] for other in (0, 1023, 1024)}) == 1


def test_a_hundred_million_rows_keep_nearly_all_of_epsilon():
    score = ClippedScore(UnitLoss(Huber(0.3), (0, 1)), 22, Size.of_public(10**8))
    assert 0.999 < 2 * selection_rate(Fraction(1), Unit(), score.error) < 1


@pytest.mark.parametrize("lipschitz", [5e-324, 2.5e-323, 1e308])
def test_an_extreme_declared_constant_still_bounds_one_row(lipschitz):
    loss = Custom(lambda v, y: np.abs(v - y), lipschitz)
    unit, y = UnitLoss(loss, (0, 1)), np.zeros(1)
    assert unit(y + 0.5, y) - unit(y, y) <= unit.sensitivity(0, 0.5) == 0.5
    options = {"epsilon": 1, "bounds": (0, 1), "loss": loss, "stages": 3, "random_state": 0}
    assert 0 < private_isotonic_regression(TotalOrder(2), [0, 1], [0, 1], **options)[0] < 1


@pytest.mark.parametrize(
    "loss", [Squared(), Absolute(), Quantile(0.1), Huber(2), Huber(500)], ids=str
)
@pytest.mark.parametrize("bounds", [(0, 100), (-100, 0), (-3, 7)])
def test_declared_sensitivities_cover_brute_force(loss, bounds):
    grid = np.linspace(*bounds, 33)
    table = loss(grid[:, None], grid)
    slopes = np.abs(np.diff(table, axis=0)) / (grid[1] - grid[0])
    assert slopes.max() <= loss.lipschitz_constant(bounds) * (1 + 1e-12) <= 1.1 * slopes.max()

    unit, labels = UnitLoss(loss, bounds), np.arange(33) * (UNIT // 32)
    rows = Counted(np.zeros((33, 1), int), np.full(33, UNIT), labels, labels)
    for low, high in zip(*np.triu_indices(33, 1), strict=True):
        varies = np.ptp(table[low : high + 1], axis=0).max()
        assert varies <= loss.sensitivity(grid[low], grid[high], bounds) * (1 + 1e-12)
        rises = [unit.rise(rows, low / 32, v / 32) for v in range(low, high + 1)]
        assert np.ptp(rises, axis=0).max() <= unit.sensitivity(low / 32, high / 32) * (1 + 1e-12)
    for level in np.arange(1, 32)[:, None] / 32:
        assert np.abs(unit.slopes(rows, level, 1 / 32)).max() <= unit.slope_limit(level, True)


def test_the_baseline_charges_for_its_rounding():
    chain = Lattice.of_chains(np.arange(1000), np.array([1000]))
    error, fixed = baseline_rounding(chain, 191, Size.of_public(10**6))
    assert 0.49 < selection_rate(Fraction(1), Unit(), error, fixed=fixed) < 0.4999


def heavy_entries():
    """Fractional weights near the largest that a table can have, and bounds to match."""
    rng = np.random.default_rng(0)
    weight, labels = rng.integers(2**55, 2**57, 6), rng.integers(0, UNIT, 6)
    total = np.array([int(w) * int(y) // UNIT for w, y in zip(weight, labels, strict=True)])
    size = Size(int(weight.sum()) // UNIT + 1, 6, whole_rows=False)
    return Counted(np.arange(6)[:, None], weight, total, labels), size


def test_scores_by_slope_are_within_the_error_that_is_charged():
    (entries, size), items, zeros = heavy_entries(), np.arange(6), np.zeros(6, int)
    loss = UnitLoss(Squared(), (0, 1))
    score, lattice = SlopeScore(loss, 3, size), Lattice.of_chains(items, np.array([6]))
    found = score(Stage(0, lattice, zeros[:1], zeros, entries, items, 6, None))
    slopes = loss.slopes(entries, np.full(6, 0.5), 1 / 8).tolist()
    exact = [-Fraction(total, UNIT) for total in accumulate(slopes, initial=0)]
    assert 0 < max(abs(Fraction(a) - b) for a, b in zip(found, exact, strict=True)) <= score.error


def test_shaped_scores_are_within_the_error_that_is_charged():
    (entries, size), (rules, steps) = heavy_entries(), rules_for(Convex(resolution=7), 6, 1)
    parts = StructuredParts(rules, steps, 6, entries, UnitLoss(Absolute(), (0, 1)), size)
    errors = []
    for step in range(steps + 1):
        pairs = zip(entries.weight.tolist(), entries.labels.tolist(), strict=True)
        rises = (
            w * (abs(Fraction(step, steps) - Fraction(y, UNIT)) - Fraction(y, UNIT))
            for w, y in pairs
        )
        errors.append(abs(Fraction(parts.cost[:, step].sum()) - sum(rises) / UNIT))
    assert 0 < steps * max(errors) <= parts.error  # the narrowest part spans one step


def test_the_lightest_row_moves_a_slope_by_no_more_than_its_limit():
    loss, level = UnitLoss(Squared(), (0, 1)), np.array([0.5])
    before, after = (Counted(np.zeros((1, 1), int), np.array([w]), np.array([0])) for w in (1, 2))
    moved = loss.slopes(after, level, 0.5) - loss.slopes(before, level, 0.5)
    assert 0 < moved * UNIT <= loss.slope_limit(level, whole_rows=False)


def test_a_private_count_is_charged_for_every_part_and_for_any_number_of_entries():
    epsilon, parts = Fraction(1, 1000), 2**22
    rate = selection_rate(epsilon, Unit("add_remove"), 0, parts)
    assert 0.99 * epsilon < rate <= epsilon - 4 * parts * Fraction(CHOICE_ERROR)
    assert selection_rate(Fraction(1, 2**30), Unit("add_remove"), 0, parts) == 0
    assert Size.of_noisy(1, whole_rows=True).entries >= 2**32


def test_noise_that_saturates_hides_the_sum():
    source = SimpleNamespace(laplace=lambda scale, size: np.array([2**62, -(2**62)]))
    answers = [Allowance(Fraction(1), Unit(), source).noisy(np.full(2, s), 1) for s in (0, 2**60)]
    assert answers[0].tolist() == answers[1].tolist() == [SATURATION, -SATURATION]
