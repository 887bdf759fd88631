"""Points that fill most of their grid are fitted and searched on it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from posetiso import Poset, isotonic_regression
from posetiso._support import limits
from posetiso.order import domain_of
from posetiso.order.algorithms.cloud import Cloud
from posetiso.solvers.cuts import cutters

SHAPES = [(30,), (8, 9), (4, 1, 5, 3), (2,) * 6, (5, 6, *[1] * 70)]


def rounded_rows(rng, shape, count):
    return rng.integers(shape, size=(count, len(shape))) / 4 - 1


@pytest.mark.parametrize("shape", SHAPES, ids=len)
def test_searches_agree_with_comparing_all_pairs(shape):
    rng = np.random.default_rng(0)
    cloud = Cloud(np.unique(rounded_rows(rng, shape, 50), axis=0))
    assert cloud.grid is not None
    values, queries = rng.normal(size=len(cloud)), rounded_rows(rng, shape, 300)
    queries[:, 0] += rng.choice([-0.3, -0.1, 0, 0.1, 0.3], len(queries))
    is_below = (cloud.points <= queries[:, None]).all(axis=2)
    is_above = (cloud.points >= queries[:, None]).all(axis=2)
    assert_array_equal(cloud.max_below(values, queries), np.where(is_below, values, -np.inf).max(1))
    assert_array_equal(cloud.min_above(values, queries), np.where(is_above, values, np.inf).min(1))


@pytest.mark.parametrize("shape", SHAPES, ids=len)
@pytest.mark.parametrize("span", [10, 1e12])
def test_a_fit_agrees_with_minimum_cuts_on_the_edges(shape, span, monkeypatch):
    rng = np.random.default_rng(1)
    X = rounded_rows(rng, shape, 70)
    poset = Poset.from_points(X, increasing=[k != 1 for k in range(len(shape))])
    X, y, weight = X[:60], X[:60, 0] + rng.normal(size=60), span ** rng.random(60)
    expected = isotonic_regression(poset, X, y, sample_weight=weight, solver="min_cut")
    monkeypatch.delattr(Cloud, "ranks")  # so the points themselves cannot be fitted
    found = isotonic_regression(poset, X, y, sample_weight=weight)
    assert_allclose(found.values, expected.values, atol=1e-8)


def test_a_grid_that_is_too_large_to_list_is_left_as_points(monkeypatch):
    rng = np.random.default_rng(2)
    poset = Poset.from_points(rounded_rows(rng, (4, 4, 4), 100))
    assert domain_of(poset).cloud.grid is not None
    y = rng.normal(size=len(poset))
    expected = isotonic_regression(poset, y=y).values
    monkeypatch.setattr(limits, "MAX_LISTED", 63)
    monkeypatch.delattr(cutters, "GraphCutter")
    assert_allclose(isotonic_regression(poset, y=y).values, expected)
