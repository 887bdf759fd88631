"""Each question about residuals, held against the neighbour that costs it most."""

from fractions import Fraction

import numpy as np
import pytest
from ledger import Recorder, ledger

from posetiso.data.counted import Encoded, fixed_point, scan_of
from posetiso.losses import Squared
from posetiso.order.domains.grid import GridDomain
from posetiso.privacy import fitting
from posetiso.privacy.core import (
    Account,
    Binning,
    Feature,
    PrivateRows,
    Source,
    Table,
    Unit,
    UnitLoss,
    selection_rate,
)

EPSILON = Fraction(1, 3)
DOMAIN = GridDomain.of_shape([2, 2])
#: The neighbours, max_rows_per_id, and how many rows the unit has.
UNITS = [
    ("add_remove", None, 1),
    ("replace", None, 1),
    ("add_remove", 1, 8),
    ("add_remove", 4, 32),
    ("replace", 2, 2),
]


def by(axis):
    return Binning({axis: np.arange(2)}, np.array([1]))


def beside_model(rows, unit, source):
    """Each row is two codes, a label, and its person's number of rows. The model predicts 0.5."""
    table = np.array(rows, float)
    codes, labels = table[:, :2].astype(np.int64), fixed_point(table[:, 2], (0, 1))
    scan = scan_of(Encoded(codes, labels, len(rows), table[:, 3].astype(np.int64)))
    account = Account(Fraction(10**9), unit, source)
    private = PrivateRows(Table.kept(scan, unit), DOMAIN, UnitLoss(Squared(), (0, 1)), account)
    residuals = private.beside_model([np.arange(2), np.arange(2)])
    residuals.set_link(np.zeros(1), np.array([0.5]))
    residuals.set_window(-0.05, 0.1)
    return residuals


def share_spent(question, shared, row, replacement, neighbours, most, copies):
    unit = Unit(neighbours, most)

    def asking(extra):
        rows = shared + [(*each, copies) for each in extra for _ in range(copies)]
        return lambda: question(beside_model(rows, unit, fitting.Source(0)))

    entries, _ = ledger(asking([row]), asking([replacement] if unit.replaces else []))
    assert entries[-1].charged == EPSILON
    return entries[-1].spent / EPSILON


@pytest.mark.parametrize("unit", UNITS, ids=str)
@pytest.mark.parametrize(
    "question",
    [
        lambda residuals: residuals.histogram(np.array([-0.1, 0.1]), EPSILON),
        lambda residuals: residuals.weights(by(0), EPSILON),
        lambda residuals: residuals.gradient([Feature(0, [3, 3]), Feature(1, [-1, 1])], EPSILON),
        lambda residuals: residuals.signed_sums(by(0), EPSILON),
        lambda residuals: residuals.bin_sums(by(0), EPSILON),
    ],
)
def test_a_release_of_sums_spends_its_charge_and_no_more(question, unit):
    shared = [(0, 1, 0.53, 1), (1, 0, 0.1, 1)]
    spent = [share_spent(question, shared, (0, 0, 1), (1, 1, label), *unit) for label in (0, 1)]
    assert 0.74 < max(spent) <= 1


@pytest.mark.parametrize("unit", UNITS, ids=str)
def test_a_choice_spends_its_charge_and_no_more(unit):
    """The row raises the merit of the unlikely axis, and lowers that of the likely one."""
    shared = [(0, 0, 1, 1)] * 100 + [(1, 0, 0, 1)] * 600 + [(0, 1, 1, 1)] * 200

    def question(residuals):
        return residuals.choose([by(0), by(1)], np.array([-60.0, 0.0]), EPSILON)

    assert 0.74 < share_spent(question, shared, (0, 0, 1), (0, 0, 0), *unit) <= 1


def test_cuts_out_of_order_do_not_let_a_row_move_others():
    cuts, unit = np.array([0.5, 0.2, 0, 0.4, 0.6, 0.1, 0.3]), Unit("add_remove")

    def asking(first):
        rows = first + [(0, 0, 0.55, 1)] * 200
        return lambda: beside_model(rows, unit, fitting.Source(0)).histogram(cuts, EPSILON)

    entries, _ = ledger(asking([]), asking([(0, 0, 0.75, 1)]))
    assert entries[-1].spent == EPSILON


def test_a_choice_pays_for_its_rounding_and_bounds_it(monkeypatch):
    rows, recorder, rates = [(0, 0, 1, 1), (1, 0, 0, 1)] * 100, Recorder(), []

    def noted_rate(*terms):
        rates.append(selection_rate(*terms))
        return rates[-1]

    def choose_twice():
        residuals = beside_model(rows, Unit(), recorder)
        # The draw's own rounding costs 2**-39, and that of the log-weights as much again.
        for epsilon in (Fraction(1, 2**38), Fraction(10**6)):
            residuals.choose([by(0), by(1)], np.zeros(2), epsilon)

    monkeypatch.setattr("posetiso.privacy.core.account.selection_rate", noted_rate)
    recorder.run(choose_twice)
    assert rates[0] == 0
    best, other = recorder.draws()[1].log_chances[0]
    assert 60 < best - other <= 64


def test_a_gradient_of_many_rows_does_not_overflow():
    residuals = beside_model([(0, 0, 0, 1)] * 10**5, Unit(), Source(0))
    gradient = residuals.gradient([Feature(0, np.ones(2))], Fraction(10**8))
    assert gradient.signed_weight == pytest.approx([-50_000], abs=0.1)


def test_sums_are_of_the_clipped_residuals_of_the_model():
    rng = np.random.default_rng(0)
    codes, labels = rng.integers(0, 2, (500, 2)), rng.random(500)
    residuals = beside_model(np.c_[codes, labels, np.ones(500)], Unit(), Source(0))
    residuals.set_term(0, np.array([0, 0.5]))
    residuals.set_term(1, np.array([0.25, 0]))
    residuals.set_link(np.array([0, 1]), np.array([0.2, 0.6]))
    predictions = 0.2 + 0.4 * (0.5 * codes[:, 0] + 0.25 * (1 - codes[:, 1]))
    pulls = np.clip(labels - predictions, -0.05, 0.1) / 0.1
    sums = residuals.bin_sums(by(1), Fraction(10**8))
    assert sums.weight == pytest.approx(np.bincount(codes[:, 1]), abs=1e-3)
    assert sums.signed_weight == pytest.approx(np.bincount(codes[:, 1], pulls), abs=0.05)
    features = [Feature(0, np.array([-0.3, 1])), Feature(1, np.array([0.5, -0.7]))]
    expected = [pulls @ values[codes[:, axis]] for axis, values in features]
    gradient = residuals.gradient(features, Fraction(10**8))
    assert gradient.signed_weight == pytest.approx(expected, abs=0.05)
