"""One picture of each kind that posetiso.plot draws, on made-up data."""

import argparse

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd

import posetiso
from posetiso import plot
from posetiso.estimators import IsotonicRegressor

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", default="gallery.png")
args = parser.parse_args()

rng = np.random.default_rng(0)
figure, axes = plt.subplots(3, 2, figsize=(12, 14), layout="constrained")
ax = iter(axes.flat)


def private(poset, x, chance, method):
    y = rng.random(len(chance)) < chance
    return posetiso.private_isotonic_regression(
        poset, x, y, epsilon=1, bounds=(0, 1), method=method, random_state=rng
    )


divisors = [d for d in range(1, 181) if 180 % d == 0]
poset = posetiso.Poset.from_relation(divisors, lambda a, b: b % a == 0)
plot.hasse(poset, chains=True, antichains=True, ax=next(ax))

x = rng.choice(divisors, 20_000)
plot.splits(private(poset, x, np.log(x) / np.log(180), "antichain"), 2, ax=next(ax))

x = rng.integers(0, 1000, 50_000)
fit = private(posetiso.TotalOrder(1000), x, (x / 1000) ** 2, "slope")
plot.splits(fit, names=["score"], ax=next(ax))

x = rng.integers(0, 8, (50_000, 2))
fit = private(posetiso.Grid(8, 8), x, np.sqrt((x + 0.5).prod(axis=1)) / 8, "antichain")
plot.splits(fit, names=["dose of A", "dose of B"], ax=next(ax))

days, grade = rng.integers(0, 1400, 3000), rng.integers(0, 4, 3000)
table = pd.DataFrame(
    {
        "built": pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"),
        "condition": pd.Categorical.from_codes(grade, ["poor", "fair", "good", "new"], True),
        "km to town": rng.uniform(0, 30, 3000).round(),
    }
)
rent = 600 + days / 5 + 90 * grade - 8 * table["km to town"] + rng.normal(0, 40, 3000)
model = IsotonicRegressor([True, True, False]).fit(table, rent.rename("rent ($)"))
plot.antichains(model, [650, 750, 850], ax=next(ax))

graph = nx.gn_graph(3000, seed=0).reverse()
depth = nx.shortest_path_length(graph, 0)
fit = posetiso.isotonic_regression(graph, y=[depth[node] + rng.normal() for node in graph])
plot.antichains(fit, [2, 5], ax=next(ax))

figure.savefig(args.output, dpi=80)
print(f"Saved the gallery as {args.output}")
