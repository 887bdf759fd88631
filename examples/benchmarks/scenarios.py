"""Random monotone problems, and the tuned noisy histogram that private fits are compared with."""

from typing import NamedTuple

import numpy as np
from scipy import special

import posetiso

DOMAINS = [
    *[(200,), (5000,), (2**14,), (2**20,), (2**40,)] * 2,
    *[(24, 24), (64, 64), (300, 40), (10**6, 10**6), (10, 10, 10), (200, 6, 5)],
    *[(8,) * 4, (20,) * 6, (6,) * 9],
]
SPREADS = ["uniform", "uniform", "skewed", "bell", "correlated", "clumped"]
TRENDS = ["linear", "logistic", "step", "product", "saturating", "rare", "stairs", "weak"]
LABELS = ["binary", "binary", "noisy", "tight"]


class Scenario(NamedTuple):
    name: str
    axes: tuple[int, ...]
    x: np.ndarray
    y: np.ndarray
    epsilon: float


def scenario(seed: int) -> Scenario:
    rng = np.random.default_rng([2022, seed])
    axes = DOMAINS[seed % len(DOMAINS)]
    spread, trend, labels = (str(rng.choice(options)) for options in (SPREADS, TRENDS, LABELS))
    n, epsilon = int(10 ** rng.uniform(3.3, 5.7)), float(rng.choice([0.2, 1, 1, 4]))
    n = min(n, 50_000) if len(axes) > 4 else n

    z = rng.normal(size=(n, len(axes)))
    if spread == "correlated":
        z = 0.6 * z + 0.8 * rng.normal(size=(n, 1))
    rank = special.ndtr(z)
    u = {
        "skewed": np.exp(z * rng.uniform(0.6, 1.3) - rng.uniform(2.5, 5.5) / len(axes) ** 0.5),
        "bell": rng.uniform(0.3, 0.7) + rng.uniform(0.05, 0.15) * z,
        "clumped": (np.floor(rank * 9) + (rank * 9 % 1) ** 6) / 9.3,
    }.get(spread, rank)
    x = np.clip(u * axes, 0, np.array(axes) - 1).astype(np.int64)

    # The trend follows either the coordinates or their ranks, and some axes matter more.
    t = rank if rng.random() < 0.5 else np.clip(u / np.quantile(u, 0.995, axis=0), 0, 1)
    importance = rng.dirichlet(np.full(len(axes), rng.choice([0.6, 20])))
    s = t @ importance
    centre = np.quantile(s, rng.uniform(0.25, 0.75))
    mean = {
        "linear": s,
        "logistic": special.expit(rng.uniform(1, 3) * (s - centre) / s.std()),
        "step": 0.2 + 0.55 * (s > centre),
        "product": np.prod(t ** (2 * importance), axis=1),
        "saturating": 1 - np.exp(-4 * s),
        "rare": 0.12 * s**2,
        "stairs": np.searchsorted(np.quantile(s, np.sort(rng.random(4))), s) / 5 + 0.1,
        "weak": 0.55 + 0.2 * s,
    }[trend]
    if labels == "binary":
        y = (rng.random(n) < mean).astype(float)
    else:
        y = np.clip(mean + rng.normal(0, 0.2 if labels == "noisy" else 0.05, n), 0, 1)
    size = "x".join(f"{m:.3g}" for m in axes) if len(axes) < 4 else f"{axes[0]}^{len(axes)}"
    return Scenario(f"{size} {spread} {trend} {labels} n={n} eps={epsilon}", axes, x, y, epsilon)


def histogram_risk(case: Scenario, runs: int = 5) -> float:
    """Fit noisy sums in equal bins, and return the least mean risk over a sweep of bin counts.

    The sweep looks at the true risk, so this is better than any private histogram can be.
    """
    rng, risks = np.random.default_rng(0), []
    most = min(max(case.axes), int(20_000 ** (1 / len(case.axes))))
    for bins in np.unique(np.geomspace(1, most, 28).round().astype(int)):
        shape = np.minimum(case.axes, bins)
        cell = np.ravel_multi_index((case.x * shape // case.axes).T, shape)
        sums = np.array([np.bincount(cell, v, shape.prod()) for v in (case.y, 1 - case.y)])
        risk = 0.0
        for _ in range(runs):
            ones, zeros = np.maximum(sums + rng.laplace(0, 2 / case.epsilon, sums.shape), 0)
            weight = np.maximum(ones + zeros, 0.01)
            f = posetiso.isotonic_regression(
                posetiso.Grid(*shape), y=ones / weight, sample_weight=weight
            ).values.ravel()
            risk += (sums.sum(axis=0) @ f**2 - 2 * sums[0] @ f) / len(cell) / runs
        risks.append(risk)
    return min(risks) + np.mean(case.y**2)
