"""The clock and the calendar of a column of times, which are seconds since 1970."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._kernels import clock
from .._kernels.clock import FARTHEST, Clock
from .body import Reader, Writer, require
from .checks import one_of
from .compiled import Compiled
from .types import Floats, Places

HOUR, DAY, WEEK, MONDAY = clock.HOUR, clock.DAY, clock.WEEK, clock.MONDAY
# The parts that tell where in each cycle a time is, with their numbers of levels.
CYCLES = {"day": {"hour": 24}, "week": {"weekday": 7}, "year": {"month": 12, "yearday": 366}}
PARTS = {part: size for parts in CYCLES.values() for part, size in parts.items()}


@dataclass(frozen=True, eq=False)
class Calendar(Compiled[Clock]):
    """Holds its zone's changes, so that a saved fit ignores the database of zones."""

    changes: Floats  # the times at which the clock changes
    offsets: Floats  # of the clock from UTC, before the first change and after each
    cycles: tuple[str, ...] = ()  # that the table shows

    def compile(self) -> Clock:
        return Clock(self.changes, self.offsets)

    def clock(self, times: Floats) -> Floats:
        return self.kernel.clock(times)

    def part(self, name: str, times: Floats) -> Places:
        return self.kernel.part(name, times).astype(np.intp)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.changes, self.offsets)
        return {"changes": len(self.changes), "cycles": self.cycles}

    @classmethod
    def load(cls, entry: dict[str, Any], source: Reader) -> Self:
        changes = source.floats(entry["changes"], low=-FARTHEST, high=FARTHEST)
        require((np.diff(changes) > 0).all(), "a calendar")
        offsets = source.floats(len(changes) + 1, low=-DAY, high=DAY)
        cycles = tuple(one_of("cycle", cycle, list(CYCLES)) for cycle in entry["cycles"])
        return cls(changes, offsets, cycles)
