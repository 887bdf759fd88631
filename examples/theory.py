"""The paper's bounds, measured: excess risk against epsilon n, width and the size of the domain.

The loss is absolute. The theorems speak of the worst data set, so each point is the worst mean
over a family of the paper's hard instances: every number of copies from 1 up, in factors of 2.
The first panel also has a ramp, on which every stage of the algorithm has a decision to make.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import posetiso
from posetiso import catalogue

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", default="theory.png")
parser.add_argument("--runs", type=int, default=20)
parser.add_argument("--points", type=int, default=6, help="how many points on each curve")
args = parser.parse_args()
rng = np.random.default_rng(0)
OPTIONS = {"epsilon": 1, "bounds": (0, 1), "loss": "absolute"}


def worst_risk(instances, method):
    """Each instance can be fitted without loss, so all of its risk is excess."""
    risks = []
    for poset, x, y in instances:
        rows = posetiso.Summary.from_rows(poset, x, y, loss="absolute", clamp=(0, 1))
        fits = (
            posetiso.private_isotonic_regression(
                poset, rows, method=method, random_state=rng, **OPTIONS
            )
            for _ in range(args.runs)
        )
        distinct, first, counts = np.unique(x, axis=0, return_index=True, return_counts=True)
        risks.append(
            np.mean([np.abs(f.predict(distinct) - y[first]) @ counts for f in fits]) / len(y)
        )
    bound = posetiso.excess_risk_bound(poset, len(y), method=method, **OPTIONS)
    return max(risks), bound


def copies(most):
    return [2**k for k in range(12) if 2**k <= most]


def on_chain(m, n):
    return [catalogue.packing_instance(m, n, 1, m // 3, copies=c) for c in copies(n // 2)]


def with_ramp(m, n):
    x = rng.integers(0, m, n)
    return [*on_chain(m, n), (posetiso.TotalOrder(m), x, (x / m) ** 1.5)]


def on_antichain(width, n):
    poset, bits = catalogue.disjoint_chains(width, 4), rng.integers(0, 2, width - 1)
    return [catalogue.antichain_encoding(poset, bits, n, copies=c) for c in copies(n // width)]


def panel(ax, title, label, sizes, curves, rate, rate_label):
    for (name, results), colour in zip(curves.items(), ("#0072B2", "#D55E00"), strict=False):
        risks, bounds = np.transpose(results)
        share = max(risks / bounds)
        slope = np.polyfit(np.log(sizes), np.log(risks), 1)[0]
        print(f"{name} against {label}: slope {slope:+.2f}, at most {share:.0%} of its bound")
        ax.loglog(sizes, risks, "o-", color=colour, label=f"{name}, slope {slope:+.2f}")
        ax.loglog(sizes, bounds, "--", color=colour, label=f"{name}, upper bound")
    ax.loglog(sizes, rate, ":", color="0.2", label=f"lower bound's rate, {rate_label}")
    ax.set_xticks(sizes, [f"{size:,.0f}" for size in sizes])
    ax.set_xticks([], minor=True)
    ax.set(title=title, xlabel=label, ylabel="excess risk")
    ax.legend(
        fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, frameon=False
    )


figure, axes = plt.subplots(1, 3, figsize=(15, 5), layout="constrained")
names = {"Algorithm 1": "antichain", "baseline": "baseline"}
sizes = 1000 * 4 ** np.arange(args.points)
curves = {name: [worst_risk(with_ramp(256, n), m) for n in sizes] for name, m in names.items()}
panel(
    axes[0], "A chain of 256 elements", "epsilon n", sizes, curves, np.log(256) / sizes, "ln(m) / n"
)

n, widths = 50_000, 2 ** np.arange(2, 2 + args.points)
curves = {"Algorithm 3": [worst_risk(on_antichain(int(w), n), "antichain") for w in widths]}
panel(axes[1], f"Disjoint chains, n = {n:,}", "width", widths, curves, widths / n, "width / n")

bits = np.array([4, 7, 12, 20, 35, 60])[: args.points]
curves = {"Algorithm 1": [worst_risk(on_chain(2 ** int(b), n), "antichain") for b in bits]}
logs = bits * np.log(2)
panel(axes[2], f"A chain of m elements, n = {n:,}", "ln(m)", logs, curves, logs / n, "ln(m) / n")
figure.savefig(args.output, dpi=80)
