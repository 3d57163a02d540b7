"""Tests whether the other columns depend on one in a way that is not smooth along it.

Both tests are analyses of variance on ranks. F is a mean square between classes over that within
them, and on a and b degrees of freedom has about the mean 1 and the variance 2/a + 2/b. For groups,
the first comes from the differences of neighbouring means (von Neumann, 1941), so a trend cancels.
"""

import numpy as np

from ..._common.caching import cached_property
from ..._common.empirical import mid_ranks
from ..._common.moments import correlation, totals_by
from ..._common.types import Floats, Mask, Places
from ..._kernels.common.distinct import distinct_places
from ..recorded.grid import Grid

MOST_ROWS, MOST_COLUMNS = 10_000, 128  # which bound the time
# F must be so many of its standard deviations above 1, since many columns are tried.
LEAST_DEVIATIONS = 6
# A group has a few rows, and most rows have a group. Fewer values have their effects anyway.
LEAST_TIED, FEWEST_GROUPS = 0.9, 21
# Half will do where the group all but settles some column, by so great an F, as a code may.
LEAST_TIED_IF_SETTLED, SETTLED = 0.5, 20
LARGEST_GROUP = 0.2  # as a share of the rows; a commoner value is a heap
# Groups explain this share of some column's variance, as no smooth curve does between neighbours.
LEAST_EXPLAINED = 0.08
SKIPPED = 0.03  # of the largest jumps between neighbours, since a threshold makes one too
# A trend counts as flat within a block of whole cycles with so many phases, and a test needs the
# second number of those to spare.
CELLS_PER_BLOCK, FEWEST_CELLS = 12, 8


class RankAnova:
    """Holds a sample of the variables by rows, with NaN at the gaps."""

    def __init__(self, points: Floats, is_counted: Mask) -> None:
        """Only the repeats of a value that `is_counted` can show a group."""
        n_rows = points.shape[1]
        rows = np.random.default_rng(0).choice(n_rows, min(n_rows, MOST_ROWS), replace=False)
        self._points, self._is_counted = points[:, rows], is_counted[:, rows]

    def has_groups(self, variable: int, grid: Grid) -> bool:
        """Tells whether rows with one value are more alike than those with neighbouring values."""
        is_counted = self._is_counted[variable, ~np.isnan(self._points[variable])]
        values = grid.snap(self.values(variable)[is_counted])
        _, groups, sizes = distinct_places(values)
        is_grouped = (sizes > 1) & (sizes < LARGEST_GROUP * len(values))
        tied = sizes[is_grouped].sum() / max(len(values), 1)
        if len(sizes) < FEWEST_GROUPS or tied < LEAST_TIED_IF_SETTLED:
            return False
        means = means_by(groups, others := self._beside(variable)[:, is_counted])
        within = ((others - means[:, groups]) ** 2).sum(axis=1) / (len(values) - len(sizes))
        noise = 1 / sizes[:-1] + 1 / sizes[1:]
        jumps = np.sort(np.diff(means) ** 2 / noise, axis=1)
        between = jumps[:, : -max(int(SKIPPED * len(noise)), 2)].mean(axis=1)
        is_clear = between > within * (1 + LEAST_DEVIATIONS * np.sqrt(3 / len(sizes)))
        is_clear &= tied >= LEAST_TIED or between > SETTLED * within
        explained = (between - within) / (2 / noise).mean()
        return bool((is_clear & (explained > LEAST_EXPLAINED * others.var(axis=1))).any())

    def values(self, variable: int) -> Floats:
        return self._points[variable, ~np.isnan(self._points[variable])]

    def has_cycle(self, variable: int, numbers: Places, phases: Places) -> bool:
        """Tells whether the phases differ alike in all cycles. Each of `values` has one of each.

        The rows of one phase in one cycle count once, since they may share a cause of their own.
        """
        size = phases.max() + 1
        cells, which = np.unique(numbers * size + phases, return_inverse=True)
        cycle, phase = (np.unique(x, return_inverse=True)[1] for x in np.divmod(cells, size))
        blocks = cycle // -(-CELLS_PER_BLOCK * (cycle.max() + 1) // len(cells))
        n_between, n_within = phase.max(), len(cells) - blocks.max() - phase.max() - 2
        if n_between < 1 or n_within < n_between - 2 or n_within < FEWEST_CELLS:
            return False
        means, trend = means_by(which, self._beside(variable)), cells - cells.mean()
        means -= np.outer(means @ trend, trend) / (trend @ trend)
        means -= means_by(blocks, means)[:, blocks]
        fitted = means_by(phase, means)[:, phase]
        between = (fitted**2).sum(axis=1) / n_between
        within = ((means - fitted) ** 2).sum(axis=1) / n_within + 1e-12
        deviation = np.sqrt(2 / n_between + 2 / n_within)
        return bool((between > within * (1 + LEAST_DEVIATIONS * deviation)).any())

    def _beside(self, variable: int) -> Floats:
        """Returns the other variables' ranks and residuals, in the rows that have this one."""
        has_value = ~np.isnan(self._points[variable])
        is_other = np.tile(np.arange(len(self._ranks) // 2) != variable, 2)
        return self._ranks[is_other].compress(has_value, axis=1)

    @cached_property
    def _ranks(self) -> Floats:
        """Returns each variable's ranks, and then what the others leave of them."""
        ranks = np.zeros(self._points[:MOST_COLUMNS].shape)
        for line, values in zip(ranks, self._points, strict=False):
            has_value = ~np.isnan(values)
            line[has_value] = mid_ranks(values[has_value]) - 0.5
        n_rows = self._points.shape[1]
        matrix, spreads = correlation(ranks, np.full(n_rows, 1 / n_rows))
        ranks /= spreads[:, None]
        return np.vstack([ranks, np.linalg.solve(matrix + 0.01 * np.eye(len(ranks)), ranks)])


def means_by(groups: Places, columns: Floats) -> Floats:
    """Every group must have a row."""
    totals = np.reshape([totals_by(groups, each) for each in columns], (-1, groups.max() + 1))
    return totals / np.bincount(groups)
