"""Smoothing on a frame with every kind of column, in the user's own values."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import posetiso
from posetiso.estimators import IsotonicClassifier, IsotonicRegressor
from posetiso.losses import Huber, Quantile

START = pd.Timestamp("2024-01-01")


def job_ladder(size, rng):
    edges = [(rng.integers(upper), upper) for upper in range(1, size) for _ in range(2)]
    return nx.DiGraph([(f"job {lower}", f"job {upper}") for lower, upper in edges])


def staff(rows, jobs, rng, spread=1):
    """Return rows and labels. A larger spread gives values that a smaller one never does."""
    years, absence = spread * rng.normal(size=(2, rows))
    town, day = rng.integers(0, [60 * spread, 30 * spread], (rows, 2)).T
    job = rng.integers(0, len(jobs), rows)
    y = np.tanh(years) * (1 + town % 2) - absence * job / len(jobs) + np.sin(day / 4)
    X = pd.DataFrame(
        {
            "years": years,
            "absence": absence,
            "town": [f"town {number}" for number in town],
            "day": START + pd.to_timedelta(day, "D"),
            "job": [f"job {number}" for number in job],
        }
    )
    is_blank = rng.random(X.shape) < 0.1
    is_blank[:, 1] &= spread > 1
    return X.mask(is_blank), y + rng.normal(0, 0.3, rows)


def predictions(model, X):
    return model.predict_proba(X)[:, 1] if hasattr(model, "classes_") else model.predict(X)


@pytest.mark.parametrize(
    ("seed", "size", "estimator"),
    [
        (0, 6, IsotonicRegressor(smoothing="auto")),
        (1, 400, IsotonicRegressor(loss=Quantile(0.3), bounds=(-1, 1), smoothing=1)),
        (2, 30, IsotonicRegressor(loss=Huber(0.5), smoothing=0.5)),
        (3, 30, IsotonicClassifier()),
    ],
)
def test_any_rows_are_monotone_before_and_after_saving(seed, size, estimator, tmp_path):
    rng = np.random.default_rng(seed)
    jobs = job_ladder(size, rng)
    X, y = staff(250, jobs, rng)
    increasing = {"years": True, "absence": False, "town": None, "day": None, "job": jobs}
    estimator.set_params(increasing=increasing, missing="separate")
    labels = y > 0 if isinstance(estimator, IsotonicClassifier) else y
    estimator.fit(X, labels, rng.lognormal(size=250)).save(tmp_path / "model.json")
    loaded = posetiso.load(tmp_path / "model.json")

    rows = pd.concat([X, staff(750, jobs, rng, spread=2)[0]])
    lower, upper = rng.choice(list(jobs.edges), len(rows)).T
    step = 10.0 ** rng.uniform(-16, 1, len(rows))
    pairs = [
        (rows, rows.assign(years=np.nextafter(rows.years, np.inf))),
        (rows, rows.assign(years=rows.years + step)),
        (rows, rows.assign(absence=np.nextafter(rows.absence, -np.inf))),
        (rows, rows.assign(absence=rows.absence - step)),
        (rows.assign(job=lower), rows.assign(job=upper)),
    ]
    for low, high in pairs:
        assert (predictions(estimator, low) <= predictions(estimator, high)).all()
        assert_array_equal(predictions(loaded, high), predictions(estimator, high))
    assert np.corrcoef(predictions(loaded, X), y)[0, 1] > 0.6
