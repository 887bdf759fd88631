import networkx as nx
import numpy as np
import pytest

import posetiso
from posetiso import Grid, Poset, Summary, TotalOrder, isotonic_regression, losses, shapes
from posetiso.bands.private import private_band
from posetiso.bands.releases import Release
from posetiso.estimators import IsotonicRegressor, PrivateIsotonicRegressor
from posetiso.order import domain_of

OPTIONS = {"bounds": (0, 1), "confidence": 0.95}


def trend(shape, rows, seed=0):
    """Return rows with 0/1 labels whose mean rises evenly from 0 to 1."""
    rng = np.random.default_rng(seed)
    x = rng.integers(0, shape, (rows, len(shape)))
    return x, (rng.random(rows) < (x / np.subtract(shape, 1)).mean(axis=1)).astype(float)


def band_of(poset, x, y=None, **options):
    return isotonic_regression(poset, x, y, **OPTIONS | options).band


def same(first, second):
    return all(
        np.allclose(getattr(first, side).values, getattr(second, side).values, rtol=0, atol=1e-9)
        for side in ("lower", "upper")
    )


@pytest.mark.parametrize(("shape", "widest"), [((500,), 0.091), ((32, 32), 0.19)])
def test_the_band_is_narrow(shape, widest):
    band = band_of(Grid(*shape), *trend(shape, 10**5))
    assert 0 < np.mean(band.upper.values - band.lower.values) <= widest
    assert band.confidence == 0.95 and not band.rejects_monotonicity and band.crossings() == set()


def test_a_graph_is_about_as_good_as_the_same_order_with_coordinates():
    x, y = trend((12, 12), 20_000)
    rows, grid = list(map(tuple, x.tolist())), Grid(12, 12)
    bands = [band_of(poset, rows, y) for poset in (grid, Poset(nx.DiGraph(grid)))]
    on_grid, on_graph = (np.mean(band.upper.values - band.lower.values) for band in bands)
    assert on_graph == pytest.approx(on_grid, rel=0.1)


def test_one_row_at_each_leaf_bounds_the_root_from_one_side():
    star = Poset([(leaf, "root") for leaf in range(2000)])
    band = band_of(star, range(2000), np.arange(2000) % 2)
    assert 0.44 < band.lower["root"] < 0.5 and band.upper["root"] == 1
    assert band.lower[1] < 0.01 and band.upper[0] > 0.99


def test_rows_bound_the_elements_without_any():
    band = band_of(TotalOrder(5), [1, 3] * 500, [0.25, 0.75] * 500)
    lower, upper = band.lower.values, band.upper.values
    assert lower[0] == 0 < lower[1] == lower[2] < 0.25 < lower[3] == lower[4] < 0.75
    assert 0.25 < upper[0] == upper[1] < 0.75 < upper[2] == upper[3] < upper[4] == 1


@pytest.mark.parametrize("y", [0.0, 0.3, 1.0])
@pytest.mark.parametrize("poset", [TotalOrder(1), Grid(2**40, 2**40, 2), Poset([(0, 1), (0, 2)])])
def test_one_row_gives_a_wide_band(poset, y):
    element = next(iter(poset))
    band = band_of(poset, [element], [y])
    assert 0 <= band.lower[element] <= 0.025 and 0.975 <= band.upper[element] <= 1


def test_the_band_follows_units_directions_and_summaries():
    x, y = trend((40,), 2000)
    x, chain = x[:, 0], TotalOrder(40)
    band = band_of(chain, x, y)
    shifted = band_of(chain, x, 7 * y - 3, bounds=(-3, 4))
    assert shifted.lower.values == pytest.approx(7 * band.lower.values - 3)
    mirrored = band_of(chain.dual(), x, 1 - y)
    assert mirrored.upper.predict(x) == pytest.approx(1 - band.lower.predict(x))
    halves = Summary.from_rows(chain, x[:700], y[:700]) + Summary.from_rows(chain, x[700:], y[700:])
    totals = Summary.from_totals(chain, range(40), np.bincount(x), np.bincount(x, y))
    assert same(band, band_of(chain, halves)) and same(band, band_of(chain, totals))
    assert same(band, band_of(chain, x[::-1], y[::-1], shape=shapes.Convex()))


def test_more_confidence_gives_a_wider_band():
    x, y = trend((8, 8), 2000)
    bold, cautious = (band_of(Grid(8, 8), x, y, confidence=c) for c in (0.5, 1 - 1e-12))
    assert (cautious.lower.values <= bold.lower.values).all()
    assert cautious.upper.values.sum() > bold.upper.values.sum()


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_a_huge_grid_has_the_band_of_its_rows_and_saves_it(axes, tmp_path):
    x, y = trend((6,) * axes, 4000)
    small, stretch = band_of(Grid(*[6] * axes), x, y), 2**57
    fit = isotonic_regression(Grid(*[6 * stretch] * axes), x * stretch, y, **OPTIONS)
    fit.save(tmp_path / "fit.json")
    for band in (fit.band, posetiso.load(tmp_path / "fit.json").band):
        assert np.array_equal(band.lower.predict(x * stretch + 1), small.lower.predict(x))
        assert np.array_equal(band.upper.predict(x * stretch), small.upper.predict(x))
        after = x[(x < 5).all(axis=1)]
        assert np.array_equal(
            band.upper.predict(after * stretch + 1), small.upper.predict(after + 1)
        )
        assert all(band.lower[top] <= 0.3 for top in band.lower.antichain(0.3))


def test_many_yes_or_no_columns_need_no_table():
    rng = np.random.default_rng(0)
    x = np.repeat(rng.integers(0, 2, (4, 32)), 500, axis=0)
    band = band_of(Grid(*[2] * 32), x, np.arange(2000) % 2)
    assert (band.lower.predict(x) > 0.4).all() and (band.upper.predict(x) < 0.6).all()


def test_a_dip_is_found_where_it_is():
    x = np.repeat(np.arange(30), 400)
    mean = np.where((x == 20) | (x == 21), 0.2, 0.2 + x / 50)
    band = band_of(TotalOrder(30), x, np.random.default_rng(0).random(len(x)) < mean)
    crossed = np.flatnonzero(band.lower.values > band.upper.values)
    assert band.rejects_monotonicity and band.crossings() == set(crossed.tolist())
    assert {19, 20, 21} <= band.crossings() <= set(range(5, 22))


@pytest.mark.parametrize(
    ("poset", "low", "high", "crossings"),
    [
        (Poset([("a", "b"), ("b", "c"), ("a", "z")]), "a", "c", {"a", "b", "c"}),
        (TotalOrder(2**60), 5, 2**50, {5}),
        (Grid(2**40, 2**40), (5, 7), (9, 2**30), {(5, 7)}),
        (Grid(2**40, 2**40), (5, 7), (9, 6), set()),
    ],
)
@pytest.mark.filterwarnings("ignore:the fit is flat")
def test_limits_cross_between_comparable_elements_only(poset, low, high, crossings):
    band = band_of(poset, [low, high] * 100, [1, 0] * 100)
    assert band.crossings() == crossings and band.rejects_monotonicity == bool(crossings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": None}, r"finite bounds.*bounds=\(0, 1\)"),
        ({"bounds": (0, None)}, "finite bounds"),
        ({"bounds": (1, 1)}, "finite bounds"),
        ({"bounds": (0, 0.75)}, "every label within bounds.*1.0"),  # though every mean is
        ({"loss": "absolute"}, "loss='squared'"),
        ({"loss": losses.Huber(1)}, "loss='squared'"),
        ({"sample_weight": [1, 2]}, "sample_weight"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"confidence": 1}, "between 0 and 1"),
        ({"confidence": float("nan")}, "between 0 and 1"),
    ],
)
def test_what_the_proof_does_not_cover_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        band_of(TotalOrder(2), [0, 0], [0, 1], **options)


def test_a_summary_is_refused_for_what_its_rows_would_be():
    chain = TotalOrder(2)
    for summary, message in [
        (Summary.from_rows(chain, [0, 0], [-1, 2]), "every label within"),
        (Summary.from_rows(chain, [0, 0], [0, 1], sample_weight=[3, 4]), "sample_weight"),
        (Summary.from_totals(chain, [0], [2.5], [1]), "whole numbers"),
    ]:
        with pytest.raises(ValueError, match=message):
            band_of(chain, summary)


@pytest.mark.parametrize("signs", [[1], [-1], [1, -1]])
def test_a_new_point_gets_the_limits_of_the_points_around_it(signs):
    x, y = trend((5,) * len(signs), 3000)
    X, signs = x * np.array(signs), np.array(signs)
    model = IsotonicRegressor((signs > 0).tolist(), **OPTIONS).fit(X, y)
    band, rows = model.fit_.band, X[:, 0] if len(signs) == 1 else X
    queries = np.random.default_rng(0).integers(-1, 10, (50, len(signs))) / 2
    lower, upper = model.predict_interval(queries * signs).T
    for query, low, high in zip(queries, lower, upper, strict=True):
        assert low == band.lower.predict(rows)[(x <= query).all(axis=1)].max(initial=0)
        assert high == band.upper.predict(rows)[(x >= query).all(axis=1)].min(initial=1)


def test_a_rounded_point_gets_the_limits_of_the_next_steps():
    model = PrivateIsotonicRegressor(9, [(0, 3), range(4)], resolution=4, random_state=0, **OPTIONS)
    band = model.fit(*trend((4, 4), 3000)).fit_.band
    lower, upper = model.predict_interval([[0, 2], [2, 2], [3, 2]]).T
    assert lower.tolist() == [0, band.lower[1, 2], band.lower[2, 2]]
    assert upper.tolist() == [band.upper[1, 2], band.upper[3, 2], 1]


@pytest.mark.parametrize("poset", [TotalOrder(3), Poset([(0, 1), (0, 2)])])
def test_releases_that_say_nothing_give_the_bounds(poset):
    domain, cell = domain_of(poset), np.arange(3)
    drowned = Release(np.array([[1e12, -3e11], [-5, -5], [0, 1e11]]), 1e12, cell=cell)
    for releases in ([], [drowned]):
        band = private_band(domain, releases, (2, 5), 0.9)
        assert (band.lower.everywhere(domain) == 2).all()
        assert (band.upper.everywhere(domain) == 5).all()


def test_a_public_number_of_rows_spares_a_huge_axis():
    domain = domain_of(TotalOrder(2**62))
    terms = {"sums": np.array([[500.0, 500.0]]), "scale": 1, "edges": [np.array([0])]}
    choices = [{"candidates": [2**62]}, {"candidates": [2**62], "rows": 1000}, {"choices": 9}, {}]
    bands = [private_band(domain, [Release(**terms, **c)], (0, 1), 0.9) for c in choices]
    limits = [band.lower.at(domain, np.array([[2**62 - 1]]))[0] for band in bands]
    assert limits[0] > 0 and (np.diff(limits) > 0).all() and limits[-1] < 0.5
