import numpy as np
from scipy.stats import spearmanr

from posetiso.smoothing.directions import infer_signs


def test_one_column_follows_spearman():
    rng = np.random.default_rng(0)
    for _ in range(50):
        x, y = rng.integers(0, 9, 30), rng.standard_cauchy(30)
        assert infer_signs(x[:, None], y, None) == np.sign(spearmanr(x, y).statistic)


def test_a_direction_holds_the_other_columns_fixed():
    rng = np.random.default_rng(0)
    first = rng.normal(size=500)
    second = first + 0.5 * rng.normal(size=500)
    y = 3 * first - second
    assert spearmanr(second, y).statistic > 0
    assert infer_signs(np.column_stack([first, second]), y, None).tolist() == [1, -1]


def test_weights_count_as_repeats():
    rng = np.random.default_rng(0)
    for _ in range(20):
        X, y, repeats = rng.random((12, 3)), rng.random(12), rng.integers(1, 9, 12)
        repeated = infer_signs(X.repeat(repeats, axis=0), y.repeat(repeats), None)
        assert np.array_equal(infer_signs(X, y, repeats * 1e300), repeated)


def test_copies_agree_and_what_says_nothing_rises():
    x = np.arange(20.0)
    assert infer_signs(np.column_stack([x, x, 0 * x]), -x, None).tolist() == [-1, -1, 1]
    assert infer_signs(x[:, None], 0 * x, None).tolist() == [1]
    assert infer_signs(np.empty((0, 2)), np.empty(0), None).tolist() == [1, 1]


def test_blanks_speak_for_neither_direction():
    x = np.r_[np.arange(10.0), np.full(30, np.nan)]
    y = np.r_[-np.arange(10.0), np.full(30, 99)]
    assert infer_signs(np.column_stack([x, x * np.nan]), y, None).tolist() == [-1, 1]
