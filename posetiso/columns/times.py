"""Columns of dates, as days since 1970 in UTC, and of durations, as days."""

import datetime
import sys
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._support.arrays import Array
from .._support.saved import Item
from ..containers import Cells, zone_named, zone_of_item
from .base import Column
from .numbers import NumberColumn

_MICROSECONDS_PER_DAY = 86_400 * 10**6
_MILLISECONDS_PER_DAY = 86_400 * 10**3


@dataclass(frozen=True, eq=False)
class TimeColumn(NumberColumn):
    is_duration: bool = False
    #: The time zone in which dates are given back.
    zone: str | None = None
    _SUBKINDS = (None, "day")

    @property
    def kind(self) -> str:
        return "duration" if self.is_duration else "date"

    def _numbers(self, cells: Cells) -> Array:
        return cells.days(self.kind)

    def merged(self, other: Column) -> Self | None:
        merged = super().merged(other)
        if merged is None or not isinstance(other, TimeColumn) or self.zone == other.zone:
            return merged
        return replace(merged, zone="UTC")

    def _values(self, numbers: Array, typed: bool) -> list[Any]:
        distinct, position = np.unique(numbers, return_inverse=True)
        values = [self._value(days, typed) for days in distinct.tolist()]
        return list(map(values.__getitem__, position.tolist()))

    def _value(self, days: float, typed: bool) -> object:
        if self.is_duration:
            return datetime.timedelta(days=days)
        date = _date(days)
        if not typed or not isinstance(date, datetime.datetime):
            return date
        if self.subkind == "day":
            return date.date()
        return date if self.zone is None else _in_zone(date, self.zone)

    def series(self, numbers: Array) -> object:
        import pandas as pd

        distinct, position = np.unique(numbers, return_inverse=True)
        values = pd.Series(self.values(distinct, typed=self.subkind == "day"))
        if self.zone is not None and values.dtype.kind == "M":
            in_utc = values.dt.tz_localize("UTC")
            values = in_utc.dt.tz_convert(zone_named(self.zone))
        return values.array.take(position)

    def display(self, numbers: Array) -> Array:
        if self.is_duration:
            return numbers
        return np.rint(numbers * _MILLISECONDS_PER_DAY).astype("M8[ms]")

    def _own_json(self) -> Item:
        return {**super()._own_json(), "zone": self.zone}

    @classmethod
    def _own_fields(cls, item: Item) -> dict[str, Any]:
        if item["zone"] is not None:
            zone_named(item["zone"])
        own = {"is_duration": item["kind"] == "duration", "zone": item["zone"]}
        return super()._own_fields(item) | own


def zone_of(dates: Cells) -> str | None:
    """Name the zone of cells of which none is blank. Rows in different zones share UTC."""
    if dates.values.dtype != object:
        return dates.zone
    one_per_zone = {id(getattr(date, "tzinfo", None)): date for date in dates.values}
    zones = set(map(zone_of_item, one_per_zone.values()))
    return zones.pop() if len(zones) == 1 else "UTC"


def _in_zone(moment: datetime.datetime, zone: str) -> datetime.datetime:
    """Move a date from UTC to a zone, where it must equal no other moment."""
    in_utc = moment.replace(tzinfo=datetime.UTC)
    try:
        local = in_utc.astimezone(zone_named(zone))
    except OverflowError:  # it would leave the years that Python has
        return in_utc
    if local.replace(fold=0).utcoffset() == local.replace(fold=1).utcoffset():
        return local
    # When clocks go back, Python holds the two passes through the same hour equal. pandas does not.
    pandas = sys.modules.get("pandas")
    return in_utc if pandas is None else pandas.Timestamp(in_utc).tz_convert(local.tzinfo)


def _date(days: float) -> datetime.datetime | np.datetime64:
    try:
        since_epoch = datetime.timedelta(microseconds=round(days * _MICROSECONDS_PER_DAY))
        return datetime.datetime(1970, 1, 1) + since_epoch
    except OverflowError:  # Python's dates end with the year 9999
        return np.datetime64(round(days), "D")
