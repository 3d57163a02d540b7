"""A column of dates, times or durations. The measures see it as a number of seconds."""

import datetime as dt
from dataclasses import astuple, dataclass, fields, replace
from typing import Any, Self

import numpy as np

from ..._body import Reader, Writer, require
from ..._common.checks import flag, one_of
from ..._common.types import Floats
from ..._frames import times
from ..._frames.factors import values_of
from ..._frames.labels import Name, is_missing
from ..._frames.libraries import as_series
from ..._frames.times import DAY, Times, TimeType, off_clock, on_calendar
from ..._frames.typed import Typed
from ..heaps import Tally
from ..support import Pair, parse_pair
from ..survey import ColumnSurvey
from .number import Number, check_range
from .protocol import Facts

WHOLE_UNITS = (DAY, 3600, 60, 1)
NOUNS = {"datetime": "times", "date": "dates", "duration": "durations", "time": "times of day"}


@dataclass(frozen=True)
class Time(Number):
    type: TimeType = TimeType("datetime", "us")  # noqa: RUF009 (it is frozen)
    by_clock: bool = False  # whether its seconds are those of its zone's clock, not of UTC

    @classmethod
    def of_times(cls, name: Name, found: ColumnSurvey, own: TimeType, pair: Pair | None) -> Self:
        unbounded = (0.0, DAY) if own.kind == "time" else (-np.inf, np.inf)
        blank = cls(name, unbounded, unbounded, unbounded, type=own, by_clock=found.are_midnights)
        least, most = blank.encode(Times(np.array([found.least, found.most]), own)).tolist()
        bounds = np.fromiter([None, None] if pair is None else pair, object)
        seconds = np.array([blank.encode(bounds[k : k + 1])[0] for k in range(len(bounds))])
        support = parse_pair([None if np.isnan(bound) else bound for bound in seconds], name)
        support = max(support[0], unbounded[0]), min(support[1], unbounded[1])
        check_range(least, most, name, support, blank.shown)
        return replace(blank, support=support, span=(least, most), inside_bounds=support)

    @property
    def facts(self) -> Facts:
        zone = None if self.by_clock else self.type.zone
        return Facts(
            self.type.kind, self.support, show=self.shown, time=replace(self.type, zone=zone)
        )

    def shown(self, seconds: float) -> str:
        if not np.isfinite(seconds):
            return f"{seconds:g}"
        return str(times.as_objects(self._instants(np.array([seconds])), self.type)[0])

    def encode(self, values: Any) -> Floats:
        found = (
            values
            if isinstance(values, Times)
            else as_series(values).times() or self._parsed(values)
        )
        own, zone = found.type, self.type.zone
        if own.kind != self.type.kind and not (own.is_dated and self.type.is_dated):
            raise TypeError(
                f"Column {self.name!r} needs {NOUNS[self.type.kind]}, but got {NOUNS[own.kind]}."
            )
        if own.zone and not zone:
            raise TypeError(
                f"Column {self.name!r} was fitted without a time zone, but got times in "
                f"{own.zone}; remove the zone, as with pandas' dt.tz_localize(None)."
            )
        if zone and bool(own.zone) == self.by_clock:
            return (on_calendar if self.by_clock else off_clock)(found.seconds, zone)
        return found.seconds

    def tally(self, values: Floats) -> Tally:
        unit = next((unit for unit in WHOLE_UNITS if not (values % unit).any()), 1)
        return replace(super().tally(values), unit=unit, is_dated=self.type.is_dated)

    def typed(self, values: Floats, *, as_recorded: bool) -> Typed:
        return Typed(self._instants(values), time=self.type)

    def save(self, out: Writer) -> dict[str, Any]:
        return super().save(out) | {
            "kind": "time",
            "type": astuple(self.type),
            "clock": self.by_clock,
        }

    @classmethod
    def load(cls, name: Name, entry: dict[str, Any], source: Reader) -> Self:
        number, (kind, resolution, zone, holder) = Number.load(name, entry, source), entry["type"]
        own = TimeType(
            one_of("kind", kind, times.KINDS),
            one_of("resolution", resolution, list(times.SECONDS_IN)),
            zone,
            one_of("holder", holder, times.HOLDERS),
        )
        require(zone is None or (kind == "datetime" and times.zone_of(zone)), "a time zone")
        parts = {field.name: getattr(number, field.name) for field in fields(number)}
        return cls(**parts, type=own, by_clock=flag("clock", entry["clock"]))

    def _instants(self, seconds: Floats) -> Floats:
        return off_clock(seconds, self.type.zone) if self.type.zone and self.by_clock else seconds

    def _parsed(self, values: Any) -> Times:
        """From ISO text, or from nothing but gaps."""
        listed = values_of(values)
        if all(map(is_missing, listed)):
            return Times(np.full(len(listed), np.nan), self.type)
        parse = dt.datetime.fromisoformat if self.type.is_dated else dt.time.fromisoformat
        try:
            found = times.of_objects(
                [parse(own) if isinstance(own, str) else own for own in listed]
            )
        except ValueError:
            found = None
        if found is None:
            first = next(own for own in listed if not is_missing(own))
            raise TypeError(
                f"Column {self.name!r} needs {NOUNS[self.type.kind]}, all of one kind, but got "
                f"values such as {first!r}. Convert them, as with pandas.to_datetime."
            )
        return found
