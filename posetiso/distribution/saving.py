"""Fitted distributions as JSON and back."""

import numpy as np

from .._support.arrays import offsets
from .._support.saved import Item, decode_array, encode_array, integers, require
from ..order.domains.base import Domain
from .steps import Steps, block_numbers

#: Checking the order at every threshold would take as long as a fit, so this many are checked.
CHECKED_THRESHOLDS = 16


def encode_steps(steps: Steps) -> Item:
    arrays = {
        "thresholds": steps.thresholds,
        "changes": np.diff(steps.first_change),
        "block": steps.block,
        "value": steps.value,
        "runs": np.diff(steps.first_run),
        "run_start": steps.run_start,
        "run_length": steps.run_length,
    }
    return {name: encode_array(array) for name, array in arrays.items()}


def decode_steps(item: Item, domain: Domain) -> Steps:
    points = domain.size
    thresholds = decode_array(item["thresholds"]).astype(float)
    require(thresholds.ndim == 1 and len(thresholds), "there are no thresholds")
    require(np.isfinite(thresholds).all(), "a threshold is not a finite number")
    require((thresholds[1:] > thresholds[:-1]).all(), "the thresholds are out of order")

    changes = integers(item["changes"], points + 1)
    block = integers(item["block"], block_numbers(points)).astype(np.int32)
    value = decode_array(item["value"]).astype(float)
    runs = integers(item["runs"], points + 1)
    require(changes.shape == thresholds.shape, "the changes do not match the thresholds")
    require(block.shape == value.shape == runs.shape == (changes.sum(),), "a change is missing")
    require(((value >= 0) & (value <= 1)).all(), "a probability is out of range")

    start = integers(item["run_start"], points).astype(np.int32)
    length = integers(item["run_length"], points + 1).astype(np.int32)
    require(start.shape == length.shape == (runs.sum(),), "a run of points is missing")
    require((start + length <= points).all(), "an index is out of range")

    steps = Steps(points, thresholds, offsets(changes), block, value, offsets(runs), start, length)
    require(steps.never_fall(), "a distribution function falls")
    _check_order(steps, domain)
    return steps


def _check_order(steps: Steps, domain: Domain) -> None:
    last = len(steps.thresholds) - 1
    positions = np.unique(np.linspace(last, 0, CHECKED_THRESHOLDS).astype(np.int64))
    (table,) = steps.tables(np.arange(steps.points), positions, CHECKED_THRESHOLDS)
    require((table[:, -1] == 1).all(), "a distribution function does not reach 1")
    for cdf in table.T:
        require(np.array_equal(domain.max_below(-cdf), -cdf), "the values are not monotone")
