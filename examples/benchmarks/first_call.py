"""Time whole scripts that start with nothing compiled, against one that fits scikit-learn's
``IsotonicRegression``.

Each run is a new process with an empty cache of kernels, so imports count too. Runs of all the
scripts take turns, and each script's shortest counts.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time

START = """
import numpy as np
rng = np.random.default_rng(0)

def noisy(X):
    return X.mean(axis=1) + rng.normal(0, 0.3, len(X))

def cells(*shape):
    return np.indices(shape).reshape(len(shape), -1).T / shape

upper = np.repeat(np.arange(1, 20_000), 3)  # each node has three edges from earlier ones
lower = rng.integers(upper)
"""
PEER = """
from sklearn.isotonic import IsotonicRegression
X = rng.random((20_000, 1))
IsotonicRegression().fit(X, noisy(X))
"""
FUNCTION = """
from posetiso import Grid, Poset, isotonic_regression
poset, X = {}
isotonic_regression(poset, y=noisy(X))
"""
ESTIMATOR = """
from posetiso import Poset
from posetiso.estimators import IsotonicRegressor
X, increasing = {}
IsotonicRegressor(increasing=increasing).fit(X, noisy(X / X.max())).predict(X)
"""
DAG = "Poset.from_edges(lower, upper, elements=range(20_000))"
#: The ends of two scripts for each input: one for the function, and one for the estimator.
INPUTS = {
    "a 20,000-node DAG": (f"{DAG}, cells(20_000)", f"np.arange(20_000)[:, None], [{DAG}]"),
    "a 200 x 200 grid": ("Grid(200, 200), cells(200, 200)", "cells(200, 200), True"),
    "a 20 x 20 x 20 grid": ("Grid(20, 20, 20), cells(20, 20, 20)", "cells(20, 20, 20), True"),
    "3,000 points in 3-D": (
        "Poset.from_points(X := rng.random((3000, 3))), X",
        "rng.random((3000, 3)), True",
    ),
}


def processor_time():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def seconds(script, clock):
    with tempfile.TemporaryDirectory() as cache:
        settings = os.environ | {"NUMBA_CACHE_DIR": cache}
        start = clock()
        subprocess.run([sys.executable, "-c", START + script], env=settings, check=True)
        return clock() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--cpu", action="store_true", help="add up the cores' time")
    args = parser.parse_args()
    clock = processor_time if args.cpu else time.perf_counter

    scripts = {
        name: (FUNCTION.format(poset), ESTIMATOR.format(table))
        for name, (poset, table) in INPUTS.items()
    }
    times = {PEER: []} | {script: [] for pair in scripts.values() for script in pair}
    for _ in range(args.runs):
        for script, runs in times.items():
            runs.append(seconds(script, clock))

    peer = min(times[PEER])
    print(f"scikit-learn's script takes {peer:.2f} s. Ours take so many times as long:\n")
    print("| Input | `isotonic_regression` | `IsotonicRegressor`, with prediction |\n|---|---|---|")
    for name, pair in scripts.items():
        ratios = [f"{min(times[script]) / peer:.2f}" for script in pair]
        print(f"| {name} | {' | '.join(ratios)} |")


if __name__ == "__main__":
    main()
