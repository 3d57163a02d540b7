"""A strictly increasing map of time, whose slope repeats each week."""

from dataclasses import dataclass

import numpy as np

from ..._common.calendar import Calendar
from ..._common.compiled import Compiled
from ..._common.types import Floats
from ..._common.variable import Variable
from ..._kernels.common import clock
from ..._smooth.margin import PlainMargin
from ..._trees.start import CompiledMargin


@dataclass(frozen=True, eq=False)
class Warp(Compiled[clock.Warp]):
    """Time runs fast in the hours that have many rows, and all but stands still in empty ones."""

    calendar: Calendar
    origin: float  # a time on the clock at which the first bin begins
    slopes: Floats  # of equal bins of the week; their mean is 1

    def compile(self) -> clock.Warp:
        calendar = self.calendar
        return clock.Warp(
            calendar.kernel, calendar.changes, calendar.offsets, self.origin, self.slopes
        )

    def forward(self, times: Floats) -> Floats:
        return self.kernel.forward(times)[0]

    def of_variable(self, variable: Variable) -> Variable:
        """Returns the variable with its ranges warped."""
        ranges = self.forward(np.array([variable.support, variable.span, variable.box]))
        support, span, box = map(tuple, ranges.tolist())
        return Variable(support, span, box)


@dataclass(frozen=True, eq=False)
class WarpedMargin(CompiledMargin[clock.WarpedMargin]):
    """Warped times follow `inner`."""

    low: float
    high: float
    warp: Warp
    inner: PlainMargin

    def compile(self) -> clock.WarpedMargin:
        return clock.WarpedMargin(self.low, self.high, self.warp.kernel, self.inner.kernel)
