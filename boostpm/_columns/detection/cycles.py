"""Finds the daily, weekly and yearly cycles of a column of dates or times."""

from dataclasses import replace

import numpy as np

from ..._chain.margins.fit_warp import fit_warp
from ..._common.calendar import CYCLES, DAY, MONDAY, WEEK, Calendar
from ..._common.types import Floats
from ..._frames.times import ZONE_STEP, on_clock
from ..kinds import Time
from .anova import RankAnova

YEAR = 365.2425 * DAY
LENGTHS = {"day": DAY, "week": WEEK, "year": YEAR}
# The changes of a clock are listed so far around the times, and from their middle at most.
YEARS_AROUND, MOST_YEARS = 20, 100


def find_calendar(column: Time, variable: int, anova: RankAnova) -> Calendar | None:
    """A cycle shows in when the rows are, or in what the other columns have then."""
    times, recording = anova.values(variable), column.recording
    if not (column.type.is_dated and recording and len(times)):
        return None
    calendar = clock_of(None if column.by_clock else column.type.zone, times)
    step = recording.grid.step if recording.grid else 0
    shown = set()
    if warp := not recording.months and fit_warp(times, np.ones(len(times)), step, calendar):
        by_day = warp.slopes.reshape(7, -1)
        shown |= {"day"} if np.ptp(by_day, axis=1).max() > 1e-6 else set()
        shown |= {"week"} if np.ptp(by_day, axis=0).max() > 1e-6 else set()
    for cycle in ["year"] if recording.months else CYCLES.keys() - shown:
        phases = calendar.part(next(iter(CYCLES[cycle])), times)
        numbers = (calendar.clock(times) - MONDAY * (cycle == "week")) // LENGTHS[cycle]
        if anova.has_cycle(variable, numbers.astype(np.intp), phases):
            shown.add(cycle)
    cycles = tuple(filter(shown.__contains__, CYCLES))
    return replace(calendar, cycles=cycles, months=recording.months) if shown else None


def clock_of(zone: str | None, times: Floats) -> Calendar:
    """Looks for the changes week by week, and then bisects."""
    if zone is None:
        return Calendar(np.empty(0), np.zeros(1))
    ends = np.array([times.min() - YEARS_AROUND * YEAR, times.max() + YEARS_AROUND * YEAR])
    first, last = ends.clip(*np.median(times) + np.array([-1, 1]) * MOST_YEARS * YEAR) // WEEK
    weeks = np.arange(first, last + 1) * WEEK
    offsets = on_clock(weeks, zone) - weeks
    changed = np.flatnonzero(np.diff(offsets))
    low, high = weeks[changed], weeks[changed + 1]
    while (high - low > ZONE_STEP).any():
        middle = (low + high) // (2 * ZONE_STEP) * ZONE_STEP
        is_old = on_clock(middle, zone) - middle == offsets[changed]
        low, high = np.where(is_old, middle, low), np.where(is_old, high, middle)
    return Calendar(high, np.append(offsets[0], offsets[changed + 1]))
