"""Checks on options. Every error names the cause and the cure. Data is read elsewhere."""

import inspect
import math
import numbers
import warnings
from collections.abc import Collection, Hashable
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

Bounds: TypeAlias = tuple[float, float]

REAL = (numbers.Real, Decimal, np.bool_)


def is_real(value: object) -> bool:
    return isinstance(value, REAL) and not isinstance(value, np.timedelta64)  # NumPy calls it whole


def plain(value: Any) -> Any:
    """Turn NumPy numbers and strings into Python's, so that names print and save cleanly."""
    if isinstance(value, np.ndarray) and value is not np.ma.masked:
        return tuple(map(plain, value)) if value.ndim else plain(value[()])
    convertible = isinstance(value, (np.number, np.bool_, np.str_))
    return value.item() if convertible and not isinstance(value, np.timedelta64) else value


def real(value: object, name: str) -> float:
    if isinstance(value, (bool, np.bool_)) or not isinstance(value, REAL):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return as_float(value)


def as_float(item: Any) -> float:
    """Return a number as a float, and NaN for anything else."""
    try:
        return float(item) if is_real(item) else math.nan
    except OverflowError:
        return math.inf if item > 0 else -math.inf
    except Exception:  # a value's own methods may fail in any way, and spoil only its row
        return math.nan


def positive(value: object, name: str) -> float:
    number = real(value, name)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {plain(value)!r}")
    return number


def whole(value: object, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def choice(value: object, name: str, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")


def _pair(bounds: Any, name: str) -> tuple[Any, Any]:
    try:
        low, high = bounds
    except (TypeError, ValueError) as cause:
        error = TypeError if isinstance(cause, TypeError) else ValueError
        raise error(f"{name} must be a pair (low, high), not {bounds!r}") from None
    return low, high


def open_bounds(bounds: object) -> Bounds:
    """Read the range of an exact fit, in which ``None`` leaves a side open."""
    low, high = (None, None) if bounds is None else _pair(bounds, "bounds")
    low = -math.inf if low is None else real(low, "bounds[0]")
    high = math.inf if high is None else real(high, "bounds[1]")
    if not low <= high or low == math.inf or high == -math.inf:
        raise ValueError(f"bounds must be (low, high) with low <= high, not {bounds!r}")
    return low, high


def finite_bounds(bounds: object, name: str = "bounds") -> Bounds:
    """Read a public range, which must be finite and not empty."""
    ends = (None, None) if bounds is None else _pair(bounds, name)
    if any(end is None for end in ends):
        raise ValueError(
            f"{name} must be a finite (low, high), not {bounds!r}; choose it from public"
            " knowledge, never from the rows"
        )
    low, high = (real(end, f"each end of {name}") for end in ends)
    if not (low < high and math.isfinite(high - low)):
        raise ValueError(f"{name} must be a finite (low, high) with low < high, not {bounds!r}")
    return low, high


def by_column(mapping: Any, name: str, columns: list[Hashable], cure: str) -> list[Any]:
    """Return the entries of a mapping or a Series in the order of the columns that it names."""
    if set(mapping.keys()) != set(columns):
        raise ValueError(
            f"{name} names {list(mapping.keys())} but the columns are {columns}; {cure}"
        )
    return [mapping[column] for column in columns]


def same_length(first: int, second: int, first_name: str, second_name: str) -> None:
    if first != second:
        raise ValueError(
            f"{first_name} has {first} rows but {second_name} has {second};"
            " they must have the same length"
        )


def within_limit(amount: float, limit: int, what: str, cure: str) -> None:
    """Refuse a job before it allocates."""
    if amount > limit:
        raise ValueError(f"too large: {what} would be {int(amount):,}, over {limit:,}; {cure}")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first line of the call stack that lies outside this package."""
    package = __name__.partition(".")[0]
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
