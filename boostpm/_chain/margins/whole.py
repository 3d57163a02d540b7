"""The margins of the chain's variables: those of factors, and of numbers that may have cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..._common.caching import cached_property
from ..._common.types import Floats, Interval, Places
from ..._common.variable import Cells
from ..._kernels.common import margins as kernels
from ..._kernels.common.tree import PartitionTree
from ..._smooth.margin import PlainMargin
from ..._trees.measures import cdf_of
from ..._trees.start import CompiledMargin, Margin, UniformMargin
from .warp import WarpedMargin

Kernel_co = TypeVar("Kernel_co", bound=kernels.WholeMargin, covariant=True)


class Position(NamedTuple):
    """Holds the middle of each row's cell in one variable, and the CDF at the cell's ends."""

    values: Floats
    lower: Floats
    upper: Floats

    @property
    def middle(self) -> Floats:
        return (self.lower + self.upper) / 2

    def of_rows(self, rows: Places | slice) -> "Position":
        return Position(self.values[rows], self.lower[rows], self.upper[rows])


class LocatingMargin(CompiledMargin[Kernel_co]):
    def locate(self, residuals: Floats) -> Position:
        return Position(*self.kernel.locate(residuals))

    def position_of(self, values: Floats) -> Position:
        return Position(*self.kernel.position_of(values))


@dataclass(frozen=True)
class LevelMargin(LocatingMargin[kernels.LevelMargin]):
    """Describes a factor. Level k lies within 1/2 of k, and has an interval of its share."""

    shares: tuple[float, ...]
    is_ordinal: bool = False

    def compile(self) -> kernels.LevelMargin:
        return kernels.LevelMargin(self.shares, self.edges)

    @cached_property
    def edges(self) -> Floats:
        return edges_of(self.shares)


def edges_of(shares: Sequence[float] | Floats) -> Floats:
    running = np.append(0.0, np.cumsum(shares))
    return running / running[-1]


@dataclass(frozen=True, eq=False)
class NumberMargin(LocatingMargin[kernels.NumberMargin]):
    """Describes a number by a start and its trees, with extra masses in the listed cells.

    The density is flat in each cell.
    """

    cells: Cells
    start: PlainMargin | WarpedMargin
    trees: Sequence[PartitionTree]
    masses: Floats

    def compile(self) -> kernels.NumberMargin:
        parts = self.cells.kernel, self.start.kernel, cdf_of(self.trees)
        return kernels.NumberMargin(*parts, self.listed, self.masses)

    def cdf(self, values: Floats) -> Floats:
        """Returns the CDF, which is exact at the ends of cells and outside them."""
        return self.kernel.cdf(values)

    def grid(self, most: int) -> Floats:
        """Returns the values of its grid that have any mass, or none if they are over `most`."""
        step, (first, last) = self.cells.step, self.locate(np.array([1e-7, 1 - 1e-7])).values
        return (
            np.arange(first, last + step / 2, step) if last - first < most * step else np.empty(0)
        )

    @property
    def support(self) -> Interval:
        return self.start.low, self.start.high

    @cached_property
    def listed(self) -> Floats:
        """Returns the left and the right ends of the listed cells."""
        return np.array([self.cells.left, self.cells.right]).clip(*self.support)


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
