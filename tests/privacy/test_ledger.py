"""Every method, run on neighbouring tables with the sampler recorded."""

import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from ledger import Comparison, Sum, ledger

from posetiso import Grid, Poset, TotalOrder, private_isotonic_regression
from posetiso.losses import Custom, Huber, Quantile
from posetiso.shapes import Convex, Lipschitz, PiecewiseConstant

EPSILON, ROWS = Fraction(7, 10), 4000
POWER = Custom(lambda v, y: np.abs(v - y) ** 1.5, 1.5, convex=True)
TREE = Poset(nx.balanced_tree(8, 4, nx.DiGraph))
POINTS = Poset.from_points(np.random.default_rng(0).random((900, 2)))
CASES = [
    (TotalOrder(5), {}),
    (TotalOrder(2**40), {}),
    (Grid(10**5, 3, 10**5), {}),
    (TREE, {}),
    (POINTS, {}),
    (Grid(10**5, 3, 40), {"method": "additive"}),
    (TotalOrder(300), {"loss": Quantile(0.8)}),
    (Grid(10**5, 10**5), {"loss": "absolute"}),
    (Grid(30, 30), {"loss": POWER}),
    (TotalOrder(2**40), {"method": "chains"}),
    (TotalOrder(5000), {"method": "chains"}),
    (Grid(70, 3), {"method": "chains", "loss": "absolute", "stages": 7}),
    (Grid(70, 3), {"method": "chains", "stages": 3}),
    (Poset(Grid(70, 3)), {"method": "chains", "loss": Huber(0.1)}),
    (TotalOrder(40), {"method": "chains", "shape": Lipschitz(0.1)}),
    (TotalOrder(2**40), {"shape": Convex()}),
    (TotalOrder(2**40), {"shape": PiecewiseConstant(2), "loss": "absolute"}),
    (TotalOrder(2**40), {"method": "antichain", "stages": 7}),
    (Grid(3, 3), {"method": "antichain", "stages": 3, "loss": "absolute"}),
    (Grid(3, 3), {"method": "slope", "stages": 3}),
    (TotalOrder(9), {"method": "antichain", "shape": Convex(resolution=15)}),
    (Grid(9, 9), {"method": "additive", "loss": Quantile(0.8)}),
]


def table(poset):
    """Random rows, and then one at the bottom and one at the top."""
    rng, domain = np.random.default_rng(0), poset._domain()
    codes = rng.integers(0, domain.shape, (ROWS, len(domain.shape)))
    ends = np.array([[0] * len(domain.shape), np.array(domain.shape) - 1])
    return domain.decode(np.concatenate([codes, ends])), rng.random(ROWS + 2).tolist()


def check(poset, first, second, **options):
    """Hold each charge against what it spent, and return the entries."""

    def fit(rows):
        terms = {"epsilon": float(EPSILON), "bounds": (0, 1), **options, **rows}
        return lambda: private_isotonic_regression(poset, **terms)

    entries, fits = ledger(fit(first), fit(second))
    assert sum(entry.charged for entry in entries) == EPSILON
    assert [entry for entry in entries if entry.spent > entry.charged] == []
    # Given the same answers from the mechanisms, nothing else of the rows may show.
    assert pickle.dumps(fits[0]) == pickle.dumps(fits[1])
    return entries


@pytest.mark.parametrize(("poset", "options"), CASES, ids=str)
def test_no_charge_is_exceeded_when_a_row_is_replaced(poset, options):
    """The last row jumps from the bottom, with label 1, to the top, with label 0."""
    x, y = table(poset)
    first = {"x": [*x, x[-2]], "y": [*y, 1]}
    second = {"x": [*x, x[-1]], "y": [*y, 0]}
    entries = check(poset, first, second, **options)
    sums = [entry for entry in entries if entry.kinds == {Sum}]
    assert all(entry.spent > 0.49 * entry.charged for entry in sums)
    assert sum(entry.spent for entry in entries) > 0.1 * EPSILON


#: Rows of the person, whether they are spread, the neighbours, and max_rows_per_id.
PEOPLE = [
    (1, False, "add_remove", 1),
    (2, True, "replace", 1),
    (2, False, "replace", 2),
    (50, False, "add_remove", 3),
    (50, True, "add_remove", 1),
    (50, True, "replace", 7),
]


@pytest.mark.parametrize(("poset", "options"), CASES, ids=str)
def test_no_charge_is_exceeded_when_a_person_is_added_or_replaced(poset, options):
    x, y = table(poset)
    ids = (np.arange(len(x)) // 2).tolist()
    # Each case takes two of the people, so that all are met by every kind of mechanism.
    first_person = 2 * CASES.index((poset, options)) % len(PEOPLE)
    for rows, spread, neighbours, most in PEOPLE[first_person : first_person + 2]:
        tables = []
        for label, end in [(1, -2), (0, -1)]:
            elements = x[(end + 2) * rows :][:rows] if spread else [x[end]] * rows
            tables.append(
                {"x": x + elements, "y": y + [label] * rows, "privacy_id": ids + ["p"] * rows}
            )
        if neighbours == "add_remove":
            tables[1] = {"x": x, "y": y, "privacy_id": ids}
        entries = check(poset, *tables, neighbours=neighbours, max_rows_per_id=most, **options)
        if not spread:
            assert max(entry.spent / entry.charged for entry in entries) > 0.2


@pytest.mark.parametrize(("poset", "options"), CASES[:8], ids=str)
def test_no_charge_is_exceeded_when_a_row_is_added(poset, options):
    x, y = table(poset)
    more = {"x": [*x, x[-1]], "y": [*y, 1]}
    entries = check(poset, {"x": x, "y": y}, more, neighbours="add_remove", **options)
    assert entries[0].spent == entries[0].charged  # the count


@pytest.mark.parametrize("loss", ["squared", "absolute"])
@pytest.mark.parametrize("poset", [TotalOrder(9), Grid(10**5, 10**5), TREE], ids=str)
def test_a_far_label_costs_no_more_when_the_others_are_narrow(poset, loss):
    x, y = table(poset)
    y = [0.3 + label / 100 for label in y]
    first = {"x": [*x, x[-2]], "y": [*y, 1]}
    second = {"x": [*x, x[-1]], "y": [*y, 0.3]}
    assert len(check(poset, first, second, loss=loss)) > 2  # it found a narrower range


def test_a_second_tree_is_charged_too():
    x, y = [2**50, 2**50 + 1] * 1000, [0, 1] * 1000
    first, second = ({"x": [*x, end], "y": [*y, 1]} for end in (0, 2**50))
    entries = check(TotalOrder(2**60), first, second)
    assert [entry.kinds for entry in entries].count({Comparison}) == 2


def test_a_person_with_far_labels_costs_no_more_when_the_others_are_narrow():
    x, ids = [0, 1] * 2000, list(range(4000))
    without = {"x": x, "y": [0.3 + k / 1000 for k in x], "privacy_id": ids}
    added = {"x": x + [0] * 50, "y": without["y"] + [1] * 50, "privacy_id": ids + ["p"] * 50}
    entries = check(TotalOrder(2), without, added, neighbours="add_remove")
    assert len(entries) > 3 and entries[-1].spent > 0.99 * entries[-1].charged
