"""Dates, times and durations of any library as seconds, and back."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from .._common.calendar import DAY
from .._common.labels import is_missing
from .._common.types import Array, Floats

KINDS = ("datetime", "date", "duration", "time")
SECONDS_IN = {"Y": 365.2425 * DAY, "M": 30.436875 * DAY, "W": 7 * DAY, "D": DAY, "h": 3600, "m": 60}
SECONDS_IN |= {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
FINE_UNITS = ("s", "ms", "us", "ns")  # those of pandas and Arrow
# As NumPy's types, as Python's objects, or in Arrow's types inside pandas.
HOLDERS = ("native", "object", "arrow")
EPOCH = dt.datetime(1970, 1, 1)
# Python's years 1 to 9999, and the part of them that has room for any zone.
START_OF_YEARS, END_OF_YEARS = -62_135_596_800, 253_402_300_800
FIRST_SECOND, LAST_SECOND = START_OF_YEARS + 2 * DAY, END_OF_YEARS - 2 * DAY
MOST_TICKS = 2**63 - 1  # of NumPy's times, on either side of 1970
ZONE_STEP = 900  # zones change their offset only at multiples of so many seconds


@dataclass(frozen=True)
class TimeType:
    kind: str
    resolution: str
    zone: str | None = None
    holder: str = "native"  # one of HOLDERS, or how the text is stored if there is a spelling
    spelling: str | None = None  # of times as text

    @property
    def is_dated(self) -> bool:
        return self.kind in ("datetime", "date")

    @property
    def step(self) -> float:
        """Returns the seconds between two neighbouring values that the type can hold."""
        if decimals := re.search(r":##[.,](#+)", self.spelling or ""):
            return 10.0 ** -len(decimals[1])
        return max(SECONDS_IN[self.resolution], DAY if self.kind == "date" else 0)


@dataclass(frozen=True, eq=False)
class Times:
    seconds: Floats  # since 1970, in UTC if there is a zone; NaN at a gap
    type: TimeType


def is_time(value: object) -> bool:
    return isinstance(value, dt.date | dt.time | dt.timedelta | np.datetime64 | np.timedelta64)


def of_numpy(array: np.ndarray[Any, Any]) -> Times:
    unit = np.datetime_data(array.dtype)[0]
    unit = unit if unit in SECONDS_IN else "ns"
    values = np.ma.filled(array, array.dtype.type("NaT", np.datetime_data(array.dtype)))
    values = values.astype(f"{array.dtype.kind}8[{'s' if SECONDS_IN[unit] > 1 else unit}]")
    # The whole seconds apart, since a float cannot hold the nanoseconds since 1970.
    per_second = round(1 / min(SECONDS_IN[unit], 1))
    whole, part = np.divmod(values.astype(np.int64), per_second)
    kind = (
        "duration" if array.dtype.kind == "m" else "date" if SECONDS_IN[unit] >= DAY else "datetime"
    )
    return Times(
        np.where(np.isnat(values), np.nan, whole + part / per_second), TimeType(kind, unit)
    )


def of_objects(values: list[Any]) -> Times | None:
    present = (value for value in values if not is_missing(value))
    if not is_time(first := next(present, None)):
        return None
    seconds, time_type = np.full(len(values), np.nan), of_object(first)[1]
    for row, value in enumerate(values):
        if not is_missing(value):
            if not is_time(value):
                return None
            seconds[row], other = of_object(value)
            are_alike = other.kind == time_type.kind or (other.is_dated and time_type.is_dated)
            if not are_alike or (other.zone is None) != (time_type.zone is None):
                return None
            time_type = other if time_type.kind == "date" else time_type
    return Times(seconds, time_type)


def of_object(value: Any) -> tuple[float, TimeType]:
    if isinstance(value, np.generic):
        found = of_numpy(np.array([value]))
        return float(found.seconds[0]), replace(found.type, holder="object")
    if isinstance(value, dt.timedelta):
        return value.total_seconds(), TimeType("duration", "us", None, "object")
    if isinstance(value, dt.datetime):
        zone = zone_name(value.tzinfo)
        seconds = (value if zone else value.replace(tzinfo=dt.UTC)).timestamp()
        return seconds, TimeType("datetime", "us", zone, "object")
    if isinstance(value, dt.date):
        return (value - EPOCH.date()).total_seconds(), TimeType("date", "D", None, "object")
    since_midnight = dt.datetime.combine(EPOCH, value, None) - EPOCH
    return since_midnight.total_seconds(), TimeType("time", "us", None, "object")


def as_array(seconds: Floats, time: TimeType) -> Array:
    """Turns seconds into the nearest values of NumPy's type, in UTC if there is a zone."""
    size, is_gap = SECONDS_IN[time.resolution], np.isnan(seconds)
    seconds = np.where(is_gap, 0, seconds)
    if time.kind == "date" and size < DAY:
        seconds = np.rint(seconds / DAY) * DAY
    reach = MOST_TICKS * min(size, 1e-3)
    # The clock of the zone must be able to show the time too.
    ends = np.array([-reach, reach])
    low, high = off_clock(ends, time.zone).clip(-reach, reach) if time.zone else ends
    seconds = seconds.clip(low, high)
    ticks = np.rint(seconds / size).astype(np.int64) if size >= 1 else fine_ticks(seconds, size)
    dtype = np.dtype(f"{'M' if time.is_dated else 'm'}8[{time.resolution}]")
    return np.where(is_gap, dtype.type("NaT", time.resolution), ticks.astype(dtype))


def in_library_unit(array: Array, units: Sequence[str] = FINE_UNITS) -> Array:
    """Casts times to the coarsest of a library's `units` that holds them. Dates stay days."""
    size = SECONDS_IN[np.datetime_data(array.dtype)[0]]
    allowed = ["D"] * (array.dtype.kind == "M") + [*units]
    unit = next(unit for unit in allowed if SECONDS_IN[unit] <= size)
    return array.astype(f"{array.dtype.kind}8[{unit}]", copy=False)


def fine_ticks(seconds: Floats, size: float) -> Array:
    """Counts of a unit under a second.

    The last value of a type often stands for an open end, so it must come back exactly, although
    floats are too coarse that far out.
    """
    is_last = np.abs(seconds) >= MOST_TICKS * size * (1 - 1e-15)
    inner = np.where(is_last, 0, seconds)
    whole = np.floor(inner)
    fraction = np.where(np.spacing(np.abs(inner)) > 1e-6, (inner - whole).round(3), inner - whole)
    ticks = whole.astype(np.int64) * round(1 / size) + np.rint(fraction / size).astype(np.int64)
    ticks -= seconds == END_OF_YEARS
    return np.where(is_last, np.sign(seconds).astype(np.int64) * MOST_TICKS, ticks)


def as_objects(seconds: Floats, time: TimeType) -> Array:
    """Python's own dates, times and durations, with None at a gap."""
    clock = on_clock(seconds, time.zone) if time.zone else seconds
    low, high = START_OF_YEARS, float(END_OF_YEARS - DAY * (time.kind == "date"))
    if time.kind == "time":
        step = max(time.step, 1e-6)
        clock, low, high = np.rint(clock / step) * step, 0, DAY - step
    kind = "duration" if time.kind == "duration" else "datetime"
    plain = TimeType(kind, "D" if time.kind == "date" else "us")
    values = as_array(clock.clip(low, high), plain).astype(object)
    known = np.flatnonzero(~np.isnan(seconds))
    if time.zone:
        zone, is_repeated = zone_of(time.zone), seconds > off_clock(clock, time.zone) + 1
        values[known] = [values[k].replace(tzinfo=zone, fold=int(is_repeated[k])) for k in known]
    elif time.kind == "time":
        values[known] = [value.time() for value in values[known]]
    return values


def zone_name(zone: Any) -> str | None:
    """Returns a zone's IANA name or its fixed offset, or UTC if it has neither."""
    if zone is None:
        return None
    path = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")[2]  # dateutil's
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None) or path:
        with suppress(ValueError, LookupError, OSError):
            return ZoneInfo(name).key
    offset = zone.utcoffset(None)
    if not offset:
        return "UTC"
    hours, minutes = divmod(int(abs(offset).total_seconds()) // 60, 60)
    return f"{'-' if offset.days < 0 else '+'}{hours:02}:{minutes:02}"


def zone_of(name: str) -> dt.tzinfo:
    if found := re.fullmatch(r"([-+])(\d\d):?(\d\d)", name):
        offset = dt.timedelta(hours=int(found[2]), minutes=int(found[3]))
        return dt.timezone(-offset if found[1] == "-" else offset)
    return dt.UTC if name == "UTC" else ZoneInfo(name)


def on_clock(seconds: Floats, zone: str) -> Floats:
    """Converts from UTC to what a clock in the zone shows."""
    info = zone_of(zone)
    return seconds + offsets(seconds, lambda time: time.replace(tzinfo=dt.UTC).astimezone(info))


def off_clock(seconds: Floats, zone: str) -> Floats:
    """Undoes `on_clock`. A time that is shown twice is the first, and a skipped one moves on."""
    info = zone_of(zone)
    return seconds - offsets(seconds, lambda time: time.replace(tzinfo=info))


def offsets(seconds: Floats, in_zone: Any) -> Floats:
    known = np.nan_to_num(seconds).clip(FIRST_SECOND, LAST_SECOND)
    steps, which = np.unique(known // ZONE_STEP * ZONE_STEP, return_inverse=True)
    times = (in_zone(EPOCH + dt.timedelta(seconds=step)) for step in steps.tolist())
    return np.array([time.utcoffset().total_seconds() for time in times])[which]


def on_calendar(seconds: Floats, zone: str) -> Floats:
    """Works like `on_clock`, but a day starts at midnight even where the clock skips that."""
    clock = on_clock(seconds, zone)
    midnights = np.floor(clock / DAY) * DAY
    return np.where(off_clock(midnights, zone) == seconds, midnights, clock)


def are_midnights(times: Times) -> bool:
    """Tells whether times with a zone are that zone's days, some of which last 23 or 25 hours."""
    seconds, zone = times.seconds[~np.isnan(times.seconds)], times.type.zone
    return zone is not None and not any(
        (on_calendar(some, zone) % DAY).any() for some in (seconds[:9], seconds)
    )
