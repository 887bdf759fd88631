"""Time ``smoothing="auto"`` against scikit-learn's monotone boosting, as tables grow.

The label is ``sum(sqrt(x)) + x0 * x1`` plus noise. A mixed table adds a town, a season and blanks.
Each fit has a process of its own, whose peak memory includes the table. The last line is for whole
scripts that start with nothing compiled.
"""

import argparse
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from first_call import seconds
from measure import peak_memory
from sklearn.ensemble import HistGradientBoostingRegressor

from posetiso.estimators import IsotonicRegressor

#: The number of rising columns in each table.
WIDTHS = {"eight": 8, "four": 4, "mixed": 4}
#: Boosting takes no more than 255 categories.
TOWNS = 200
NOISE = 0.5
SCRIPT = """
from {} import {} as Model
X = rng.random((5000, 4))
Model({}).fit(X, noisy(X)).predict(rng.random((5000, 4)))
"""
SMOOTHS = SCRIPT.format("posetiso.estimators", "IsotonicRegressor", "smoothing='auto'")
BOOSTS = SCRIPT.format("sklearn.ensemble", "HistGradientBoostingRegressor", "monotonic_cst=[1] * 4")


class Costs(NamedTuple):
    fit: float
    predict: float
    one_row: float
    #: The mean squared distance from the truth, at new rows.
    error: float
    peak: float
    file: float


def table(kind, rows, rng):
    """Return the rows, and the mean label of each."""
    X = rng.random((rows, WIDTHS[kind]))
    truth = np.sqrt(X).sum(axis=1) + X[:, 0] * X[:, 1]
    if kind != "mixed":
        return X, truth
    town, season = (TOWNS * rng.random(rows) ** 2).astype(int), rng.random(rows)
    truth += np.sin(town**2) ** 2 * (1 + X[:, 2]) + np.sin(np.pi * season) * X[:, 0]
    is_blank = rng.random(rows) < 0.1
    truth[is_blank] -= np.sqrt(X[is_blank, 3])
    X[is_blank, 3] = np.nan
    frame = pd.DataFrame(X).add_prefix("x")
    return frame.assign(town=pd.Categorical.from_codes(town, range(TOWNS)), season=season), truth


def timed(job, *args):
    start = time.perf_counter()
    job(*args)
    return time.perf_counter() - start


def costs(kind, rows, smooths):
    rng = np.random.default_rng(0)
    X, truth = table(kind, rows, rng)
    y = truth + rng.normal(0, NOISE, rows)
    signs = [int(column < WIDTHS[kind]) for column in range(X.shape[1])]
    if smooths:
        model = IsotonicRegressor(signs, smoothing="auto", missing="separate")
    else:
        model = HistGradientBoostingRegressor(monotonic_cst=signs, early_stopping=False)
    model.fit(X[:200], y[:200])  # so that imports do not count
    fit = timed(model.fit, X, y)

    X, truth = table(kind, rows, rng)
    predict = timed(model.predict, X)
    one_row = np.median([timed(model.predict, X[k : k + 1]) for k in range(50)])
    error = np.mean((model.predict(X[:50_000]) - truth[:50_000]) ** 2)
    peak, megabytes = peak_memory(), np.nan
    if smooths:
        with tempfile.TemporaryDirectory() as folder:
            model.save(path := Path(folder, "model.json"))
            megabytes = path.stat().st_size / 1e6
    return Costs(fit, predict, one_row, error, peak, megabytes)


def in_new_process(*args):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(costs, *args).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="*", choices=WIDTHS, default=WIDTHS)
    parser.add_argument("--rows", nargs="+", type=int, default=[10**4, 10**5, 10**6])
    parser.add_argument("--runs", type=int, default=3, help="of each whole script")
    args = parser.parse_args()

    print("In brackets is our figure over boosting's.\n")
    print("| Table | Rows | Fit | Predict as many | Predict one | Error | Peak memory | File |")
    print("|---" * 8 + "|")
    for kind in args.tables:
        for rows in args.rows:
            ours, theirs = (in_new_process(kind, rows, smooths) for smooths in (True, False))
            ratio = Costs(*np.divide(ours, theirs))
            print(
                f"| {kind} | {rows:,} | {ours.fit:.1f} s ({ratio.fit:.1f}) "
                f"| {ours.predict:.2f} s ({ratio.predict:.1f}) "
                f"| {1000 * ours.one_row:.1f} ms ({ratio.one_row:.1f}) "
                f"| {ours.error:.4f} ({ratio.error:.2f}) "
                f"| {ours.peak:.0f} MB ({ratio.peak:.1f}) | {ours.file:.1f} MB |",
                flush=True,
            )
    if args.runs:
        scripts = SMOOTHS, BOOSTS
        runs = [[seconds(each, time.perf_counter) for each in scripts] for _ in range(args.runs)]
        smooths, boosts = np.min(runs, axis=0)
        print(f"\nA whole script on 5,000 x 4 takes {smooths:.1f} s ({smooths / boosts:.1f}).")


if __name__ == "__main__":
    main()
