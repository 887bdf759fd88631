"""A statistical audit of every private method. Run it long with: python tests/support/audit.py 2000

Each case fits two neighbouring data sets many times. Half of the fits pick the event that tells
them apart best, and the other half give a Clopper-Pearson lower bound on the privacy spent.
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import posetiso
from posetiso import Grid, Poset, TotalOrder
from posetiso.losses import Custom, Huber, Quantile
from posetiso.shapes import Concave, Convex, Lipschitz, PiecewiseConstant, PiecewiseLinear

EPSILON = 2
#: The chance that one honest case is reported as overspending is below twice this.
ALPHA = 1e-4
#: Rows at 0.5 push the fit to the ends of its range, where Algorithm 1's sensitivity is tight.
REPELLING = Custom(lambda v, y: np.where(y == 0.5, -1, 1) * np.abs(v - y), 1)


class Case(NamedTuple):
    poset: Any
    shared: list
    rows: tuple
    options: dict


def cases():
    """For each method and shape: a label flips between the extremes, and a row moves across."""
    apart = Poset()
    apart.add_nodes_from([0, 1])
    line, long, square, grid = TotalOrder(2), TotalOrder(2**20), Grid(2, 2), Grid(1000, 1000)
    setups = {
        "cells": (line, {"method": "cells"}),
        "cells, general": (apart, {"method": "cells"}),
        "cells, binned": (long, {"method": "cells"}),
        "cells, binned grid": (grid, {"method": "auto"}),
        "additive, constant": (square, {"method": "additive"}),
        "additive, terms": (square, {"method": "additive"}),
        "chains": (apart, {"method": "chains"}),
        "chains, tree": (TotalOrder(100), {"method": "chains"}),
        "chains, staged": (apart, {"method": "chains", "loss": "absolute", "stages": 1}),
        "chains, stages": (square, {"method": "chains", "loss": Huber(0.3), "stages": 2}),
        "chains, binned": (grid, {"method": "auto", "loss": "absolute"}),
        "chains, shaped": (line, {"method": "chains", "shape": Convex()}),
        "slope": (apart, {"method": "slope", "loss": "absolute", "stages": 1}),
        "slope, long": (long, {"method": "slope", "loss": Quantile(0.3), "stages": 2}),
        "antichain": (apart, {"method": "antichain", "loss": REPELLING, "stages": 1}),
        "antichain, long": (long, {"method": "antichain", "stages": 2}),
        "baseline": (apart, {"method": "baseline", "loss": "absolute"}),
        "auto, absolute shape": (line, {"shape": Lipschitz(0.9), "loss": "absolute"}),
    }
    pieces = [kind(1, resolution=3) for kind in (PiecewiseConstant, PiecewiseLinear)]
    for shape in [
        *pieces,
        Lipschitz(0.7, resolution=3),
        Convex(resolution=3),
        Concave(resolution=3),
    ]:
        for method in ("auto", "antichain"):
            setups[f"{method}, {type(shape).__name__}"] = (
                TotalOrder(3),
                {"method": method, "shape": shape},
            )
    for name, (poset, options) in setups.items():
        first = next(iter(poset))
        last = tuple(m - 1 for m in poset.shape) if isinstance(poset, Grid) else len(poset) - 1
        shared = [(first, 0.0), (last, 0.0), (last, 1.0)] * (40 if "binned" in name else 1)
        shared *= 400 if name == "additive, terms" else 1
        shared += [(first, 0.5), (last, 0.5)] * (4 if name == "antichain" else 0)
        yield f"{name}: flip", Case(poset, shared, ((last, 0.0), (last, 1.0)), options)
        yield f"{name}: move", Case(poset, shared, ((first, 1.0), (last, 1.0)), options)


def spent_at_least(case, runs, seed=0):
    rng, probes = np.random.default_rng(seed), [case.shared[0][0], case.shared[-1][0]]
    options = {"epsilon": EPSILON, "bounds": (0, 1), "random_state": rng, **case.options}
    statistics = []
    for row in case.rows:
        x, y = map(list, zip(*case.shared, row, strict=True))
        fits = (
            posetiso.private_isotonic_regression(case.poset, x, y, **options) for _ in range(runs)
        )
        low, high = np.array([fit.predict(probes) for fit in fits]).T
        table = np.array([low, high, low + high, high - low, np.minimum(high, 1 - low)])
        statistics.append(np.r_[table, -table])
    half, samples = runs // 2, np.array(statistics)
    cuts = np.quantile(np.hstack(samples[..., :half]), np.linspace(0.02, 0.98, 25), axis=1).T

    def bounds(part):
        hits = (part[:, :, None, :] >= cuts[:, :, None]).sum(axis=-1)
        least = stats.beta.ppf(ALPHA, np.maximum(hits, 1e-9), half - hits + 1)
        most = stats.beta.ppf(1 - ALPHA, hits + 1, np.maximum(half - hits, 1e-9))
        return np.log(np.maximum(least, 1e-300) / most[::-1]).ravel()

    return bounds(samples[..., half : 2 * half])[np.argmax(bounds(samples[..., :half]))]


if __name__ == "__main__":
    found = []
    for name, case in cases():
        found.append(spent_at_least(case, int(sys.argv[1])))
        print(f"{name:40} spends at least {found[-1]:5.2f} of {EPSILON}", flush=True)
    sys.exit(int(max(found) > EPSILON))
