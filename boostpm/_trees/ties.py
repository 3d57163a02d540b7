"""The paper's remedy for ties (Section 2.7.4), which would otherwise be fitted as spikes."""

import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common.measure import Batch
from .._common.types import Floats, Interval, Mask
from .._kernels.common.distinct import distinct_counts
from .._kernels.common.search import count_below

# Of a residual. Trees that stretch so much over the whole axis still leave a million floats there.
RESOLUTION = 1e-10


@dataclass(frozen=True, eq=False)
class Ties:
    """Holds the values that a column repeats, and the interval that each is spread over."""

    values: Floats
    left: Floats
    right: Floats

    @classmethod
    def among(cls, column: Floats, support: Interval) -> Self:
        distinct, counts = distinct_counts(column)
        return cls.at(distinct, counts > 1, support)

    @classmethod
    def at(cls, distinct: Floats, is_tied: Mask, support: Interval, half: float = 0.5) -> Self:
        """An interval reaches halfway to the neighbouring values, but not past the support."""
        if len(distinct) < 2:
            return cls(*np.empty((3, 0)))
        half_gaps = np.diff(distinct) * half
        # The least and the greatest value have one neighbour, whose gap serves both sides.
        ends = distinct[0] - half_gaps[0], distinct[-1] + half_gaps[-1]
        edges = np.hstack([ends[0], distinct[:-1] + half_gaps, ends[1]]).clip(*support)
        tied = np.flatnonzero(is_tied)
        return cls(distinct[tied], edges[tied], edges[tied + 1])

    def jitter(self, column: Floats, rng: np.random.Generator) -> None:
        if len(self.values):
            which = np.searchsorted(self.values[:-1], column)
            rows = np.flatnonzero(self.values[which] == column)
            left, right = self.left[which[rows]], self.right[which[rows]]
            column[rows] = rng.uniform(left, right).clip(left, right)

    def gather(self, column: Floats) -> Floats:
        """Undoes `jitter`."""
        if len(self.values) == 0:
            return column
        which = count_below(self.right[:-1], column)
        is_inside = (self.left[which] <= column) & (column <= self.right[which])
        return np.where(is_inside, self.values[which], column)


@dataclass(frozen=True)
class ResidualJitter:
    """Parts the training residuals that the start has rounded to one float, or nearly so.

    Trees would stretch that point without end, and claim a density that no interval has. This
    measure is no part of a fit.
    """

    variables: list[int]

    def forward(self, batch: Batch) -> None:
        for j in self.variables:
            noise = generator_of(batch.points, j).random(batch.points.shape[1])
            batch.points[j] *= 1 - RESOLUTION * noise

    def inverse(self, points: Floats) -> None:
        """Leaves the points, since noise cannot be undone."""


def generator_of(points: Floats, variable: int) -> np.random.Generator:
    """Seeds jitter from the values, so that it differs between samples but not between fits."""
    return np.random.default_rng([variable, zlib.crc32(points[variable].tobytes())])
