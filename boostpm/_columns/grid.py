"""The decimal grid that a column was recorded on: whole numbers, cents, steps of 25."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common.types import Floats
from .._frames.times import LAST_SECOND

MOST_DECIMALS, LARGEST_WHOLE = 15, 2.0**62  # what a float and a 64-bit integer can hold
# A value may be so many roundings off its grid, whose unit must be far larger than that.
SLACK, LEAST_UNIT = 2, 100
FIRST_LOOK = 50  # values, which rule out most grids


@dataclass(frozen=True)
class Grid:
    """Stands for the values (offset + k * size) / 10 ** decimals, for whole k."""

    decimals: int
    size: int
    offset: int

    @classmethod
    def of(cls, distinct: Floats, precision: float, unit: int | None) -> Self | None:
        """`precision` is the column type's. Whole numbers have the step `unit`, if there is one."""
        decimals = decimals_of(distinct, precision)
        if decimals is None:
            return None
        units = np.rint(distinct * 10.0**decimals).astype(np.int64)
        size = unit if unit and decimals == 0 else max(int(np.gcd.reduce(np.diff(units))), 1)
        return cls(decimals, size, int(units[0] % size))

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


def decimals_of(distinct: Floats, precision: float) -> int | None:
    largest = np.abs(distinct[[0, -1]]).max()
    sample = distinct[:: -(-len(distinct) // FIRST_LOOK)]
    if largest < LARGEST_WHOLE and are_whole(sample, 0) and are_whole(distinct, 0):
        return 0
    for decimals in range(MOST_DECIMALS + 1):
        scale = 10.0**decimals
        if largest * LEAST_UNIT * precision > 1 / scale:
            break
        if are_whole(sample * scale, precision) and are_whole(distinct * scale, precision):
            return decimals
    return None


def are_whole(values: Floats, precision: float) -> bool:
    return bool((np.abs(values - np.rint(values)) <= SLACK * precision * np.abs(values)).all())
