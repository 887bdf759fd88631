"""Who sees a doctor? An exact and a private monotone fit to the RAND Health Insurance Experiment.

The table (20,190 rows, public domain) ships with statsmodels. The chance of a visit rises with
chronic disease and falls with coinsurance, the share of the bill that the patient pays.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from statsmodels.datasets import randhie

import posetiso
from posetiso import plot

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", default="quickstart.png", help="where to save the picture")
args = parser.parse_args()

# The order is public knowledge: bands of the disease index, and the experiment's five plans.
bands = ["0-4", "5-9", "10-14", "15-19", "20-24", "25-29", "30+"]
plans = ["100%", "95%", "50%", "25%", "free"]
poset = posetiso.Grid(bands, plans)

table = randhie.load_pandas().data
band = np.minimum(table.disea // 5, 6).astype(int).map(dict(enumerate(bands)))
plan = np.expm1(table.lncoins).round().astype(int).map(lambda p: f"{p}%" if p else "free")
x, y = np.column_stack([band, plan]), (table.mdvis > 0).to_numpy(float)

print(f"{len(y):,} rows on {len(poset)} elements, with {poset.count_antichains()} antichains")
print(f"The width is {poset.width()}, so {poset.width()} chains cover the poset:")
for chain in poset.chain_decomposition():
    print(f"  {len(chain):2} elements from {chain[0]} to {chain[-1]}")

exact = posetiso.isotonic_regression(poset, x, y)
budget = posetiso.PrivacyBudget(2)
private = {
    method: posetiso.private_isotonic_regression(
        poset, x, y, epsilon=1, bounds=(0, 1), method=method, budget=budget
    )
    for method in ("auto", "antichain")
}

best = np.mean((exact.predict(x) - y) ** 2)
print(f"\nMean squared error: {y.var():.5f} for a constant, {best:.5f} for the exact fit")
for method, fit in private.items():
    cost = np.mean((fit.predict(x) - y) ** 2) - best
    print(f"The cost of privacy at epsilon = 1 with method={method!r}: {cost:+.5f}")
print("The antichain at a 75% chance:", sorted(private["auto"].antichain(0.75)))
print(
    "\nThe protected unit is a row, here a person-year. Someone who appears in k rows is\n"
    "protected at k times epsilon. The errors above are computed from the raw rows: not private."
)

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(15, 4.4), layout="constrained")
names = ["chronic disease index", "coinsurance"]
plot.antichains(exact, [0.6, 0.7, 0.8], names=names, ax=left)
plot.antichains(private["auto"], [0.6, 0.7, 0.8], names=names, ax=middle)
plot.splits(private["antichain"], names=names, ax=right)
for ax in (left, middle, right):
    ax.collections[0].set_clim(0.4, 0.9)
    ax.collections[0].colorbar.set_label("chance of seeing a doctor")
figure.savefig(args.output, dpi=90)
print(f"Saved the picture as {args.output}")
