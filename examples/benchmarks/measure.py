"""Labels and a memory gauge for the benchmarks."""

import resource
import sys
import warnings

import numpy as np

PATTERNS = ["trend", "noise", "reversed", "zigzag"]

warnings.filterwarnings("ignore", "the fit is flat")  # one pattern is reversed on purpose


def labels(X, pattern):
    """Label points of the unit cube."""
    noise, height = np.random.default_rng(1).normal(0, 0.3, len(X)), X.mean(axis=1)
    if pattern == "zigzag":  # neighbours along the diagonal alternate, on a rising trend
        return height + np.argsort(np.argsort(height, kind="stable")) % 2
    return {"trend": height + noise, "noise": noise, "reversed": noise / 10 - height}[pattern]


def peak_memory():
    """Return this process's largest resident size so far, in MB."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
