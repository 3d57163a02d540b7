"""The decimal grid that a column was recorded on: whole numbers, cents, steps of 25."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._common.types import Floats
from ..._frames.times import LAST_SECOND


@dataclass(frozen=True)
class Grid:
    """Stands for the values (offset + k * size) / 10 ** decimals, for whole k."""

    decimals: int
    size: int
    offset: int

    @classmethod
    def of_power(cls, power: int) -> Self:
        """Returns the multiples of this power of ten."""
        return cls(max(-power, 0), 10 ** max(power, 0), 0)

    @property
    def step(self) -> float:
        return self.size / 10**self.decimals

    @property
    def origin(self) -> float:
        return self.offset / 10**self.decimals

    def snap(self, values: Floats, rounding: Callable[[Floats], Floats] = np.rint) -> Floats:
        scale = 10.0**self.decimals
        steps = (values.clip(-1e280, 1e280) * scale - self.offset) / self.size
        nearest = np.rint(steps)
        steps = np.where(np.abs(steps - nearest) < 0.02, nearest, rounding(steps))
        return (self.offset + steps * self.size) / scale + 0.0


def months_between(distinct: Floats) -> int:
    """Returns the months in each step if all these seconds begin a month, and else 0."""
    if np.abs(distinct).max() > LAST_SECOND or (distinct != snap_to_months(distinct, 1)).any():
        return 0
    months = distinct.astype("M8[s]").astype("M8[M]").astype(np.int64)
    return next(step for step in (12, 3, 1) if not (months % step).any())


def snap_to_months(
    seconds: Floats, step: int, rounding: Callable[[Floats], Floats] = np.rint
) -> Floats:
    known = np.nan_to_num(seconds).clip(-LAST_SECOND, LAST_SECOND)
    first = np.floor(known).astype("M8[s]").astype("M8[M]").astype(np.int64) // step * step
    before, after = (
        (first + offset).astype("M8[M]").astype("M8[s]").astype(float) for offset in (0, step)
    )
    return np.where(rounding((known - before) / (after - before)) > 0, after, before)
