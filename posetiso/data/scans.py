"""Passes over a private table on Dask.

For user-level privacy, contribution bounding weighs a person's rows by how many they have in the
whole table. The encoded rows are therefore shuffled by a hash of their id, called its address, so
that each person lies in one partition and is counted there. That takes one pass. Counting in one
pass and weighing in another would be unsound, since a frame may give other rows each time that it
is computed.
"""

import numbers
import pickle
import uuid
import zlib
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import Array
from ..containers import Cells, key_of, number_distinct, objects
from .counted import Encoded, Scan
from .ids import number_people, rows_of_each
from .partitions import Partitions, merged
from .pieces import Piece
from .private_rows import ValidRows

T = TypeVar("T")

Reader = Callable[[Piece], ValidRows]


def scan_partitions(partitions: Partitions, read: Reader, width: int) -> Scan:
    """Return the scan of a frame whose partitions ``read`` turns into codes with ``width`` axes."""

    def scan(summarise: Callable[[Encoded], T], merge: Callable[[list[T]], T]) -> T:
        import dask

        if partitions.schema.columns.get("privacy_id") is None:
            return partitions.reduce(partial(_summarise_rows, read, summarise), merge)
        task = dask.delayed(partial(_summarise_people, summarise))
        return merged(list(map(task, _shuffled_by_person(partitions, read, width))), merge)

    return scan


def _shuffled_by_person(partitions: Partitions, read: Reader, width: int) -> list[Any]:
    """Return delayed frames of encoded rows, each of which holds all the rows of its people."""
    import dask
    import dask.dataframe as dd

    packed = partitions.map(partial(_pack_piece, read))
    no_rows = np.empty((0, width), np.int64)
    layout = _pack(no_rows, no_rows[:, 0], no_rows[:, 0], objects([]))
    with dask.config.set({"dataframe.convert-string": False}):
        frame = dd.from_delayed(packed, meta=layout, verify_meta=False)
    return frame.shuffle("address", ignore_index=True).to_delayed()


def _summarise_rows(read: Reader, summarise: Callable[[Encoded], T], piece: Piece) -> T:
    return summarise(read(piece).encoded())


def _pack(codes: Array, labels: Array, address: Array, pickled: Array | None) -> Any:
    """Make a frame of rows to shuffle. Equal ids have equal addresses.

    An id that equals a 64-bit integer is its own address. Any other travels whole, as a pickle.
    """
    import pandas as pd
    import pyarrow as pa

    whole = (
        pa.nulls(len(labels), pa.binary()) if pickled is None else pa.array(pickled, pa.binary())
    )
    # Codes and labels in fixed point are at most 2**24.
    columns = {f"code {k}": column.astype(np.int32) for k, column in enumerate(codes.T)}
    columns["label"], columns["address"] = labels.astype(np.int32), address
    return pd.DataFrame({**columns, "id": pd.arrays.ArrowExtensionArray(whole)}, copy=False)


def _pack_piece(read: Reader, piece: Piece) -> Any:
    codes, labels, _, ids, person = read(piece)
    assert ids is not None and person is not None
    if ids.categories is None and ids.values.dtype == np.int64:
        return _pack(codes, labels, ids.values, None)
    place, first_rows = number_distinct(person)
    distinct, position = ids.take(first_rows).distinct()
    pairs = [_address_and_pickle(key_of(distinct[k])) for k in position.tolist()]
    address = np.array([address for address, _ in pairs], np.int64)[place]
    pickled = objects([pickled for _, pickled in pairs])[place]
    sent = pickled != b""
    return _pack(codes[sent], labels[sent], address[sent], pickled[sent])


def _address_and_pickle(key: Any) -> tuple[int, bytes | None]:
    """Return an id's address and its pickle, which is empty if the id cannot travel."""
    try:
        is_number = isinstance(key, (numbers.Real, Decimal))
        if is_number and -(2**63) <= key < 2**63 and key == int(key):
            return int(key), None
        pickled = pickle.dumps(key)
        # Ids that compare by identity would arrive as strangers, or as each other.
        return (_address(key), pickled) if pickle.loads(pickled) == key else (0, b"")
    except Exception:  # a value's own methods may fail in any way, and spoil only its row
        return 0, b""


def _address(key: object) -> int:
    """Hash an id the same way in every process, which Python does only for numbers."""
    if isinstance(key, str):
        return zlib.crc32(key.encode("utf-8", "surrogatepass"))
    if isinstance(key, bytes):
        return zlib.crc32(key)
    if isinstance(key, tuple):
        return hash(tuple(map(_address, key)))
    if isinstance(key, (numbers.Number, uuid.UUID)):
        return hash(key)
    return 0  # all ids of other types meet in one partition, which is slow but exact


def _summarise_people(summarise: Callable[[Encoded], T], frame: Foreign) -> T:
    """Count and summarise a partition that holds all the rows of its people."""
    import pyarrow as pa

    person = number_people(Cells(frame["address"].to_numpy()))
    pickled = pa.chunked_array(pa.array(frame["id"].array))
    if pickled.null_count < len(frame):
        # Equal ids may pickle differently, so they are compared as they were.
        spellings = pickled.drop_null().dictionary_encode().combine_chunks()
        ids = objects([pickle.loads(spelling) for spelling in spellings.dictionary.to_pylist()])
        own = number_people(Cells(ids))[spellings.indices.to_numpy()]
        person[pickled.is_valid().to_numpy()] = person.max() + 1 + own
    codes = frame.drop(columns=["label", "address", "id"]).to_numpy(np.int64)
    labels = frame["label"].to_numpy(np.int64)
    return summarise(Encoded(codes, labels, len(frame), rows_of_each(person)))
