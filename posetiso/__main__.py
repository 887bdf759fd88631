"""``python -m posetiso compile`` compiles every kernel into numba's cache, ahead of its first use.

It runs small fits of each kind with compiling forced, so the kernels meet the types that real fits
give them.
"""

import argparse
import importlib.util
import time
from collections.abc import Callable

import numpy as np

from . import losses, shapes
from ._support import compiler
from ._support.arrays import Array
from ._support.kernels import Kernel
from .order import Grid, Poset, TotalOrder
from .order.algorithms.covers import covers_by_bits
from .order.algorithms.dag import Dag
from .order.algorithms.factors import Chain, Graph
from .order.algorithms.rows import RowOrder
from .projection import isotonic_projection
from .regression import isotonic_regression, private_isotonic_regression

#: Enough rows that no estimator takes a shortcut for tiny tables.
ROWS = 300


def _rows(columns: int) -> tuple[Array, Array]:
    """Return points of the unit cube, and noisy labels in [0, 1] that rise with them."""
    rng = np.random.default_rng(0)
    X = rng.random((ROWS, columns))
    return X, (X.prod(axis=1) + rng.random(ROWS) / 4) / 2


def _graphs() -> None:
    tree, solid = Poset([(0, 1), (0, 2), (2, 3)]), Poset(Grid(3, 3, 3))
    for poset in (tree, solid, Grid(3, 3, 3), Grid(3, 3)):
        y = np.arange(len(poset)) % 2
        isotonic_regression(poset, y=y, bounds=(0, 1), confidence=0.9)
        isotonic_regression(poset, y=y, loss=losses.Huber())
        isotonic_projection(poset, [y, y])
    solid.width()
    solid.hasse_diagram()
    solid.subposet([(0, 0, 0), (2, 2, 2)])
    covers_by_bits(Dag(2, np.array([0]), np.array([1])), np.ones(2, bool))  # for dense graphs


def _points() -> None:
    for columns in (2, 3):
        X, y = _rows(columns)
        codes = (X * 2**20).astype(np.int64)
        for points in (X, codes):
            isotonic_regression(Poset.from_points(points), points, y)
        isotonic_regression(Grid(*[2**20] * columns), codes, y).predict(codes)
        Poset.from_points(X[:20]).hasse_diagram()


def _graph_columns() -> None:
    star = Dag(9, np.zeros(8, np.int64), np.arange(1, 9))  # too wide to get axes
    RowOrder(np.tile(np.arange(9.0), (2, 1)).T.copy(), [Graph(star), Chain()]).edges()


def _shapes() -> None:
    for shape in (shapes.Lipschitz(0.1), shapes.PiecewiseConstant(2)):
        isotonic_regression(TotalOrder(9), y=range(9), shape=shape)


def _private_fits() -> None:
    X, y = _rows(2)
    codes = (X * 3).astype(np.int64)
    for poset, x in [(TotalOrder(3), codes[:, 0]), (Grid(3, 3), codes)]:
        for loss in (losses.Squared(), losses.Absolute()):
            for method in ("antichain", "slope", "baseline"):
                private_isotonic_regression(
                    poset, x, y, epsilon=1, bounds=(0, 1), loss=loss, method=method
                )


def _estimators() -> None:
    from .estimators import IsotonicDistribution, IsotonicRegressor
    from .table.distribution import DistributionModel
    from .table.model import models_of

    X, y = _rows(3)
    IsotonicRegressor(smoothing="auto").fit(X, y).predict(X / 2)
    for columns in (1, 3):
        few = X[:40, :columns]
        model = IsotonicDistribution().fit(few, y[:40])
        model.cdf(few / 2, y[:40])
        DistributionModel.from_json(models_of(model)[0].to_json())


def jobs() -> dict[str, Callable[[], None]]:
    """Return, by name, the jobs that between them run every kernel that is installed to be used."""
    found = {"graphs": _graphs, "points": _points, "shapes": _shapes, "private": _private_fits}
    found["columns"] = _graph_columns
    if importlib.util.find_spec("sklearn"):
        found["estimators"] = _estimators
    return found


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m posetiso")
    summary = "fill the cache of kernels (NUMBA_CACHE_DIR names its place), so that no fit waits"
    parser.add_subparsers(required=True, dest="command").add_parser("compile", help=summary)
    parser.parse_args()

    Kernel.is_eager = True
    for name, job in jobs().items():
        start = time.perf_counter()
        print(f"{name:12}", end="", flush=True)
        job()
        print(f"{time.perf_counter() - start:5.1f} s")
    compiled = [kernel.function for kernel in Kernel.instances if kernel.compiled]
    if unsaved := [function for function in compiled if not compiler.is_cached(function)]:
        cure = "set NUMBA_CACHE_DIR to a folder that can be written to, now and when fitting"
        parser.exit(1, f"{len(unsaved)} kernels could not be saved; {cure}\n")


if __name__ == "__main__":
    main()
