"""The test of monotonicity keeps its level, and its power, once columns are rounded or clamped."""

import numpy as np
import pytest

import posetiso
from posetiso.bands.rounding import allow_for_rounding, stepped
from posetiso.estimators import PrivateIsotonicRegressor
from posetiso.order.algorithms.factors import Chain
from posetiso.order.domains.axis import Axis
from posetiso.order.domains.product import ProductDomain

ROWS = 50_000


def fitted(X, y, domain, **options):
    model = PrivateIsotonicRegressor(1, domain, (0, 1), confidence=0.95, random_state=0, **options)
    fit = model.fit(X, y).fit_
    return allow_for_rounding(fit, [isinstance(entry, tuple) for entry in domain])


def confounded(rng):
    """The mean rises with the number alone, and the flag marks the rows where it is low."""
    number = rng.random(ROWS)
    chance = number**8
    return number, rng.random(ROWS) > chance, rng.random(ROWS) < chance


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("ends", "flag_domain", "resolution"),
    [((0, 1), [0, 1], 5), ((0, 1), (0, 1), 2), ((0, 0.5), [0, 1], 9), ((0, 0.5), [0, 1], None)],
    ids=["rounded", "both rounded", "clamped", "clamped on fine steps"],
)
def test_a_monotone_truth_is_not_rejected(ends, flag_domain, resolution, sign):
    number, flag, y = confounded(np.random.default_rng(0))
    domain = [tuple(sorted(sign * end for end in ends)), flag_domain]
    options = {"resolution": resolution, "increasing": [sign > 0, True]}
    band = fitted(np.c_[sign * number, flag], y, domain, **options).band
    assert (band.lower.values > band.upper.values).any(), "the cells' own means do fall"
    assert not band.rejects_monotonicity and not band.crossings()


@pytest.mark.parametrize("resolution", [5, None])
@pytest.mark.parametrize("slopes", [(-0.4, 0.2), (0.2, -0.4)], ids=["number falls", "flag falls"])
def test_a_wrong_direction_is_still_rejected(slopes, resolution, tmp_path):
    rng = np.random.default_rng(0)
    X = np.c_[rng.random(ROWS), rng.integers(0, 2, ROWS)]
    y = rng.random(ROWS) < 0.6 + X @ slopes
    fit = fitted(X, y, [(0, 1), [0, 1]], resolution=resolution)
    assert fit.band.rejects_monotonicity
    fit.save(tmp_path / "fit.json")
    assert posetiso.load(tmp_path / "fit.json").band.crossings() == fit.band.crossings()


def test_one_rounded_column_keeps_every_crossing():
    x = np.random.default_rng(0).random(ROWS)
    band = fitted(x, x < 0.5, [(0, 1)], resolution=5).band
    assert len(band.crossings()) == (band.lower.values > band.upper.values).sum() == 5


def test_no_step_leads_into_a_blank_or_out_of_one():
    domain = ProductDomain([Axis(range(3))] * 2, [Chain(has_blank=True), Chain()])
    codes = np.array([[0, 2], [2, 0], [3, 1]])
    up, has_room = stepped(domain, codes, [True, False], 1)
    assert up.tolist() == [[1, 2], [2, 0], [3, 1]] and has_room.tolist() == [True, False, True]
    down, has_room = stepped(domain, codes, [True, False], -1)
    assert down.tolist() == [[0, 2], [1, 0], [3, 1]] and has_room.tolist() == [False, True, True]
