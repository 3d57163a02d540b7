"""The training rows, wherever they come from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .caching import cached_property
from .clusters import intraclass, numbered, thinned, typical_size
from .empirical import mid_ranks, ordinal_ranks
from .measure import Measure, subtract
from .moments import effective_rows
from .types import Floats, Mask, Places
from .validation import N_FOLDS, Folds


class RowSource(Protocol):
    """Supplies the training rows."""

    @property
    def is_whole(self) -> bool:
        """Tells whether a draw has every row. If not, each is a fresh sample of the same size."""

    def draw(self, measures: Sequence[Measure]) -> "RowsInMemory":
        """Returns rows whose points are new residuals after `measures`."""


class TrainingRows(RowSource, Protocol):
    """Has NaN at each gap, and after the variables a missingness indicator for each such column."""

    def observed(self, n_variables: int) -> RowSource:
        """Returns the rows that have some value, without the indicators."""


@dataclass(frozen=True, eq=False)
class RowsInMemory:
    points: Floats
    weights: Floats | None
    clusters: Places | None = None  # as `numbered` gives them
    is_whole = True

    def draw(self, measures: Sequence[Measure]) -> "RowsInMemory":
        residuals = self.points.copy()
        subtract(measures, residuals)
        return replace(self, points=residuals)

    def subset(self, rows: Places) -> "RowsInMemory":
        weights = None if self.weights is None else self.weights[rows]
        clusters = None if self.clusters is None else numbered(self.clusters[rows])
        return RowsInMemory(self.points.take(rows, axis=1), weights, clusters)

    def at_most(self, most: int, rng: np.random.Generator) -> "RowsInMemory":
        """Returns the rows, or a random sample of `most` of them."""
        n_rows = self.points.shape[1]
        return self if n_rows <= most else self.subset(np.sort(rng.choice(n_rows, most, False)))

    def on(self, variables: list[int]) -> "RowsInMemory":
        return RowsInMemory(self.points[variables], self.weights, self.clusters)

    def sorted(self) -> "RowsInMemory":
        """Sorts the rows of one variable."""
        if self.weights is None and self.clusters is None:  # which is several times as quick
            return RowsInMemory(np.sort(self.points), None)
        return self.subset(self.points[0].argsort())

    def observed(self, n_variables: int) -> "RowsInMemory":
        values = replace(self, points=self.points[:n_variables])
        return values.subset(np.flatnonzero(~np.isnan(values.points).all(axis=0)))

    def folds(self, n_folds: float = N_FOLDS, seed: int = 0) -> Folds:
        return Folds.of(self.points.shape[1], n_folds, seed, self.clusters)

    @property
    def shares(self) -> Floats:
        """Returns the weights, made to add up to 1."""
        if self.weights is None:
            return np.full(n_rows := self.points.shape[1], 1 / max(n_rows, 1))
        return self.weights / self.weights.sum()

    @cached_property
    def design_effects(self) -> Floats:
        """Tells how many rows say as much as one independent row, of each variable's shape.

        Shapes and dependence rest on products of two normal scores, whose intraclass correlations
        multiply.
        """
        if self.clusters is None:
            return np.ones(len(self.points))
        ranks = np.array([mid_ranks(values) for values in self.points])
        correlations = intraclass(ranks, self.shares, self.clusters) ** 2
        return 1 + (typical_size(self.shares, self.clusters) - 1) * correlations

    @property
    def design_effect(self) -> float:
        return 1 if self.clusters is None else float(self.design_effects.mean())

    def independent(self, rng: np.random.Generator) -> "RowsInMemory":
        """Returns as many of the rows as are about independent."""
        if self.clusters is None:
            return self
        return self.subset(thinned(self.clusters, self.design_effect, rng))

    @property
    def n_effective(self) -> float:
        """Returns the number of independent rows of equal weight that would say as much."""
        n_rows = self.points.shape[1] if self.weights is None else effective_rows(self.shares)
        return n_rows / self.design_effect


@dataclass(frozen=True)
class Transformed:
    """Supplies the samples of another source, as the measures `before` leave them."""

    source: RowSource
    before: tuple[Measure, ...]
    is_whole = False

    def draw(self, measures: Sequence[Measure]) -> "RowsInMemory":
        return self.source.draw([*self.before, *measures])


def are_complete(points: Floats, n_variables: int) -> Mask:
    return np.isnan(points[:n_variables]).sum(axis=0) == 0


def are_fullest(is_gap: Mask, fewest: int) -> Mask:
    """Picks the complete rows, and then those with fewest gaps until there are `fewest`."""
    n_gaps = is_gap.sum(axis=0)
    tie_breaks = np.random.default_rng(0).random(len(n_gaps))
    return (n_gaps == 0) | (ordinal_ranks(n_gaps + tie_breaks) < fewest)
