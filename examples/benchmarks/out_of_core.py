"""Fit more rows than should be held at once, on a local Dask cluster, and watch the memory."""

import argparse
import time

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster
from measure import peak_memory

from posetiso.estimators import IsotonicRegressor, PrivateIsotonicRegressor


def partition(seed, rows):
    rng = np.random.default_rng(seed)
    age, dose = rng.integers(0, 100, rows), rng.integers(0, 1000, rows) / 100
    return pd.DataFrame({"age": age, "dose": dose, "y": rng.random(rows) < age / 200 + dose / 20})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--partitions", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--rows", type=int, default=10**6, help="rows in each partition")
    args = parser.parse_args()
    models = {
        "private": PrivateIsotonicRegressor(1, {"age": range(100), "dose": (0, 10)}, (0, 1)),
        "exact": IsotonicRegressor(),
    }
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        for count in args.partitions:
            table = dd.from_map(partition, range(count), rows=args.rows, meta=partition(0, 0))
            for name, model in models.items():
                start = time.perf_counter()
                model.fit(table, "y")
                seconds, worker = time.perf_counter() - start, max(client.run(peak_memory).values())
                print(
                    f"{name:8}{count * args.rows:12,} rows {seconds:6.1f} s, peak so far"
                    f" {worker:4.0f} MB in a worker and {peak_memory():4.0f} MB in the client;"
                    f" f(50, 5) = {model.predict([[50, 5]])[0]:.3f} (truly 0.5)"
                )


if __name__ == "__main__":
    main()
