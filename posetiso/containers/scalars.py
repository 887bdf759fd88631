"""Single values: whether one is missing, what kind it is, and what number or moment it means."""

import datetime
import enum
import math
import sys
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal, TypeAlias

import numpy as np

from .._support.arrays import Array
from .._support.checks import as_float, is_real

Kind: TypeAlias = Literal["number", "date", "duration", "text"]

NANOSECONDS_PER_DAY = 86_400 * 10**9
#: How NumPy stores NaT.
NOT_A_TIME = np.iinfo(np.int64).min
#: The length of each of NumPy's units in nanoseconds. Finer units are not read.
_UNITS = {
    "W": 7 * NANOSECONDS_PER_DAY,
    "D": NANOSECONDS_PER_DAY,
    "h": 3600 * 10**9,
    "m": 60 * 10**9,
    "s": 10**9,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
}
_EPOCH = datetime.datetime(1970, 1, 1)
_MICROSECOND = datetime.timedelta(microseconds=1)
#: Exact types that have no missing value, so that a list of them needs no search.
_NEVER_MISSING = frozenset({int, bool, str, bytes, datetime.date, datetime.datetime})


class NotNumericError(TypeError, ValueError):
    """Text where numbers belong: a wrong type to NumPy, and a wrong value to scikit-learn."""


class Clock(enum.Enum):
    """What a count of nanoseconds measures."""

    NAIVE = "since 1970, in no time zone"
    UTC = "since 1970 in UTC"
    SPAN = "a duration"


#: A date or a duration, spelled the same way whichever library or unit it came in.
Moment: TypeAlias = tuple[Clock, int]


def _is_pandas(item: object, name: str) -> bool:
    """Say whether this is of pandas' type ``name``, without importing pandas."""
    return isinstance(item, getattr(sys.modules.get("pandas"), name, ()))


def is_missing(item: object) -> bool:
    """Say whether this is ``None``, NaN, NaT, ``pd.NA``, masked, or a tuple that holds one."""
    if type(item) in _NEVER_MISSING:
        return False
    if item is None or item is np.ma.masked:
        return True
    if isinstance(item, (float, complex, np.inexact, np.datetime64, np.timedelta64)):
        return bool(item != item)
    if isinstance(item, Decimal):
        return item.is_nan()
    if isinstance(item, (tuple, list)):
        try:
            return any(map(is_missing, item))
        except RecursionError:  # a list that holds itself
            return True
    pandas, arrow = sys.modules.get("pandas"), sys.modules.get("pyarrow")
    if arrow is not None and isinstance(item, arrow.Scalar):
        return not item.is_valid
    return pandas is not None and (item is pandas.NA or item is pandas.NaT)


def missing_rows(items: Sequence[Any] | Array) -> Array:
    """Apply :func:`is_missing` to each item of a list or a 1-D array, at once where possible."""
    if isinstance(items, np.ndarray) and items.dtype.kind not in "OT":
        held = np.ma.getdata(items)
        return np.ma.getmaskarray(items) | (held != held)
    if isinstance(items, range) or set(map(type, items)) <= _NEVER_MISSING:
        return np.zeros(len(items), bool)
    return np.fromiter(map(is_missing, items), bool, len(items))


def first_missing(names: Sequence[Any] | Array) -> int | None:
    """Return the position of the first name that cannot be an element, if there is one."""
    suspects = np.flatnonzero(missing_rows(names)).tolist()
    return next((position for position in suspects if _is_blank(names[position])), None)


def _is_blank(name: object) -> bool:
    """Like :func:`is_missing`, but a tuple may hold ``None``, as for "any" in a data cube."""
    if isinstance(name, tuple):
        return any(part is not None and _is_blank(part) for part in name)
    return is_missing(name)


def kind_of(item: object) -> Kind | None:
    """Say what a value is, or ``None`` if it is of no kind that a column can be declared to be."""
    if isinstance(item, (datetime.timedelta, np.timedelta64)):
        return "duration"
    if isinstance(item, (datetime.date, np.datetime64)) or _is_pandas(item, "Period"):
        return "date"
    if isinstance(item, str):
        return "text"
    return "number" if is_real(item) else None


def ticks(array: Array) -> tuple[Array, int | None]:
    """Return NumPy dates or durations as integers, and their unit in nanoseconds if it has one."""
    unit, multiple = np.datetime_data(array.dtype)
    if array.dtype.kind == "M" and unit in ("Y", "M"):
        countable = np.abs(array.view(np.int64)) < 2**50  # so that the days fit in 64 bits
        return ticks(np.where(countable, array, np.array("NaT", array.dtype)).astype("M8[D]"))
    return array.view(np.int64), _UNITS[unit] * multiple if unit in _UNITS else None


def moment(item: object) -> Moment | None:
    """Return a date or a duration in nanoseconds, and ``None`` for anything else."""
    if kind_of(item) not in ("date", "duration") or is_missing(item):
        return None
    try:
        return _moment(item)
    except Exception:  # such as a period that starts before pandas' first date
        return None


def _moment(item: Any) -> Moment | None:
    if _is_pandas(item, "Period"):
        item = item.start_time
    zoned = isinstance(item, datetime.datetime) and item.tzinfo is not None
    if _is_pandas(item, "Timestamp") or _is_pandas(item, "Timedelta"):
        item = item.to_numpy()  # in UTC, with its nanoseconds
    if isinstance(item, (np.datetime64, np.timedelta64)):
        return moments(np.array([item]), zoned)[0]
    if isinstance(item, datetime.timedelta):
        return Clock.SPAN, item // _MICROSECOND * 1000
    if not isinstance(item, datetime.datetime):
        return Clock.NAIVE, (item - _EPOCH.date()).days * NANOSECONDS_PER_DAY
    epoch = _EPOCH.replace(tzinfo=datetime.UTC) if zoned else _EPOCH
    return Clock.UTC if zoned else Clock.NAIVE, (item - epoch) // _MICROSECOND * 1000


def moments(array: Array, zoned: bool) -> list[Moment | None]:
    """Apply :func:`moment` to NumPy's dates or durations. ``zoned`` dates are in UTC."""
    counts, unit = ticks(array)
    if unit is None:
        return [None] * len(array)
    clock = Clock.UTC if zoned else Clock.NAIVE
    if array.dtype.kind == "m":
        clock = Clock.SPAN
    return [None if count == NOT_A_TIME else (clock, count * unit) for count in counts.tolist()]


def as_days(item: object, kind: str) -> float:
    """Read a date as days since 1970 in UTC, or a duration as days. Anything else is NaN."""
    found = moment(item) if kind_of(item) == kind else None
    if found is None:
        return math.nan
    whole, rest = divmod(found[1], NANOSECONDS_PER_DAY)
    return whole + rest / NANOSECONDS_PER_DAY


def key_of(item: object) -> Any:
    """Return what a name is looked up by: itself, with tuples for rows and moments for dates."""
    if type(item) in (int, float, str):
        return item
    if isinstance(item, (tuple, list)) or (isinstance(item, np.ndarray) and item.ndim == 1):
        return tuple(map(key_of, item))
    if isinstance(item, (np.datetime64, np.timedelta64)):
        return moment(item)  # never the item itself, which NumPy may hold equal to an integer
    if isinstance(item, np.floating):
        return as_float(item)
    if isinstance(item, (np.integer, np.bool_)):
        return item.item()
    return item if _is_pandas(item, "Period") else moment(item) or item
