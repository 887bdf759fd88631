import json

import numpy as np
import pytest

from posetiso._support.saved import decode_array, encode_array

rng = np.random.default_rng(0)
N = 3000
ARRAYS = {
    "floats": rng.normal(size=N),
    "prices": rng.integers(-(10**7), 10**7, N) / 100,
    "prices but one": np.r_[np.arange(N) / 100, np.pi],
    "whole but minus zero": np.r_[np.arange(N), -0.0],
    "single": rng.normal(size=N).astype(np.float32),
    "widened": rng.normal(size=N).astype(np.float32).astype(float),
    "repeated": rng.choice([0.1, -0.0, 0.0, np.inf, np.nan, 1e308], N),
    "small, not finite": np.array([[np.nan, 1.0], [-np.inf, 2.0]]),
    "sorted": np.sort(rng.integers(0, 2**62, N)),
    "sorted across zero": np.r_[-(2**63), np.zeros(N, np.int64), 2**63 - 1],
    "unsigned": np.c_[rng.integers(2**63, 2**64, N, np.uint64), np.arange(N, dtype=np.uint64)],
    "narrow": rng.integers(-100, 100, N).astype(np.int8),
    "flags": rng.random(N) < 0.1,
    "table": np.c_[rng.integers(0, 9, N), rng.integers(-(2**60), 2**60, N), np.arange(N)],
    "wide": rng.random((20, 100)),
    "cube": rng.random((15, 15, 15)).transpose(2, 0, 1),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_comes_back_bit_for_bit(name):
    array = ARRAYS[name]
    again = decode_array(json.loads(json.dumps(encode_array(array), allow_nan=False)))
    assert (again.dtype, again.shape) == (array.dtype, array.shape)
    assert again.tobytes() == array.tobytes()


def test_a_small_array_stays_readable():
    assert encode_array(np.array([[1.5, 2.0]])) == [[1.5, 2.0]]


def test_packing_is_near_the_information_in_a_column():
    rounded = rng.integers(0, 256, 100_000) / 10  # a byte each, and base64 adds a third
    assert len(json.dumps(encode_array(rounded))) < 1.4 * len(rounded)
    prices = rng.integers(0, 2**24, 100_000) / 100
    assert len(json.dumps(encode_array(prices))) < 3 * 1.4 * len(prices)
    assert len(json.dumps(encode_array(np.arange(100_000)))) < 1000


@pytest.mark.parametrize(
    "damage",
    [
        lambda item: item.update(shape=[N + 1]),
        lambda item: item.update(shape=[N - 1]),
        lambda item: item.update(shape=[-1]),
        lambda item: item.update(shape=[10**15]),
        lambda item: item.update(dtype="O"),
        lambda item: item.update(columns=[]),
        lambda item: item["columns"][0].update(bytes=item["columns"][0]["bytes"][:-8]),
        lambda item: item["columns"][0].update(bytes=item["columns"][0]["bytes"].replace("A", "B")),
    ],
)
def test_damaged_packing_is_refused(damage):
    item = encode_array(ARRAYS["floats"])
    damage(item)
    with pytest.raises(ValueError, match="packed array"):
        decode_array(item)
