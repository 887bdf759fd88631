"""The parts of a saved file: checks on what it claims, and single values with their types intact.

Nothing in a file is ever run. ``load`` reports each failed check as damage.
"""

import datetime
import math
import operator
import uuid
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np

from . import imports
from .aliases import Json
from .arrays import Array
from .checks import plain
from .packing import decode_array as decode_array
from .packing import encode_array as encode_array

#: One object of a saved file.
Item: TypeAlias = dict[str, Json]


def require(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(what)


def integers(items: Json, limit: int) -> Array:
    """Read an array of integers in ``range(limit)``."""
    array = decode_array(items) if len(items) else np.empty(0, np.int64)
    valid = array.dtype.kind in "iu" and ((array >= 0) & (array < limit)).all()
    require(valid, "an index is out of range")
    return array.astype(np.int64)


def number(item: object) -> float:
    """Read a float. Other programs write whole ones without their point."""
    if isinstance(item, bool) or not isinstance(item, (int, float)) or math.isnan(item):
        raise ValueError(f"{item!r} is not a number")
    return float(item)


def finite_numbers(items: Json) -> Array:
    """Read an array of integers or of floats."""
    numbers = decode_array(items)
    if numbers.dtype.kind in "uO":  # whole floats beyond 2**63 that have lost their point
        numbers = numbers.astype(float)
    is_numeric = numbers.dtype.kind in "if"
    require(is_numeric and np.isfinite(numbers).all(), "an entry is not a finite number")
    return numbers


def _zone(moment: Any) -> str | None:
    """Name the time zone, whether it is from zoneinfo or, as in pandas 2, from pytz."""
    return getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)


def _datetime(text: str, zone: str | None) -> datetime.datetime:
    moment = datetime.datetime.fromisoformat(text)
    return moment.astimezone(ZoneInfo(zone)) if zone else moment


def _fraction(numerator: int, denominator: int) -> Fraction:
    """Take integers only: text such as "1e999999999" would take for ever."""
    return Fraction(operator.index(numerator), operator.index(denominator))


def _pandas() -> Any:
    return imports.extra("pandas", "examples")


def _timestamp(text: str, zone: str | None) -> Any:
    moment = _pandas().Timestamp(text)
    return moment.tz_convert(zone) if zone else moment


#: For each type's name: how to take a value apart, and how to put it together again.
_TYPES: dict[str, tuple[Callable[[Any], Any], Callable[..., Any]]] = {
    "tuple": (list, lambda *items: items),
    "frozenset": (lambda v: sorted(v, key=repr), lambda *items: frozenset(items)),
    "float": (lambda v: [repr(v)], float),
    "complex": (lambda v: [v.real, v.imag], complex),
    "bytes": (lambda v: [v.hex()], bytes.fromhex),
    "Decimal": (lambda v: [str(v)], Decimal),
    "Fraction": (lambda v: [v.numerator, v.denominator], _fraction),
    "UUID": (lambda v: [str(v)], uuid.UUID),
    "date": (lambda v: [v.isoformat()], datetime.date.fromisoformat),
    "time": (lambda v: [v.isoformat()], datetime.time.fromisoformat),
    "datetime": (lambda v: [v.isoformat(), _zone(v)], _datetime),
    "timedelta": (lambda v: [v.days, v.seconds, v.microseconds], datetime.timedelta),
    "datetime64": (lambda v: [str(v)], np.datetime64),
    "timedelta64": (lambda v: [v.astype(int), np.datetime_data(v.dtype)[0]], np.timedelta64),
    "Timestamp": (lambda v: [v.isoformat(), _zone(v)], _timestamp),
    "Timedelta": (lambda v: [v.value], lambda n: _pandas().Timedelta(n)),
    "Period": (lambda v: [str(v), v.freqstr], lambda *parts: _pandas().Period(*parts)),
    "Interval": (lambda v: [v.left, v.right, v.closed], lambda *p: _pandas().Interval(*p)),
}
_MODULES = {"builtins", "datetime", "decimal", "fractions", "numpy", "pandas", "uuid"}


def encode_value(value: object) -> Any:
    """Return a JSON scalar, or ``{type: [parts]}``."""
    value = plain(value)
    kind = type(value)
    if value is None or kind in (str, int, bool) or (kind is float and math.isfinite(value)):
        return value
    name = "tuple" if isinstance(value, tuple) else kind.__name__
    if name != "tuple" and not (name in _TYPES and kind.__module__.split(".")[0] in _MODULES):
        raise TypeError(
            f"the value {value!r} of type {name} cannot be saved as JSON; use numbers, strings,"
            " dates or tuples of them"
        )
    return {name: [encode_value(part) for part in _TYPES[name][0](value)]}


def decode_value(item: object) -> Any:
    if isinstance(item, list):
        raise TypeError("a value cannot be a list")
    if isinstance(item, float):
        require(math.isfinite(item), f"{item} is no JSON number")
    if not isinstance(item, dict):
        return item
    ((name, parts),) = item.items()
    return _TYPES[name][1](*map(decode_value, parts))
