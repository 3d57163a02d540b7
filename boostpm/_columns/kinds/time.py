"""A column of dates, times or durations. The measures see it as a number of seconds."""

from dataclasses import astuple, dataclass, fields, replace
from typing import Any, Self

import numpy as np

from ..._common.body import Reader, Writer, require
from ..._common.caching import cached_property
from ..._common.calendar import DAY, Calendar
from ..._common.checks import one_of, true_or_false
from ..._common.labels import Name, is_missing
from ..._common.types import Floats
from ..._common.variable import Variable
from ..._frames import times
from ..._frames.factors import times_of, values_of
from ..._frames.number_types import precision_of
from ..._frames.time_text import is_spelling, of_labels
from ..._frames.times import Times, TimeType, off_clock, on_calendar
from ..._frames.typed import TEXT, Typed
from ..reading.support import Pair, parse_pair
from ..reading.survey import ColumnSurvey
from ..recorded.heaps import Tally
from .number import Number, check_range
from .protocol import Facts

WHOLE_UNITS = (DAY, 3600, 60, 1)
NOUNS = {"datetime": "times", "date": "dates", "duration": "durations", "time": "times of day"}


@dataclass(frozen=True)
class Time(Number):
    type: TimeType = TimeType("datetime", "us")  # noqa: RUF009 (it is frozen)
    by_clock: bool = False  # whether its seconds are those of its zone's clock, not of UTC
    calendar: Calendar | None = None  # if the table shows a cycle

    @classmethod
    def of_times(
        cls, name: Name, found: ColumnSurvey, time_type: TimeType, pair: Pair | None
    ) -> Self:
        unbounded = (0.0, DAY) if time_type.kind == "time" else (-np.inf, np.inf)
        blank = cls(
            name, unbounded, unbounded, unbounded, type=time_type, by_clock=found.are_midnights
        )
        least, most = blank.encode(Times(np.array([found.least, found.most]), time_type)).tolist()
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

    @cached_property
    def variable(self) -> Variable:
        return replace(super().variable, calendar=self.calendar)

    def shown(self, seconds: float) -> str:
        if not np.isfinite(seconds):
            return f"{seconds:g}"
        return str(times.as_objects(self._instants(np.array([seconds])), self.type)[0])

    def encode(self, values: Any) -> Floats:
        found = values if isinstance(values, Times) else self._read(values)
        time_type, zone = found.type, self.type.zone
        if time_type.kind != self.type.kind and not (time_type.is_dated and self.type.is_dated):
            raise TypeError(
                f"Column {self.name!r} needs {NOUNS[self.type.kind]}, "
                f"but got {NOUNS[time_type.kind]}."
            )
        if time_type.zone and not zone:
            raise TypeError(
                f"Column {self.name!r} was fitted without a time zone, but got times in "
                f"{time_type.zone}; remove the zone, as with pandas' dt.tz_localize(None)."
            )
        if zone and bool(time_type.zone) == self.by_clock:
            return (on_calendar if self.by_clock else off_clock)(found.seconds, zone)
        return found.seconds

    def tally(self, values: Floats) -> Tally:
        tally = Tally.of(values, precision_of(self.storage), WHOLE_UNITS)
        is_counted = tally.grid is not None and tally.grid.decimals == 0
        return replace(tally, is_counted=is_counted, is_dated=self.type.is_dated)

    def typed(self, values: Floats, *, as_recorded: bool) -> Typed:
        return Typed(self._instants(values), time=self.type)

    def save(self, out: Writer) -> dict[str, Any]:
        return super().save(out) | {
            "kind": "time",
            "type": astuple(self.type),
            "clock": self.by_clock,
            "calendar": self.calendar and self.calendar.save(out),
        }

    @classmethod
    def load(cls, name: Name, entry: dict[str, Any], source: Reader) -> Self:
        number, saved = Number.load(name, entry, source), TimeType(*entry["type"])
        kind, resolution, zone, holder, spelling = astuple(saved)
        require(spelling is None or (saved.is_dated and is_spelling(spelling)), "a spelling")
        time_type = TimeType(
            one_of("kind", kind, times.KINDS),
            one_of("resolution", resolution, list(times.SECONDS_IN)),
            zone,
            one_of("holder", holder, TEXT if spelling else times.HOLDERS),
            spelling,
        )
        require(zone is None or (kind == "datetime" and times.zone_of(zone)), "a time zone")
        parts = {field.name: getattr(number, field.name) for field in fields(number)}
        calendar = Calendar.load(entry["calendar"], source) if entry.get("calendar") else None
        by_clock = true_or_false("clock", entry["clock"])
        return cls(**parts, type=time_type, by_clock=by_clock, calendar=calendar)

    def _instants(self, seconds: Floats) -> Floats:
        return off_clock(seconds, self.type.zone) if self.type.zone and self.by_clock else seconds

    def _read(self, values: Any) -> Times:
        if found := times_of(values):
            return found
        present = [value for value in values_of(values) if not is_missing(value)]
        if not present:
            return Times(np.full(len(values), np.nan), self.type)
        odd = next((x for x in present if not of_labels([x], "object")), present[0])
        raise TypeError(
            f"Column {self.name!r} needs {NOUNS[self.type.kind]}, all of one kind, but got "
            f"values such as {odd!r}. Convert them, as with pandas.to_datetime."
        )
