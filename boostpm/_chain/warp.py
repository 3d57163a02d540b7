"""A strictly increasing map of time, whose slope repeats each week."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common.calendar import FARTHEST, WEEK, Calendar
from .._common.types import Floats
from .._common.variable import Variable
from .._smooth.margin import PlainMargin


@dataclass(frozen=True, eq=False)
class Warp:
    """Time runs fast in the hours that have many rows, and all but stands still in empty ones."""

    calendar: Calendar
    origin: float  # a time on the clock at which the first bin begins
    slopes: Floats  # of equal bins of the week; their mean is 1

    def forward(self, times: Floats) -> Floats:
        lead = self._lead(self.calendar.clock(times), *self._knots)
        return times + lead + self._carried[self.calendar.periods(times)]

    def log_slope(self, times: Floats) -> Floats:
        phases = (self.calendar.clock(times) - self.origin) % WEEK
        bins = (phases * (len(self.slopes) / WEEK)).astype(np.intp)
        return np.log(self.slopes).take(bins, mode="clip")

    def inverse(self, warped: Floats) -> Floats:
        periods = self._changes.searchsorted(warped, "right")
        moved = warped - self._carried[periods]
        clock = moved.clip(-FARTHEST, FARTHEST) + self.calendar.offsets[periods]
        return moved + self._lead(clock, *self._knots[::-1])

    def of_variable(self, variable: Variable) -> Variable:
        """Returns the variable with its ranges warped."""
        ranges = self.forward(np.array([variable.support, variable.span, variable.box]))
        support, span, box = map(tuple, ranges.tolist())
        return Variable(support, span, box)

    def _lead(self, clock: Floats, before: Floats, after: Floats) -> Floats:
        return np.interp((clock - self.origin) % WEEK, before, after - before)

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        running = np.append(0, np.cumsum(self.slopes))
        return np.linspace(0, WEEK, len(running)), WEEK * (running / running[-1])

    @cached_property
    def _carried(self) -> Floats:
        """Returns what keeps the map continuous where the clock jumps, for each period."""
        changes, offsets = self.calendar.changes, self.calendar.offsets
        old, new = (
            self._lead(changes + each, *self._knots) for each in (offsets[:-1], offsets[1:])
        )
        return np.append(0, np.cumsum(old - new))

    @cached_property
    def _changes(self) -> Floats:
        return self.forward(self.calendar.changes)


@dataclass(frozen=True, eq=False)
class WarpedMargin:
    """Warped times follow `inner`."""

    low: float
    high: float
    warp: Warp
    inner: PlainMargin

    def forward(self, values: Floats) -> Floats:
        log_slope = self.warp.log_slope(values)
        values[:] = self.warp.forward(values)
        return self.inner.forward(values) + log_slope

    def inverse(self, values: Floats) -> None:
        self.inner.inverse(values)
        values[:] = self.warp.inverse(values).clip(self.low, self.high)
