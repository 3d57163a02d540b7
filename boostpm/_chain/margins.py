"""The margins of the chain's variables: those of factors, and of numbers that may have cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from .._common.types import Floats, Interval
from .._common.variable import Cells
from .._kernels.piecewise import PiecewiseCdf
from .._kernels.search import count_below
from .._kernels.tree import PartitionTree
from .._smooth.margin import PlainMargin
from .._trees.measures import compose
from .._trees.start import Margin, UniformMargin
from .warp import WarpedMargin

# A smaller difference of two CDFs is mostly rounding, and the density times the width serves.
LEAST_MASS = 1e-10


@dataclass(frozen=True)
class LevelMargin:
    """Describes a factor. Level k lies within 1/2 of k, and has an interval of its share."""

    shares: tuple[float, ...]
    is_ordinal: bool = False

    def forward(self, values: Floats) -> Floats:
        knots, cdf = self._knots
        inside = (knots[0] <= values) & (values <= knots[-1])
        levels = np.rint(values.clip(0, len(self.shares) - 1)).astype(np.intp)
        values[:] = np.interp(values, knots, cdf)
        return np.where(inside, np.log(self.shares)[levels], -np.inf)

    def inverse(self, values: Floats) -> None:
        values[:] = np.interp(values, *self._knots[::-1])

    @cached_property
    def edges(self) -> Floats:
        return edges_of(self.shares)

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        return np.arange(-0.5, len(self.shares), dtype=np.float64), self.edges


def edges_of(shares: Sequence[float] | Floats) -> Floats:
    running = np.append(0.0, np.cumsum(shares))
    return running / running[-1]


class Position(NamedTuple):
    """Holds the middle of each row's cell in one variable, and the CDF at the cell's ends."""

    values: Floats
    lower: Floats
    upper: Floats

    @property
    def middle(self) -> Floats:
        return (self.lower + self.upper) / 2


@dataclass(frozen=True, eq=False)
class NumberMargin:
    """Describes a number by a start and its trees, with extra masses in the listed cells.

    The density is flat in each cell.
    """

    cells: Cells
    start: PlainMargin | WarpedMargin
    trees: Sequence[PartitionTree]
    masses: Floats

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return NumberMargin, (self.cells, self.start, self.trees, self.masses)

    def forward(self, values: Floats) -> Floats:
        low, high = self.support
        inside = (low <= values) & (values <= high) & np.isfinite(values)
        left, right = self.cells.around(values.clip(low, high))
        first, last = left.clip(low, high), right.clip(low, high)
        lower, upper = self._ends(first, last)
        # A bound cuts a cell short. A value on it still gets the probability over the whole width.
        widths = np.where((values == low) | (values == high), right - left, last - first)
        is_narrow = upper - lower < LEAST_MASS
        with np.errstate(divide="ignore", invalid="ignore"):
            log_density = np.log(upper - lower) - np.log(widths)
        log_density[is_narrow] = self._smooth((first[is_narrow] + last[is_narrow]) / 2)[1]
        values[:] = lower + share_of(values, first, last) * (upper - lower)
        return np.where(inside, log_density, -np.inf)

    def inverse(self, values: Floats) -> None:
        first, last = np.clip(self._cell_at(values), *self.support)
        share = share_of(values, *self._ends(first, last))
        values[:] = (first + share * (last - first)).clip(first, last)

    def locate(self, residuals: Floats) -> Position:
        left, right = self._cell_at(residuals)
        lower, upper, has_cell = residuals.copy(), residuals.copy(), right > left
        lower[has_cell], upper[has_cell] = self._ends(left[has_cell], right[has_cell])
        return Position((left + right) / 2, lower, upper)

    def position_of(self, values: Floats) -> Position:
        left, right = self.cells.around(values)
        return Position((left + right) / 2, *self._ends(left, right))

    def cdf(self, values: Floats) -> Floats:
        """Returns the CDF, which is exact at the ends of cells and outside them."""
        result = self._smooth(values)[0]
        if len(self.masses):
            result += np.interp(values, *self._masses_cdf)
        return result.clip(0, 1)

    def edges(self, most: int) -> Floats:
        """Returns where the density jumps: at listed cells, and on a grid of at most `most`."""
        cells, grid = self.cells, np.empty(0)
        if cells.step:
            first, last = self.locate(np.array([1e-7, 1 - 1e-7])).values
            if (last - first) / cells.step < most:
                grid = np.arange(first - cells.step / 2, last + cells.step, cells.step)
        return np.unique(np.hstack([cells.left, cells.right, grid]).clip(*self.support))

    @property
    def support(self) -> Interval:
        return self.start.low, self.start.high

    @cached_property
    def listed(self) -> Floats:
        """Returns the left and the right ends of the listed cells."""
        return np.clip([self.cells.left, self.cells.right], *self.support)

    def _ends(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """Returns the CDF at both ends of cells. That of the listed cells is looked up."""
        if len(self.masses) == 0:
            return self._work_out_ends(left, right)
        nearest = count_below(self.listed[0, :-1], left)
        lower, upper = (known.take(nearest) for known in self._listed_ends)
        new = np.flatnonzero((self.listed[0, nearest] != left) | (self.listed[1, nearest] != right))
        lower[new], upper[new] = self._work_out_ends(left[new], right[new])
        return lower, upper

    def _work_out_ends(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        lower, has_cell = self.cdf(left), right > left
        upper = lower.copy()
        upper[has_cell] = np.maximum(self.cdf(right[has_cell]), lower[has_cell])
        return lower, upper

    def _smooth(self, values: Floats) -> tuple[Floats, Floats]:
        """Returns the CDF and the log density without the masses."""
        residuals, by_trees = np.array(values), np.empty(len(values))
        log_density = self.start.forward(residuals)
        self._trees_cdf.forward(residuals, by_trees)
        return self._free * residuals, log_density + by_trees + np.log(self._free)

    def _cell_at(self, residuals: Floats) -> tuple[Floats, Floats]:
        listed = self._listed_positions
        nearest = count_below(listed.upper[:-1], residuals)
        values, is_free = listed.values[nearest], residuals < listed.lower[nearest]
        free = ((residuals - self._running[nearest])[is_free] / self._free).clip(0, 1)
        self._trees_cdf.inverse(free)
        self.start.inverse(free)
        values[is_free] = free
        return self.cells.around(values)

    @cached_property
    def _free(self) -> float:
        return float(1 - self.masses.sum())

    @cached_property
    def _trees_cdf(self) -> PiecewiseCdf:
        return compose(self.trees)

    @cached_property
    def _running(self) -> Floats:
        return np.append(0, np.cumsum(self.masses))

    @cached_property
    def _masses_cdf(self) -> tuple[Floats, Floats]:
        return self.listed.T.ravel(), self._running.repeat(2)[1:-1]

    @cached_property
    def _listed_ends(self) -> tuple[Floats, Floats]:
        return self._work_out_ends(*self.listed)

    @cached_property
    def _listed_positions(self) -> Position:
        """Returns the positions of the listed cells, and a last one that no residual reaches."""
        left, right = self.listed
        lower, upper = np.array(self._listed_ends)
        # A cell on a bound holds the residual there, whatever the rounding.
        lower[left == self.support[0]], upper[right == self.support[1]] = 0, 1
        return Position(*(np.append(ends, np.inf) for ends in ((left + right) / 2, lower, upper)))


WholeMargin: TypeAlias = LevelMargin | NumberMargin

# For a variable that the paper's trees will move, which enters the chain as its residual.
RESIDUAL_MARGIN = NumberMargin(Cells(), UniformMargin(0, 1), (), np.empty(0))


def share_of(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """Returns how far along its interval each value lies, or 0 where that is a point."""
    return (values.clip(lower, upper) - lower) / np.where(upper > lower, upper - lower, 1)


def forward_around_gaps(margin: Margin, values: Floats) -> Floats:
    """Applies the CDF in place and returns the log density, which is 0 at a NaN that stays one."""
    values[is_gap := np.isnan(values)] = 0
    log_density = margin.forward(values)
    values[is_gap], log_density[is_gap] = np.nan, 0
    return log_density
