"""The decimal grid that a column was recorded on: whole numbers, cents, steps of 25."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common.types import Floats

MOST_DECIMALS, LARGEST_WHOLE = 15, 2.0**62
# A value may be so many roundings off its grid, whose unit must be far larger than that.
SLACK, LEAST_UNIT = 2, 100
FIRST_LOOK = 50  # values, which rule out most grids


@dataclass(frozen=True)
class Grid:
    """The values (offset + k * size) / 10 ** decimals, for whole k."""

    decimals: int
    size: int
    offset: int

    @classmethod
    def of(cls, distinct: Floats, precision: float, *, by_ones: bool) -> Self | None:
        """`precision` is the column type's. With `by_ones`, whole numbers have the step 1."""
        decimals = decimals_of(distinct, precision)
        if decimals is None:
            return None
        units = np.rint(distinct * 10.0**decimals).astype(np.int64)
        size = 1 if by_ones and decimals == 0 else max(int(np.gcd.reduce(np.diff(units))), 1)
        return cls(decimals, size, int(units[0] % size))

    @property
    def step(self) -> float:
        return self.size / 10**self.decimals

    def snap(self, values: Floats, rounding: Callable[[Floats], Floats] = np.rint) -> Floats:
        scale = 10.0**self.decimals
        steps = (values.clip(-1e280, 1e280) * scale - self.offset) / self.size
        nearest = np.rint(steps)
        steps = np.where(np.abs(steps - nearest) < 0.02, nearest, rounding(steps))
        return (self.offset + steps * self.size) / scale + 0.0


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
