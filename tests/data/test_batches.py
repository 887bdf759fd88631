"""A classifier scores each private row at a place that no other row affects."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import chisquare
from sklearn.linear_model import LogisticRegression
from sklearn.utils import check_array

from posetiso.data.policy import Policy
from posetiso.estimators import PrivateIsotonicCalibrator
from posetiso.estimators._batches import BATCH, placement_key, score_rows

POLICIES = [Policy(), Policy(ignores_invalid=True)]


def place(batch):
    if np.isnan(batch).any():
        raise ValueError
    return np.arange(len(batch))


def places(X, policy=POLICIES[0], *coins):
    return score_rows(place, X, 1, policy, *coins)[:, 0]


@pytest.mark.parametrize("policy", POLICIES)
def test_each_row_gets_its_own_score(policy):
    X = np.arange(3000.0)[:, None]
    assert_array_equal(score_rows(lambda batch: 2 * batch, X, 1, policy), 2 * X)
    assert (score_rows(lambda batch: 0 * batch + len(batch), X, 1, policy) == BATCH).all()
    assert score_rows(place, X[:0], 1, policy).shape == (0, 1)


@pytest.mark.parametrize("policy", POLICIES)
def test_places_are_uniform_and_independent(policy):
    X = np.zeros((40, 1))
    drawn = np.array([places(X, policy, placement_key(seed)) for seed in range(200)], int)
    for statistic in (drawn[:, 7], drawn[:, 8] - drawn[:, 7]):
        assert chisquare(np.bincount(statistic % 8, minlength=8)).pvalue > 1e-3
    # Under a shuffle, in which a row keeps others from its place, two would never share one.
    shared = sum(np.triu(row[:, None] == row, 1).sum() for row in drawn)
    assert shared == pytest.approx(200 * (40 * 39 / 2) / BATCH, rel=0.3)


def test_a_row_that_fails_moves_no_other():
    X, key = np.zeros((2000, 1)), placement_key(0)
    expected = places(X, POLICIES[0], key)
    X[[0, 1234]] = expected[[0, 1234]] = np.nan
    assert_array_equal(places(X, POLICIES[1], key), expected)


@pytest.mark.parametrize("kind", ["int8", "bool"])
def test_a_null_in_a_parquet_file_does_not_change_the_precision_of_other_rows(kind, tmp_path):
    precisions = set()

    class Watching(LogisticRegression):
        def predict_proba(self, X):
            precisions.add(check_array(X, dtype=[np.float64, np.float32]).dtype)
            return super().predict_proba(X)

    for k, flags in enumerate([[0, 1, 1], [0, 1, None]]):
        columns = {"a": np.ones(3, np.float32), "b": pa.array(flags).cast(kind), "y": [0, 1, 1]}
        pq.write_table(pa.table(columns), tmp_path / f"{k}.parquet")
    classifier = Watching().fit(pd.DataFrame({"a": [0, 1], "b": [0, 1]}), [0, 1])
    calibrator = PrivateIsotonicCalibrator(classifier, 1, on_invalid="ignore")
    calibrator.fit(dd.read_parquet(tmp_path), "y")
    assert len(precisions) == 1


def test_a_table_that_cannot_be_sliced_is_not_one_of_invalid_rows():
    class Unsliceable:
        shape = (3, 1)

    with pytest.raises(TypeError, match="not subscriptable"):
        score_rows(place, Unsliceable(), 1, POLICIES[1])


def test_coins_repeat_only_with_the_same_seed_and_partition():
    X, key = np.zeros((50, 1)), placement_key(3)
    coins = [(key, 0), (key, 1), (placement_key(4), 0), (None, 0), (None, 0)]
    drawn = [tuple(places(X, Policy(), *each)) for each in coins]
    assert len(set(drawn)) == len(coins)
    assert tuple(places(X, Policy(), placement_key(3), 0)) == drawn[0]


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_the_key_leaves_a_generator_as_it_was(make):
    generator = make(0)
    placement_key(generator)
    assert generator.bytes(8) == make(0).bytes(8)
