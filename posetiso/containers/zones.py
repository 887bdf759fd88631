"""Time zones by name, so that a column's zone can be kept and saved."""

import datetime
from zoneinfo import ZoneInfo

from .._support.aliases import Foreign


def zone_named(name: str) -> datetime.tzinfo:
    """Return the zone with a name such as ``"Europe/Paris"``, or an offset such as ``"+01:00"``."""
    if name == "UTC":
        return datetime.UTC
    if name.startswith(("+", "-")):
        offset = datetime.datetime.strptime(name, "%z").tzinfo
        assert offset is not None
        return offset
    return ZoneInfo(name)


def zone_of_item(item: object) -> str | None:
    """Name a date's time zone, if it has one."""
    zone = getattr(item, "tzinfo", None)
    return None if zone is None else _name_of(zone)


def zone_of_column(column: Foreign) -> str:
    """Name the time zone in the type of a zoned column from pandas, Polars or Arrow."""
    dtype = column.dtype if hasattr(column, "dtype") else column.type
    return _name_of(getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None))


def _name_of(zone: object) -> str:
    """Return a name that :func:`zone_named` knows. UTC stands in for a zone without one."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or zone  # zoneinfo, pytz
    if isinstance(name, datetime.tzinfo) and name.utcoffset(None):  # a fixed offset
        name = datetime.time(tzinfo=name).strftime("%z")
    if not isinstance(name, str):
        return "UTC"
    try:
        zone_named(name)
    except (KeyError, ValueError, OSError):
        return "UTC"
    return name
