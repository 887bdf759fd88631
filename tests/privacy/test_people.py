"""Protecting all the rows of one person, and hiding how many rows there are."""

import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from audit import REPELLING
from laws import Walk, privacy_loss, walk
from reference import has_shape

from posetiso import (
    BudgetError,
    Grid,
    Poset,
    PrivacyBudget,
    Summary,
    TotalOrder,
    excess_risk_bound,
    isotonic_regression,
    load,
    private_isotonic_regression,
)
from posetiso.data.counted import UNIT, times
from posetiso.losses import Absolute, Custom, Huber, Quantile, Squared
from posetiso.privacy import fitting
from posetiso.privacy.core import Unit, rows, sums
from posetiso.privacy.core.selection import rounding
from posetiso.shapes import Concave, Convex, Lipschitz, PiecewiseConstant, PiecewiseLinear

METHODS = ["auto", "cells", "chains", "slope", "antichain", "baseline"]
SHAPES = [PiecewiseConstant(2), PiecewiseLinear(2), Lipschitz(0.1), Convex(), Concave()]
POWER = Custom(lambda v, y: np.abs(v - y) ** 1.5, 1.5, convex=True)


def private(poset, x, y=None, **options):
    defaults = {"epsilon": 1, "bounds": (0, 1), "random_state": 0}
    return private_isotonic_regression(poset, x, y, **defaults | options)


def visits(size, people=60):
    """People with more rows have higher labels, so that weighting shows."""
    rng = np.random.default_rng(0)
    rows_of = rng.choice([1, 2, 5, 40], people)
    ids = np.repeat(np.arange(people), rows_of)
    x = rng.integers(0, size, len(ids))
    y = np.clip(0.4 * x / size + rows_of[ids] / 100 + rng.random(len(ids)) / 5, 0, 1)
    return x, y, ids, rows_of[ids]


@pytest.mark.parametrize("most", [1, 3, 10**30])
def test_a_person_weighs_nearly_their_share_and_never_more(most):
    count = np.array([1, 2, 3, 4, 7, 50, 9999, 2**24, 2**30])
    weight = Unit("replace", most).row_weights(count)
    wanted = [min(Fraction(most, int(k)), 1) * UNIT for k in count]
    assert all(w - 1 < found <= w for found, w in zip(weight.tolist(), wanted, strict=True))


def test_a_rounded_product_moves_by_no_more_than_the_weight_that_is_added():
    rng = np.random.default_rng(0)
    weight, added = rng.integers(0, 2**60, 5000), rng.integers(0, 9, 5000)
    factor = rng.choice([-UNIT, -UNIT + 1, -3, 0, 5, UNIT - 1, UNIT], 5000)
    exact = [int(w) * int(f) // UNIT for w, f in zip(weight, factor, strict=True)]
    assert times(weight, factor).tolist() == exact
    assert (np.abs(times(weight + added, factor) - times(weight, factor)) <= added).all()


@pytest.mark.parametrize("loss", [Squared(), Quantile(0.8), Huber(0.1), POWER], ids=str)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_a_huge_epsilon_gives_the_weighted_exact_fit(method, loss):
    loss = Squared() if method == "cells" else loss
    for poset, most, neighbours in [(TotalOrder(6), 1, "add_remove"), (Grid(2, 3), 3, "replace")]:
        index, y, ids, rows_of = visits(6)
        x, weight = [list(poset)[i] for i in index], np.minimum(most / rows_of, 1)
        epsilon, tolerance = (3e4, 5e-3) if method == "baseline" else (1e8, 2e-5)
        people = {"privacy_id": ids, "max_rows_per_id": most, "neighbours": neighbours}
        fit = private(poset, x, y, epsilon=epsilon, loss=loss, method=method, **people)
        exact = isotonic_regression(poset, x, y, loss=loss, sample_weight=weight)
        excess = loss(fit.predict(x), y) - loss(exact.predict(x), y)
        assert abs(np.average(excess, weights=weight)) < tolerance


@pytest.mark.parametrize("method", ["auto", "antichain", "chains"])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_shapes_are_fitted_to_people(shape, method):
    x, y, ids, rows_of = visits(8)
    fit = private(TotalOrder(8), x, y, epsilon=1e4, shape=shape, method=method, privacy_id=ids)
    exact = isotonic_regression(TotalOrder(8), x, y, shape=shape, sample_weight=1 / rows_of)
    excess = (fit.predict(x) - y) ** 2 - (exact.predict(x) - y) ** 2
    assert has_shape(fit.values, shape) and np.average(excess, weights=1 / rows_of) < 1e-3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "people", [{"neighbours": "add_remove"}, {"privacy_id": []}], ids=["add_remove", "ids"]
)
def test_an_empty_table_is_valid_where_the_count_is_private(method, people):
    posets = [
        TotalOrder(5),
        Grid(2, 3),
        Poset([(0, 1), (0, 2)]),
        Poset.from_points([[0, 1], [1, 2]]),
    ]
    for poset in posets + [Grid(10**9, 10**9)] * (method in ("auto", "cells", "chains")):
        for loss in ["squared"] + ["absolute"] * (method != "cells"):
            for epsilon in (1e-6, 1, 1e3):
                fit = private(poset, [], [], method=method, loss=loss, epsilon=epsilon, **people)
                assert 0 <= fit[next(iter(poset))] <= 1
    with pytest.raises(ValueError, match="nothing to fit"):
        private(TotalOrder(5), [], [], method=method)


def test_only_the_noisy_count_steers_the_plan(monkeypatch):
    monkeypatch.setattr(sums, "noisy_total", lambda entries, allowance: 5000.0)
    options = {"method": "slope", "neighbours": "add_remove"}
    stages = {private(TotalOrder(4), [0] * n, [1] * n, **options).stages for n in (0, 9, 10**5)}
    assert stages == {private(TotalOrder(4), [0] * 10**4, [1] * 10**4, method="slope").stages}


def test_a_huge_table_is_not_refused_where_the_count_is_private():
    half = Summary.from_totals(TotalOrder(2), [0, 1], [2**35] * 2, [0, 2**35], clamp=(0, 1))
    for method in ("auto", "slope"):
        fit = private(TotalOrder(2), half + half, neighbours="add_remove", method=method)
        assert fit.values.round(2).tolist() == [0, 1]
    with pytest.raises(ValueError, match="too large"):
        private(TotalOrder(2), half + half)


def law(poset, table, monkeypatch, count=3.0, **options):
    """The exact law of a selection, given what the count released."""
    x, y, ids = map(list, zip(*table, strict=True))

    def run(source: Walk):
        patch.setattr(fitting, "Source", lambda seed: source)
        return tuple(private(poset, x, y, privacy_id=ids, **options).values.ravel().round(9))

    with monkeypatch.context() as patch:
        patch.setattr(sums, "noisy_total", lambda entries, allowance: count)
        return walk(run)


#: What is left for the selections once a small count has been released twice.
LEFT = float(1 - rows.FIRST_COUNT_SHARE - rows.SECOND_COUNT_SHARE)
SELECTIONS = [
    {"method": "slope", "stages": 2},
    {"method": "slope", "stages": 2, "loss": Quantile(0.3)},
    {"method": "antichain", "stages": 2},
    {"method": "antichain", "stages": 2, "loss": Absolute()},
    {"method": "antichain", "stages": 2, "shape": Convex(resolution=3)},
    {"method": "baseline", "loss": Absolute()},
]


@pytest.mark.parametrize("options", SELECTIONS, ids=str)
@pytest.mark.parametrize(("rows_of", "most"), [(1, 1), (2, 1), (50, 2)])
def test_no_person_added_or_replaced_exceeds_epsilon(options, rows_of, most, monkeypatch):
    poset, options = TotalOrder(3), {**options, "epsilon": 2, "max_rows_per_id": most}
    base = [(0, 1.0, "a"), (1, 0.0, "a"), (1, 0.5, "b"), (2, 0.75, "c")]
    people = [[(x, y, "p")] * rows_of for x in (0, 2) for y in (0.0, 1.0)]
    people.append([(k % 3, k % 2, "p") for k in range(rows_of)])

    without = law(poset, base, monkeypatch, neighbours="add_remove", **options)
    added = [law(poset, base + p, monkeypatch, neighbours="add_remove", **options) for p in people]
    assert 0.3 < max(privacy_loss(without, each) for each in added) <= 2 * LEFT
    laws = [law(poset, base + person, monkeypatch, **options) for person in people]
    assert 0.3 < max(privacy_loss(a, b) for a in laws for b in laws) <= 2 * LEFT


@pytest.mark.parametrize("method", [pytest.param("antichain", marks=pytest.mark.slow), "slope"])
@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
@pytest.mark.parametrize("parts", [1, 2])
def test_a_person_in_one_part_or_several_spends_nearly_all(method, neighbours, parts, monkeypatch):
    """Unrelated elements are separate parts, in each of which the rare choice changes the most."""
    poset = nx.empty_graph(4, nx.DiGraph)
    # Elements 0 and 1 lean down and the others up, so that a low label pulls them apart.
    base = [(x, float(x > 1)) for x in poset] * 90
    base += [(x, 0.5) for x in poset] * (200 if method == "antichain" else 0)
    base = [(x, y, k) for k, (x, y) in enumerate(base)]
    loss = REPELLING if method == "antichain" else Absolute()
    options = {"method": method, "loss": loss, "stages": 1, "neighbours": neighbours}
    first, second = ([(start + k % parts, 0.0, "p") for k in range(50)] for start in (0, 2))
    first = first if neighbours == "replace" else []
    laws = [
        law(poset, base + p, monkeypatch, max_rows_per_id=2, **options) for p in (first, second)
    ]
    assert 0.98 * LEFT < privacy_loss(*laws) <= LEFT


@pytest.mark.parametrize("people", [1, 5, 8, 9, 30])
def test_damping_keeps_a_table_far_above_its_noisy_count_private(people, monkeypatch):
    monkeypatch.setattr(rounding, "LEAST_CAP", 4)
    monkeypatch.setattr(rounding, "CAP_FACTOR", 1)
    assert rounding.damping(people, 4) * people <= 4
    base = [(0, 0.0, k) for k in range(people)]
    options = {"method": "slope", "loss": Absolute(), "stages": 1, "neighbours": "add_remove"}
    tables = base, [*base, (0, 1.0, "p")]
    laws = [law(TotalOrder(1), table, monkeypatch, epsilon=4, **options) for table in tables]
    assert 0.2 < privacy_loss(*laws) <= 4 * LEFT
    # Damping caps the gap between the two scores, which is what bounds their rounding.
    assert np.log(max(laws[0].values()) / min(laws[0].values())) <= 4 * 4


def test_a_fit_states_its_unit_and_holds_no_id(tmp_path):
    frame = pd.DataFrame({"dose": [0, 1] * 50, "who": [f"secret-{k // 4}" for k in range(100)]})
    options = {"privacy_id": "who", "max_rows_per_id": 2, "neighbours": "add_remove"}
    fit = private(TotalOrder(2), frame, [0, 1] * 50, **options)
    fit.save(tmp_path / "fit.json")
    assert "unit='person', neighbours='add_remove', max_rows_per_id=2" in repr(fit)
    assert repr(load(tmp_path / "fit.json")) == repr(fit)
    assert b"secret" not in pickle.dumps(fit) + (tmp_path / "fit.json").read_bytes()


def test_a_summary_cannot_vouch_for_people():
    summary = Summary.from_rows(TotalOrder(2), [0, 1], [0, 1], clamp=(0, 1))
    with pytest.raises(ValueError, match="does not know whose rows.*pass the rows"):
        private(TotalOrder(2), summary, privacy_id=[1, 2])
    with pytest.raises(ValueError, match="pass privacy_id too"):
        private(TotalOrder(2), summary, max_rows_per_id=2)
    assert private(TotalOrder(2), summary, neighbours="add_remove").unit == "row"


@pytest.mark.parametrize("other", [{}, {"privacy_id": [1], "neighbours": "add_remove"}], ids=str)
def test_a_budget_refuses_to_add_epsilons_of_different_kinds(other):
    budget = PrivacyBudget(9)
    budget.spend(1)
    private(TotalOrder(2), [0], [1], budget=budget, privacy_id=[1])
    private(TotalOrder(2), [0], [1], budget=budget, privacy_id=[1], max_rows_per_id=5)
    with pytest.raises(BudgetError, match="a person under neighbours='replace'.*do not add up"):
        private(TotalOrder(2), [0], [1], budget=budget, **other)
    budget.spend(1)
    assert budget.spent == 4


@pytest.mark.parametrize(
    "option", [{"privacy_id": [1]}, {"max_rows_per_id": 2}, {"neighbours": "add_remove"}], ids=str
)
def test_the_risk_bound_refuses_a_private_count_by_name(option):
    with pytest.raises(ValueError, match=f"does not cover {next(iter(option))}"):
        excess_risk_bound(TotalOrder(9), 1000, epsilon=1, method="slope", **option)
