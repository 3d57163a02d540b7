"""The unit and the ticks of an axis of times."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common.calendar import DAY
from .._common.types import Floats
from .._frames.times import TimeType

UNITS = {"day": DAY, "hour": 3600, "minute": 60, "second": 1}


@dataclass(frozen=True)
class Clock:
    type: TimeType
    unit: str

    @classmethod
    def of(cls, time_type: TimeType, seconds: Floats) -> Self:
        """Dates are in days since 1970, as matplotlib's own are."""
        size = np.inf if time_type.is_dated else np.quantile(np.abs(seconds), 0.9)
        return cls(time_type, next((unit for unit in UNITS if size > 3 * UNITS[unit]), "second"))

    @property
    def seconds(self) -> int:
        return UNITS[self.unit]
