"""How time grows with ten times the input, and how much memory the larger input takes."""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from measure import PATTERNS, labels, peak_memory

from posetiso import Grid, isotonic_regression
from posetiso.estimators import IsotonicRegressor

JOBS = [("grid", 1, 10**7), ("grid", 2, 10**6), ("grid", 3, 10**5)]
JOBS += [("points", 1, 10**6), ("points", 2, 10**6), ("points", 3, 10**5), ("points", 4, 10**5)]


def seconds(kind, axes, size, pattern, repeats):
    """Time a fit, and for points also a prediction at as many new ones."""
    shape = (round(size ** (1 / axes)),) * axes
    if kind == "grid":
        X = np.indices(shape).reshape(axes, -1).T / shape
    else:
        X, new = np.random.default_rng(0).random((2, size, axes))
    y, times = labels(X, pattern), []
    for _ in range(repeats):
        start = time.perf_counter()
        if kind == "grid":
            isotonic_regression(Grid(*shape), y=y)
        else:
            IsotonicRegressor().fit(X, y).predict(new)
        times.append(time.perf_counter() - start)
    return min(times)


def run(kind, axes, size, pattern):
    seconds(kind, axes, size // 10, pattern, 1)  # loads the kernels
    small, large = (
        seconds(kind, axes, n, pattern, 2 if axes > 2 else 4) for n in (size // 10, size)
    )
    return f"{small:8.3f} s {large:8.3f} s {large / small:6.1f}x {peak_memory():6.0f} MB"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shrink", type=int, default=1, help="divide every size by this")
    parser.add_argument("--patterns", nargs="+", choices=PATTERNS, default=PATTERNS)
    args = parser.parse_args()
    for kind, axes, size in JOBS:
        size //= args.shrink
        print(f"{kind} in {axes}-D: {size // 10:,} and {size:,}")
        for pattern in args.patterns:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                print(
                    f"  {pattern:9}{process.submit(run, kind, axes, size, pattern).result()}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
