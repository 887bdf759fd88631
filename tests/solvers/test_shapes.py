import numpy as np
import pytest
from reference import has_shape, monotone_functions
from scipy import optimize

from posetiso import Grid, TotalOrder, isotonic_regression
from posetiso.estimators import IsotonicRegressor
from posetiso.losses import Absolute, Custom, Huber, Quantile, Squared
from posetiso.shapes import Concave, Convex, Lipschitz, PiecewiseConstant, PiecewiseLinear

CURVES = [Lipschitz(0.08), Convex(), Concave()]
SHAPES = [*CURVES, PiecewiseConstant(3), PiecewiseLinear(2)]
POWER = Custom(lambda v, y: np.abs(v - y) ** 1.5, 3, convex=True)


def data(seed, size=12):
    rng = np.random.default_rng(seed)
    x = rng.integers(seed % 3, size - seed % 4, 3 + 4 * seed)
    return (
        x,
        (x / size) ** rng.uniform(0.3, 3) + rng.normal(0, 0.3, len(x)),
        rng.uniform(0.2, 2, len(x)),
    )


def constraints(shape, size):
    """Return A and b with A @ f <= b."""
    rises, bends = np.diff(np.eye(size), axis=0), np.diff(np.eye(size), 2, axis=0)
    extra = {Lipschitz: rises, Convex: -bends, Concave: bends}[type(shape)]
    return np.vstack([-rises, extra]), np.r_[
        np.zeros(size - 1), [getattr(shape, "c", 0)] * len(extra)
    ]


@pytest.mark.parametrize("shape", CURVES, ids=str)
@pytest.mark.parametrize("loss", [Squared(), Huber(0.2), Absolute(), Quantile(0.8), POWER], ids=str)
@pytest.mark.parametrize("seed", range(8))
def test_curves_match_an_independent_solver(shape, loss, seed):
    (x, y, weight), bounds = data(seed), (0.2, 0.7) if seed % 2 else (None, None)
    matrix, limit = constraints(shape, 12)
    if isinstance(loss, (Absolute, Quantile)):
        best = optimize.linprog(
            np.r_[np.zeros(12), weight * loss(1, 0), weight * loss(0, 1)],
            np.pad(matrix, ((0, 0), (0, 2 * len(y)))),
            limit,
            np.hstack([np.eye(12)[x], -np.eye(len(y)), np.eye(len(y))]),
            y,
            [bounds] * 12 + [(0, None)] * (2 * len(y)),
        ).fun
    else:
        best = optimize.minimize(
            lambda f: weight @ loss(f[x], y),
            np.full(12, 0.5),
            method="SLSQP",
            bounds=[bounds] * 12,
            constraints=optimize.LinearConstraint(matrix, ub=limit),
            options={"ftol": 1e-13, "maxiter": 1000},
        ).fun
    options = {"loss": loss, "bounds": bounds, "sample_weight": weight, "shape": shape}
    values = isotonic_regression(TotalOrder(12), x, y, **options).values
    assert has_shape(values, shape)
    assert weight @ loss(values[x], y) == pytest.approx(best, abs=1e-3 if loss is POWER else 1e-6)


@pytest.mark.parametrize("loss", [Squared(), Absolute(), Quantile(0.2), Huber(0.3)], ids=str)
@pytest.mark.parametrize("seed", range(8))
def test_steps_match_brute_force(loss, seed):
    (x, y, weight), k, bounds = data(seed, 9), 1 + seed % 3, (0.1, 0.8)
    grid = np.unique(np.clip(np.r_[y, np.linspace(0, 1, 2001)], *bounds))
    cost = np.array([weight[x == e] @ loss(grid, y[x == e, None]) for e in range(9)])
    best = np.inf
    for piece in monotone_functions(TotalOrder(9), range(k)):
        reached = np.zeros(len(grid))
        for j in range(k):
            reached = np.minimum.accumulate(reached + cost[piece == j].sum(axis=0))
        best = min(best, reached[-1])
    options = {"loss": loss, "bounds": bounds, "sample_weight": weight}
    fit = isotonic_regression(TotalOrder(9), x, y, shape=PiecewiseConstant(k), **options)
    assert has_shape(fit.values, fit.shape)
    assert weight @ loss(fit.predict(x), y) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("loss", [Squared(), Absolute()], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_segments_match_brute_force_on_their_grid_and_beat_it_by_default(loss, seed):
    x, y, weight = data(seed + 2, 8)
    ends = monotone_functions(TotalOrder(3), np.linspace(0, 1, 7))
    lines = np.array([np.interp(x, [0, knot, 7], v) for knot in range(1, 7) for v in ends])
    options = {"loss": loss, "bounds": (0, 1), "sample_weight": weight}
    coarse, fine = (
        weight
        @ loss(isotonic_regression(TotalOrder(8), x, y, shape=shape, **options).predict(x), y)
        for shape in (PiecewiseLinear(2, resolution=6), PiecewiseLinear(2))
    )
    assert coarse == pytest.approx((loss(lines, y) @ weight).min())
    assert fine <= coarse + 1e-9


@pytest.mark.parametrize("size", [30, 3000])
def test_segments_recover_a_broken_line(size):
    truth = np.interp(
        np.arange(size), [0, size // 3 + 1, size - 8, size - 1], [1.1, 1.37, 4.9, 4.91]
    )
    fit = isotonic_regression(TotalOrder(size), y=truth, shape=PiecewiseLinear(3))
    np.testing.assert_allclose(fit.values, truth, atol=1e-5 if size < 100 else 0.02)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("loss", [Squared(), Absolute(), Huber(0.2), POWER], ids=str)
@pytest.mark.parametrize("bounds", [None, (0.3, 0.6), (None, 0.5), (2, 2)])
@pytest.mark.slow
def test_the_shape_holds_on_elements_without_data(shape, loss, bounds):
    for x, y in [([7], [0.4]), ([3, 9, 9, 11, 16], [0, 0.2, 0.9, 0.6, 1]), ([4, 5], [1, 1])]:
        fit = isotonic_regression(TotalOrder(20), x, y, loss=loss, shape=shape, bounds=bounds)
        assert has_shape(fit.values, shape)
        assert bounds is None or (fit.values == np.clip(fit.values, *bounds)).all()


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_shapes_keep_their_meaning_at_any_scale(shape):
    x, y, _ = data(5)
    plain = isotonic_regression(TotalOrder(12), x, y, shape=shape).predict(x)
    for scale, offset in [(1e300, 0), (1e-300, 0), (1e3, 1e12)]:
        wide = Lipschitz(shape.c * scale) if isinstance(shape, Lipschitz) else shape
        fit = isotonic_regression(TotalOrder(12), x, y * scale + offset, shape=wide)
        np.testing.assert_allclose((fit.predict(x) - offset) / scale, plain, atol=1e-5)


def test_a_shape_on_a_huge_order():
    x = np.array([0, 2**58, 2**59, 2**60 - 1])
    fit = isotonic_regression(TotalOrder(2**60), x, [0, 1, 2, 8], shape=Convex())
    np.testing.assert_allclose(fit.predict([2**57, 2**60 - 1]), [0.5, 8])
    assert max(fit.antichain(1.0)) == pytest.approx(2**58)


def test_a_shape_needs_a_total_order():
    with pytest.raises(ValueError, match="needs a total order"):
        isotonic_regression(Grid(2, 2), y=np.eye(2), shape=Convex())


@pytest.mark.parametrize("loss", ["squared", "absolute"])
@pytest.mark.parametrize("shape", [Convex(), Concave()], ids=str)
def test_positions_that_differ_only_by_rounding(loss, shape):
    x = np.r_[np.add.outer(np.arange(10) * 0.1, np.arange(10) * 0.1).ravel(), 5e-324, 1e-323, 1e-10]
    np.testing.assert_allclose(
        IsotonicRegressor(loss=loss, shape=shape).fit(x, x).predict(x), x, atol=1e-7
    )


def test_the_convex_linear_program_copes_with_many_uneven_gaps():
    rng = np.random.default_rng(1)
    x = rng.random(2000)
    y = x**2 + rng.normal(size=2000) * 0.1
    fitted = IsotonicRegressor(loss="absolute", shape=Convex()).fit(x, y).predict(x)
    assert np.abs(fitted - y).sum() <= np.abs(x**2 - y).sum()


@pytest.mark.parametrize("loss", [Absolute(), Huber(1)], ids=str)
@pytest.mark.parametrize("shape", [PiecewiseConstant(2), PiecewiseLinear(2), Lipschitz(1)], ids=str)
def test_the_size_of_an_outlier_does_not_matter_to_a_robust_loss(loss, shape):
    x, clean = np.arange(20), np.arange(20) != 5
    fits = [
        isotonic_regression(TotalOrder(20), y=np.where(clean, x, far), loss=loss, shape=shape)
        for far in (99, 1e9)
    ]
    near, far = (loss(fit.values, np.where(clean, x, 99)).sum() for fit in fits)
    assert far == pytest.approx(near, abs=1e-3)


def test_segments_find_a_perfect_fit_under_absolute_loss():
    y = np.interp(np.arange(100), [0, 37, 71, 99], [0, 37, 37, 93])
    fit = isotonic_regression(TotalOrder(100), y=y, loss="absolute", shape=PiecewiseLinear(3))
    np.testing.assert_allclose(fit.values, y, atol=1e-4)


@pytest.mark.parametrize("shape", [PiecewiseConstant(11), Lipschitz(3)], ids=str)
def test_close_elements_of_a_huge_order_stay_apart(shape):
    x, y = np.r_[0, 2**59 + np.arange(10)], 2.0 * np.arange(11)
    np.testing.assert_allclose(
        isotonic_regression(TotalOrder(2**60), x, y, shape=shape).predict(x), y, atol=1e-9
    )


def test_loose_bounds_cost_a_custom_loss_nothing():
    fit = isotonic_regression(
        TotalOrder(3), y=[1, 2, 3.3], loss=POWER, shape=Convex(), bounds=(0, 1000)
    )
    np.testing.assert_allclose(fit.values, [1, 2, 3.3], atol=1e-3)


def test_what_a_shape_cannot_do_is_refused():
    with pytest.raises(ValueError, match="within a factor of 1e.09"):
        isotonic_regression(TotalOrder(2), y=[0, 1], sample_weight=[1e12, 1], shape=Convex())
    with pytest.raises(ValueError, match="past the largest float"):
        isotonic_regression(TotalOrder(9), [0, 1], [0, 1.7e308], shape=Convex())


@pytest.mark.parametrize("jitter", [1e-6, 1e-7, 1e-8, 1e-11])
@pytest.mark.parametrize("shape", [Convex(), Concave()], ids=str)
def test_nearly_tied_positions_fit_at_least_as_well_as_tied_ones(shape, jitter):
    for rng in map(np.random.default_rng, [0, 4, 28, 29]):
        tied = rng.integers(0, 9, 100) * 1.0
        x, y = tied + jitter * rng.random(100), tied**2 / 8 + rng.normal(size=100)
        model = IsotonicRegressor(loss="absolute", shape=shape)
        near, best = (np.abs(model.fit(at, y).predict(at) - y).sum() for at in (x, tied))
        assert near <= best + 1e-3
