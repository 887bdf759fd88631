"""A person counts once, however their rows are cut into chunks and their id is spelled in each."""

import os
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from posetiso import TotalOrder, private_isotonic_regression
from posetiso.estimators import PrivateIsotonicCalibrator, PrivateIsotonicRegressor

NO_NOISE = {"epsilon": 1e6, "random_state": 0}


def mean_of_people(X, y, privacy_id):
    model = PrivateIsotonicRegressor(domain=[[0]], bounds=(0, 1), **NO_NOISE)
    return model.fit(X, y, privacy_id).predict([0])[0]


def on_dask(parts):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(list(map(dask.delayed, parts)), parts[0][:0], verify_meta=False)


#: Only "z" says 1, and is one of four people. In each chunk "z" has another code.
CHUNKS = [["z", "a"], ["b", "c", "z"]]


def test_an_arrow_dictionary_of_ids_is_read_by_value():
    ids = pa.chunked_array([pa.array(chunk).dictionary_encode() for chunk in CHUNKS])
    y = [who == "z" for who in ids.to_pylist()]
    assert mean_of_people([0] * 5, y, ids) == pytest.approx(1 / 4, abs=1e-3)
    fit = private_isotonic_regression(
        TotalOrder(1), [0] * 5, y, privacy_id=ids, bounds=(0, 1), **NO_NOISE
    )
    assert fit[0] == pytest.approx(1 / 4, abs=1e-3)


@pytest.mark.parametrize("spell", [str, ord])
def test_categorical_ids_on_dask_are_read_by_value(spell):
    def part(chunk):
        who = pd.Categorical(list(map(spell, chunk)))
        return pd.DataFrame({"x": 0, "y": np.array(chunk) == "z", "who": who})

    frame = on_dask(list(map(part, CHUNKS)))
    assert mean_of_people(frame, "y", "who") == pytest.approx(1 / 4, abs=1e-3)


def test_equal_ids_that_pickle_differently_are_one_person():
    spellings = [(1.5, Fraction(3, 2)), (2**70, Decimal(2**70)), (("a", 1), ("a", 1.0))]
    for first, second in spellings:
        assert first == second and pickle.dumps(first) != pickle.dumps(second)
        chunks = [pd.Series([who, "other"], dtype=object) for who in (first, second)]
        frame = on_dask([pd.DataFrame({"x": 0, "y": [1, 0], "who": who}) for who in chunks])
        assert mean_of_people(frame, "y", "who") == pytest.approx(1 / 2, abs=1e-3)


def test_an_id_is_sent_to_the_same_partition_by_every_process():
    """Workers on other machines salt the hashes of text differently. Dask's local ones do not."""
    code = (
        "import datetime, uuid; from posetiso.containers import key_of;"
        "from posetiso.data.scans import _address;"
        "ids = ['a', b'a', ('a', 1), 1.5, uuid.UUID(int=1), datetime.date.min, frozenset('a')];"
        "print([_address(key_of(each)) for each in ids])"
    )
    addresses = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": s}
        )
        for s in "12"
    }
    assert len(addresses) == 1


@pytest.mark.parametrize("partitions", [None, 3], ids=["memory", "dask"])
@pytest.mark.parametrize("classes", [2, 3])
def test_a_calibrator_counts_people_in_every_class(classes, partitions):
    # One person, with rows all over the table, is in the last class. Nine are in the first.
    who = np.where(np.arange(90) % 10, -1, np.arange(90))
    scores = {f"score {k}": 1 / classes for k in range(classes)}
    table = pd.DataFrame({**scores, "y": np.where(who < 0, classes - 1, 0), "who": who})
    X = dd.from_pandas(table, partitions) if partitions else table
    model = PrivateIsotonicCalibrator(None, **NO_NOISE).fit(X, "y", "who")
    chances = model.predict_proba(table[list(scores)][:1])[0]
    assert chances[[0, -1]] == pytest.approx([0.9, 0.1], abs=0.01)
