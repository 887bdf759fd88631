"""Time private fits of many columns: in memory beside monotone boosting, and from Parquet files."""

import argparse
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from measure import peak_memory
from sklearn.ensemble import HistGradientBoostingRegressor

from posetiso.estimators import PrivateIsotonicRegressor

FILE_ROWS = 250_000


def table(rows, columns, seed=0):
    """Return rising columns that matter less and less, and labels of 0 or 1."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.random((rows, columns))).rename(columns="x{}".format)
    score = (X.to_numpy() ** 2 - 1 / 3) @ (4 / np.arange(1, columns + 1))
    return X, (rng.random(rows) < 1 / (1 + np.exp(-score))).astype(float)


def report(name, model, X, y, columns):
    """Print the time of a fit and its R² on new rows. Return the processor's seconds."""
    start, processor = time.perf_counter(), time.process_time()
    model.fit(X, y)
    seconds, processor = time.perf_counter() - start, time.process_time() - processor
    score = model.score(*table(50_000, columns, seed=10**6))
    print(f"{name:10}{seconds:6.1f} s ({processor:.1f} s of processor), R² = {score:.3f}")
    return processor


def private():
    return PrivateIsotonicRegressor(1.0, (0, 1), (0, 1), random_state=0)


def in_memory(rows, columns):
    X, y = table(rows, columns)
    boosting = HistGradientBoostingRegressor(monotonic_cst=[1] * columns, early_stopping=False)
    ours, theirs = (
        report("private", private(), X, y, columns),
        report("boosting", boosting, X, y, columns),
    )
    print(f"ratio of processor times {ours / theirs:.2f}")


def from_parquet(rows, columns):
    """Dask's threads share this process, so its peak is that of the whole fit."""
    with tempfile.TemporaryDirectory() as folder:
        for k, start in enumerate(range(0, rows, FILE_ROWS)):
            X, y = table(min(FILE_ROWS, rows - start), columns, seed=k)
            X.assign(y=y).to_parquet(Path(folder, f"{k}.parquet"))
        report("private", private(), dd.read_parquet(folder), "y", columns)
    print(f"peak memory {peak_memory():.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**6)
    parser.add_argument("--columns", type=int, default=12)
    parser.add_argument("--parquet", action="store_true")
    args = parser.parse_args()
    (from_parquet if args.parquet else in_memory)(args.rows, args.columns)


if __name__ == "__main__":
    main()
