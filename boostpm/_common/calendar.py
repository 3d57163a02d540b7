"""The clock and the calendar of a column of times, which are seconds since 1970."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._kernels.common import clock
from .._kernels.common.clock import FARTHEST, Clock
from .body import Reader, Writer, count, require
from .checks import one_of
from .compiled import Compiled
from .types import Floats, Places

HOUR, DAY, WEEK, MONDAY = clock.HOUR, clock.DAY, clock.WEEK, clock.MONDAY
# The parts that tell where in each cycle a time is, with their numbers of levels.
CYCLES = {"day": {"hour": 24}, "week": {"weekday": 7}, "year": {"month": 12, "yearday": 366}}
PARTS = {part: size for parts in CYCLES.values() for part, size in parts.items()}
ERA = 400 * 12  # months, after which the calendar repeats


@dataclass(frozen=True, eq=False)
class Calendar(Compiled[Clock]):
    """Holds its zone's changes, so that a saved fit ignores the database of zones."""

    changes: Floats  # the times at which the clock changes
    offsets: Floats  # of the clock from UTC, before the first change and after each
    cycles: tuple[str, ...] = ()  # that the table shows
    months: int = 0  # between its times, if those are firsts; a time then has the nearest's parts

    def compile(self) -> Clock:
        months = np.arange(0, ERA + 1, self.months) if self.months else np.empty(0, int)
        firsts = months.astype("M8[M]").astype("M8[s]").astype(float)
        return Clock(self.changes, self.offsets, firsts)

    @property
    def parts(self) -> list[str]:
        """Among the firsts of months, the day of the year would only tell the leap years."""
        names = [name for cycle in self.cycles for name in CYCLES[cycle]]
        return ["month"] if self.months else names

    def clock(self, times: Floats) -> Floats:
        return self.kernel.clock(times)

    def part(self, name: str, times: Floats) -> Places:
        return self.kernel.part(name, times).astype(np.intp)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.changes, self.offsets)
        return {"changes": len(self.changes), "cycles": self.cycles, "months": self.months}

    @classmethod
    def load(cls, entry: dict[str, Any], source: Reader) -> Self:
        changes = source.floats(entry["changes"], low=-FARTHEST, high=FARTHEST)
        require((np.diff(changes) > 0).all(), "a calendar")
        offsets = source.floats(len(changes) + 1, low=-DAY, high=DAY)
        cycles = tuple(one_of("cycle", cycle, list(CYCLES)) for cycle in entry["cycles"])
        return cls(changes, offsets, cycles, count(entry.get("months", 0), 12))
