"""On tiny cases, the whole law of each selection mechanism is computed and checked."""

import itertools

import numpy as np
import pytest
from audit import REPELLING
from laws import fit_rows, follows, law_of_code, law_of_paper, outcome, privacy_loss
from reference import has_shape, monotone_functions
from scipy import special

from posetiso import Grid, Poset, TotalOrder
from posetiso.losses import Absolute, Custom, Huber, Quantile, Squared
from posetiso.privacy.core import account
from posetiso.shapes import Concave, Convex, Lipschitz, PiecewiseConstant, PiecewiseLinear

POSETS = {
    "chain": TotalOrder(4),
    "diamond": Grid(2, 2),
    "fence": Poset([("a", "c"), ("b", "c"), ("b", "d")]),
    "apart": Poset([("a", "b"), ("c", "d")]),
}
CAPPED = Custom(lambda v, y: np.minimum(np.abs(v - y), 0.25), 1)
SHAPES = [
    PiecewiseConstant(2, resolution=3),
    PiecewiseLinear(1, resolution=3),
    PiecewiseLinear(2, resolution=3),
    Lipschitz(0.4, resolution=3),
    Convex(resolution=3),
    Concave(resolution=3),
]


def rows_on(poset):
    a, b, _, d = poset
    return [(a, 1.0), (b, 0.0), (b, 0.5), (d, 0.75), (d, 1.0)]


def assert_same(first, second):
    assert first.keys() == second.keys()
    np.testing.assert_allclose([first[k] for k in first], [second[k] for k in first], rtol=1e-3)


@pytest.mark.parametrize("name", POSETS)
@pytest.mark.parametrize("method", ["antichain", "slope"])
@pytest.mark.parametrize("loss", [Squared(), Absolute(), Quantile(0.25), Huber(0.3)], ids=str)
def test_the_code_has_the_law_of_the_corrected_paper(name, method, loss, monkeypatch):
    poset = POSETS[name]
    rows = rows_on(poset)
    # On a total order the best functions are exact; here their values are multiples of 1 / 24.
    grid = 24 if name == "chain" and isinstance(loss, Squared) else 4
    law = law_of_code(poset, rows, monkeypatch, epsilon=3, stages=2, method=method, loss=loss)
    assert_same(law, law_of_paper(poset, rows, loss, 3, 2, method, grid))


@pytest.mark.parametrize("name", POSETS)
@pytest.mark.parametrize("loss", [Squared(), Quantile(0.25)], ids=str)
def test_the_baseline_is_the_exponential_mechanism_over_all_functions(name, loss, monkeypatch):
    poset = POSETS[name]
    rows = rows_on(poset) * 4
    law = law_of_code(poset, rows, monkeypatch, epsilon=1, method="baseline", loss=loss)
    table = monotone_functions(poset, [0, 0.5, 1])
    risk = sum(loss(table[:, list(poset).index(x)], y) for x, y in rows)
    chances = special.softmax(-risk / (2 * max(loss(0, 1), loss(1, 0))))
    assert_same(law, dict(zip(map(tuple, table.tolist()), chances, strict=True)))


@pytest.mark.parametrize(
    "shape", [s for s in SHAPES if not isinstance(s, PiecewiseLinear)], ids=str
)
def test_algorithm_2_crosses_the_middle_as_brute_force_says(shape, monkeypatch):
    """The first stage picks where the fit crosses the middle, and from which value to which."""
    poset, loss = TotalOrder(4), Squared()
    rows = rows_on(poset)
    table = [f for f in monotone_functions(poset, np.arange(4) / 3) if has_shape(f, shape)]

    def crossing(values):
        low = np.count_nonzero(np.array(values) < 0.5)
        return (low, *np.round(values[low - 1 : low + 1], 6)) if 0 < low < 4 else low

    least = {}
    for f in table:
        least[crossing(f)] = min(least.get(crossing(f), 9), sum(loss(f[x], y) for x, y in rows))
    expected = dict(zip(least, special.softmax(-np.array(list(least.values()))), strict=True))
    options = {"epsilon": 4, "stages": 2, "method": "antichain", "shape": shape}
    law, found = law_of_code(poset, rows, monkeypatch, **options), dict.fromkeys(least, 0.0)
    for values, chance in law.items():
        found[crossing(values)] += chance
    assert_same(found, expected)
    assert set(law) == {tuple(f.round(9)) for f in table}


CASES = [
    *[
        (name, {"method": m, "stages": 2})
        for name in ("chain", "fence")
        for m in ("antichain", "slope")
    ],
    ("diamond", {"method": "antichain", "stages": 2, "loss": Absolute()}),
    ("chain", {"method": "antichain", "stages": 2, "loss": Quantile(0.2)}),
    ("chain", {"method": "antichain", "stages": 2, "loss": CAPPED}),
    ("chain", {"method": "slope", "stages": 2, "loss": Huber(0.2)}),
    ("chain", {"method": "baseline"}),
    ("diamond", {"method": "baseline", "loss": Absolute()}),
    *[("chain", {"method": "antichain", "stages": 2, "shape": shape}) for shape in SHAPES],
]


def worst_loss(poset, monkeypatch, epsilon, base, **options):
    """The largest log-ratio when the last row changes to any element and any extreme label."""
    rows = itertools.product(poset, (0.0, 1.0))
    laws = [law_of_code(poset, [*base, r], monkeypatch, epsilon=epsilon, **options) for r in rows]
    return max(privacy_loss(a, b) for a, b in itertools.combinations(laws, 2))


def slow(cases):
    return [pytest.param(*case, marks=pytest.mark.slow) for case in cases]


@pytest.mark.parametrize(("name", "options"), CASES[:2] + slow(CASES[2:5]) + CASES[5:], ids=str)
def test_no_pair_of_neighbours_exceeds_epsilon(name, options, monkeypatch):
    poset = POSETS[name]
    assert 0.3 < worst_loss(poset, monkeypatch, 2, rows_on(poset) * 2, **options) <= 2


def loss_of_a_move(method, monkeypatch):
    """Two unrelated elements are two parts. One row leaves the first and enters the second."""
    poset = Poset()
    poset.add_nodes_from("ab")
    # Against many rows on one side, a row on the other changes the rare choice the most.
    base = [("a", 0.0), ("b", 1.0)] * 40 + [("a", 0.5), ("b", 0.5)] * 90
    loss = REPELLING if method == "antichain" else Absolute()
    base = base if method == "antichain" else base[:80]
    options = {"epsilon": 1, "method": method, "stages": 1, "loss": loss}
    laws = [
        law_of_code(poset, [*base, row], monkeypatch, **options) for row in [("a", 0), ("b", 0)]
    ]
    return privacy_loss(*laws)


@pytest.mark.parametrize("method", ["antichain", "slope"])
def test_a_row_that_moves_between_parts_spends_nearly_all_and_no_more(method, monkeypatch):
    assert 0.99 < loss_of_a_move(method, monkeypatch) <= 1


CONVEX = [Squared(), Absolute(), Quantile(0.2), Huber(0.3)]


def spread_of_a_new_row(poset, base, loss, monkeypatch):
    """How far adding any row can move the log-odds of two splits. Replacing one is twice that."""
    options = {"epsilon": 1, "method": "antichain", "stages": 1, "loss": loss}
    before = law_of_code(poset, base, monkeypatch, **options)
    rows = itertools.product(poset, (0.0, 0.5, 1.0))
    laws = (law_of_code(poset, [*base, row], monkeypatch, **options) for row in rows)
    return max(np.ptp([np.log(after[key] / before[key]) for key in before]) for after in laws)


@pytest.mark.parametrize("loss", CONVEX, ids=str)
def test_half_a_range_of_sensitivity_is_all_spent(loss, monkeypatch):
    bases = ([(0, label)] * 300 for label in (0.0, 1.0))
    spread = max(spread_of_a_new_row(TotalOrder(2), base, loss, monkeypatch) for base in bases)
    assert 0.495 < spread <= 0.5


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "diamond")) for name in POSETS]
)
@pytest.mark.parametrize("loss", CONVEX, ids=str)
def test_a_row_spreads_convex_scores_by_half_a_range_at_most(name, loss, monkeypatch):
    poset, rng = POSETS[name], np.random.default_rng(0)
    for size in (1, 3, 8):
        picks = zip(rng.integers(0, 4, size), rng.integers(0, 5, size) / 4, strict=True)
        base = [(list(poset)[k], y) for k, y in picks]
        assert spread_of_a_new_row(poset, base, loss, monkeypatch) <= 0.5


@pytest.mark.parametrize("method", ["antichain", "slope"])
def test_the_check_catches_a_doubled_rate(method, monkeypatch):
    honest = account.selection_rate
    monkeypatch.setattr(account, "selection_rate", lambda *args: 2 * honest(*args))
    assert loss_of_a_move(method, monkeypatch) > 1.9


@pytest.mark.parametrize("method", ["antichain", "slope", "baseline"])
def test_a_loss_that_lies_about_its_constant_stays_private(method, monkeypatch):
    liar = Custom(lambda v, y: np.where(y == 1, np.log(v), 1e9 * (v - y.mean()) ** 2), 0.5, True)
    options = {"method": method, "loss": liar} | ({} if method == "baseline" else {"stages": 2})
    assert worst_loss(TotalOrder(3), monkeypatch, 1, [(1, 0.5)] * 3, **options) <= 1


@pytest.mark.parametrize(("name", "options"), CASES[:2] + slow(CASES[2:5] + CASES[8:]), ids=str)
def test_samples_follow_the_exact_law(name, options, monkeypatch):
    poset, rng = POSETS[name], np.random.default_rng(0)
    rows = rows_on(poset) * 2
    law = law_of_code(poset, rows, monkeypatch, epsilon=4, **options)
    samples = [
        outcome(fit_rows(poset, rows, epsilon=4, random_state=rng, **options)) for _ in range(1200)
    ]
    assert follows(samples, law) > 1e-4
    assert (
        follows(
            samples,
            law_of_code(poset, [(x, 1 - y) for x, y in rows], monkeypatch, epsilon=4, **options),
        )
        < 1e-4
    )
