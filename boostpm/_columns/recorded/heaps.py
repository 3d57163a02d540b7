"""Which values a column repeats far more often than the values around them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from ..._common.caching import cached_property
from ..._common.empirical import median
from ..._common.types import Floats, Mask, Places
from ..._common.variable import FEW_VALUES
from ..._kernels.common.distinct import distinct_counts
from ...control import Control
from .find_grid import POWERS_OF_TEN, find_grid, merged
from .grid import Grid

# A column with few values, and at most this share of rows seen once, is taken to have no others.
MOST_SINGLES = 0.25
# Values so many steps apart may have a coarser grid of their own, as seconds in minutes do.
SPARSE = 4
# A grid with so few values, each seen often, may well hold codes.
CODES, ROWS_PER_CODE = 32, 3
# A value is set against so many on either side, and must stand out of them by so much.
NEIGHBOURS, TIMES_THEIR_ROWS, CHANCE = 8, 1.5, 1e-3
MOST_HEAPS = 4096  # bounds the size of a margin
# The paper's trees would blur heaps: one with this share of the rows, or all with this.
NOTABLE_HEAP, NOTABLE_HEAPS, NOTABLE_CHANCE = 0.01, 0.1, 1e-5
# Of a coarse column.
MOST_VALUES, ROWS_PER_VALUE = 1000, 4


def finds_heaps(control: Control) -> bool:
    return control.as_recorded and control.jitter


@dataclass(frozen=True, eq=False)
class Tally:
    values: Floats  # distinct and ascending
    counts: Places
    grid: Grid | None
    is_counted: bool = False  # whether every step is a cell by its nature, as with counts and days
    is_dated: bool = False  # whether the values are seconds since 1970

    @classmethod
    def of(cls, values: Floats, precision: float, units: Sequence[int] = POWERS_OF_TEN) -> Self:
        """Leaves out the strays of a grid, and merges values that differ by float noise."""
        distinct, counts = distinct_counts(values)
        grid, is_on = find_grid(distinct, counts, precision, units)
        if grid is None:
            return cls(distinct, counts, None)
        tally = cls(*merged(distinct[is_on], counts[is_on], grid), grid)
        # A column that varies by noise alone must still vary.
        return cls(distinct, counts, None) if len(tally.values) == 1 < len(distinct) else tally

    @cached_property
    def n_rows(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def is_stepped(self) -> bool:
        """Tells whether each step of the grid is to be a cell, whatever the column's unit."""
        if self.grid is None or self.is_counted or self.has_few:
            return self.grid is not None
        return bool(median(np.rint(np.diff(self.values) / self.grid.step)) < SPARSE)

    @cached_property
    def has_few(self) -> bool:
        n_singles = (self.counts == 1).sum()
        return bool(len(self.values) <= FEW_VALUES and n_singles <= MOST_SINGLES * self.n_rows)

    @cached_property
    def is_heap(self) -> Mask:
        if self.has_few:
            return np.ones(len(self.values), bool)
        is_heap = self._chances < CHANCE
        if is_heap.sum() > MOST_HEAPS:
            is_heap &= self.counts > np.sort(self.counts[is_heap])[-MOST_HEAPS - 1]
        return is_heap

    @property
    def is_coarse(self) -> bool:
        return len(self.values) <= min(self.n_rows / ROWS_PER_VALUE, MOST_VALUES)

    @property
    def needs_cells(self) -> bool:
        """Tells whether treating the column as continuous would give wrong answers or draws."""
        # The top of a hill of rounded values stands out too, but gently.
        beside = np.concatenate([self.counts[:2][-1:], self.counts, self.counts[-2:][:1]])
        is_sharp = self.counts > TIMES_THEIR_ROWS * (beside[:-2] + beside[2:]) / 2
        shares = is_sharp * self.counts / self.n_rows
        return bool(
            self.has_few
            or self._has_codes
            or shares[self._chances < NOTABLE_CHANCE].max(initial=0) >= NOTABLE_HEAP
            or shares[self.is_heap].sum() >= NOTABLE_HEAPS
        )

    @property
    def _has_codes(self) -> bool:
        """Codes are numbered from 0 or 1, or else lie apart, unlike a rounded measurement."""
        if self.grid is None or len(self.values) > min(CODES, self.n_rows / ROWS_PER_CODE):
            return False
        return not self.is_stepped or np.rint(self.values[0] / self.grid.step) in (0, 1)

    @cached_property
    def _chances(self) -> Floats:
        """Returns the binomial chance that a value gets so many of the rows around it.

        On a stepped grid it is set against all the cells nearby, and else against the values that
        occur.
        """
        tied, last = np.flatnonzero(self.counts > 1), len(self.values) - 1
        first, final = (tied - NEIGHBOURS).clip(0, last), (tied + NEIGHBOURS).clip(0, last)
        running, repeats = np.append(0, np.cumsum(self.counts)), self.counts[tied] - 1
        others = running[final + 1] - running[first] - self.counts[tied]
        if self.grid and self.is_stepped:
            places = (self.values[final] - self.values[first]) / self.grid.step
        else:
            places, others = (final - first).astype(float), others - (final - first)
        chances = np.ones(len(self.values))
        stands_out = repeats * places > TIMES_THEIR_ROWS * others
        if stands_out.any():  # SciPy takes long to import
            tails = scipy.special.bdtrc(repeats - 1, repeats + others, 1 / (places + 1))
            chances[tied] = np.where(stands_out, tails, 1)
        return chances
