"""The training rows, wherever they come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .empirical import ordinal_ranks
from .measure import Measure, subtract
from .types import Floats, Mask


class RowSource(Protocol):
    """Supplies the training rows."""

    @property
    def is_whole(self) -> bool:
        """Tells whether a draw has every row. If not, each is a fresh sample of the same size."""

    def draw(self, measures: Sequence[Measure]) -> tuple[Floats, Floats | None]:
        """Returns new residuals after `measures`, variables by rows, and the rows' weights."""


class TrainingRows(RowSource, Protocol):
    """Has NaN at each gap, and after the variables a missingness indicator for each such column."""

    def observed(self, n_variables: int) -> RowSource:
        """Returns the rows that have some value, without the indicators."""


@dataclass(frozen=True, eq=False)
class RowsInMemory:
    points: Floats
    weights: Floats | None
    is_whole = True

    def draw(self, measures: Sequence[Measure]) -> tuple[Floats, Floats | None]:
        residuals = self.points.copy()
        subtract(measures, residuals)
        return residuals, self.weights

    def subset(self, rows: NDArray[np.intp]) -> "RowsInMemory":
        weights = None if self.weights is None else self.weights[rows]
        return RowsInMemory(self.points.take(rows, axis=1), weights)

    def at_most(self, most: int, rng: np.random.Generator) -> "RowsInMemory":
        """Returns the rows, or a random sample of `most` of them."""
        n_rows = self.points.shape[1]
        return self if n_rows <= most else self.subset(np.sort(rng.choice(n_rows, most, False)))

    def on(self, variables: list[int]) -> "RowsInMemory":
        return RowsInMemory(self.points[variables], self.weights)

    def observed(self, n_variables: int) -> "RowsInMemory":
        values = RowsInMemory(self.points[:n_variables], self.weights)
        return values.subset(np.flatnonzero(~np.isnan(values.points).all(axis=0)))

    @property
    def shares(self) -> Floats:
        """Returns the weights, made to add up to 1."""
        weights = np.ones(self.points.shape[1]) if self.weights is None else self.weights
        return weights / weights.sum()


@dataclass(frozen=True)
class Transformed:
    """Supplies the samples of another source, as the measures `before` leave them."""

    source: RowSource
    before: tuple[Measure, ...]
    is_whole = False

    def draw(self, measures: Sequence[Measure]) -> tuple[Floats, Floats | None]:
        return self.source.draw([*self.before, *measures])


def are_complete(points: Floats, n_variables: int) -> Mask:
    return np.isnan(points[:n_variables]).sum(axis=0) == 0


def are_fullest(is_gap: Mask, fewest: int) -> Mask:
    """Picks the complete rows, and then those with fewest gaps until there are `fewest`."""
    n_gaps = is_gap.sum(axis=0)
    tie_breaks = np.random.default_rng(0).random(len(n_gaps))
    return (n_gaps == 0) | (ordinal_ranks(n_gaps + tie_breaks) < fewest)
