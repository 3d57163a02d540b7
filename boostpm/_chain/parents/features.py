"""The variables that come earlier in the chain, in the forms that a link reads."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._common.compiled import Compiled
from ..._common.empirical import ordinal_ranks
from ..._common.types import Bins, Floats, Interval, Mask, Places
from ..._kernels.chain import parents as kernels
from ..._kernels.common.search import count_below
from ..._smooth import tails
from ...control import MAX_BINS
from ..margins.whole import LevelMargin, NumberMargin, Position

GAP_KEY, SCORE_LIMIT = kernels.GAP_KEY, kernels.SCORE_LIMIT
# On the first scale a sum of earlier numbers is linear, and on the second a product.
PLAIN, LOGGED, VALUE, SCORE, SQUARED_SCORE = kernels.FORMS


def scores_of(residuals: Floats) -> Floats:
    return tails.quantile(residuals).clip(-SCORE_LIMIT, SCORE_LIMIT)


@dataclass(frozen=True, eq=False)
class FactorFeature(Compiled[kernels.FactorFeature]):
    margin: LevelMargin

    @property
    def n_levels(self) -> int:
        return len(self.margin.shares)

    @property
    def is_ordered(self) -> bool:
        """Tells whether it has a score, as any factor of two levels does."""
        return self.margin.is_ordinal or self.n_levels == 2

    @property
    def typical(self) -> float:
        """Returns the residual of the commonest level."""
        commonest = np.argmax(self.margin.shares)
        return float(self.margin.edges[commonest : commonest + 2].mean())

    def compile(self) -> kernels.FactorFeature:
        """Where levels outnumber the bins, neighbours or the rarest levels share."""
        edges, levels = self.margin.edges, np.arange(self.n_levels)
        scores = scaled = levels.astype(float) * self.is_ordered
        if self.margin.is_ordinal:
            scores, scaled = scores_of((edges[:-1] + edges[1:]) / 2), levels / max(levels[-1], 1)
        bins = levels * MAX_BINS // max(self.n_levels, MAX_BINS)
        if not self.is_ordered:
            bins = np.minimum(ordinal_ranks(np.negative(self.margin.shares)), MAX_BINS - 1)
        return kernels.FactorFeature(self.margin.kernel, self.typical, scores, scaled, bins)


@dataclass(frozen=True, eq=False)
class NumberFeature(Compiled[kernels.NumberFeature]):
    margin: NumberMargin
    cuts: Floats  # between its bins, as residuals
    span: Interval
    width: float  # beyond which its asinh acts as a log
    groups: Floats = field(default_factory=lambda: np.empty(0))  # its values, if they name groups
    is_ordered = True
    typical = 0.5

    @property
    def n_levels(self) -> int:
        return (len(self.groups) or len(self.cuts)) + 1

    def compile(self) -> kernels.NumberFeature:
        forms = self.cuts, self.span, self.width, self.groups
        return kernels.NumberFeature(self.margin.kernel, self.typical, *forms)


Feature: TypeAlias = FactorFeature | NumberFeature


def names_groups(feature: Feature) -> bool:
    """Tells whether its values are levels, with one more for any value that is new."""
    return isinstance(feature, NumberFeature) and len(feature.groups) > 0


def binned(values: Floats, cuts: Floats) -> Bins:
    return count_below(cuts, values).astype(np.uint8)


class Parents:
    """Holds variables by rows. Nothing varies within a cell, so a cell's probability is exact.

    A factor of two levels has its first until it is stored.
    """

    def __init__(self, features: Sequence[Feature], table: kernels.ParentTable) -> None:
        self.features, self.table, self.n_rows = features, table, table.bins.shape[1]
        self.values, self.bins, self.is_gap = table.forms[VALUE], table.bins, table.is_gap
        self.indicators: dict[int, int] = {}  # the missingness indicator of each variable with one

    @classmethod
    def empty(cls, features: Sequence[Feature], n_rows: int) -> Self:
        return cls(features, kernels.ParentTable(len(features), n_rows))

    @classmethod
    def of_one(cls, feature: Feature, position: Position) -> Self:
        result = cls.empty([feature], len(position.values))
        result.store(0, position)
        return result

    def store(self, variable: int, position: Position, is_gap: Mask | bool = False) -> None:
        """Records a variable for later links to read. At a gap, `position` is a guess."""
        self.table.write(variable, self.features[variable].kernel, position, is_gap)

    def store_rows(self, variable: int, position: Position, rows: Places) -> None:
        some = Parents.of_one(self.features[variable], position)
        for source, target in zip(some._arrays, self._arrays, strict=True):
            target[variable, rows] = source[0]

    def keys(self, variable: int) -> Floats:
        return np.where(self.is_gap[variable], GAP_KEY, self.values[variable])

    def between(self, first: int, end: int | None = None) -> "Parents":
        """Returns a view of some rows."""
        return Parents(self.features, self.table.between(first, end))

    def subset(
        self, variables: list[int], rows: Places | slice, more: Sequence[Feature] = ()
    ) -> "Parents":
        """Returns some rows, in which these variables alone are stored, with room for `more`."""
        result = Parents.empty((*self.features, *more), len(self.bins[0, rows]))
        for source, target in zip(self._arrays, result._arrays, strict=True):
            for j in variables:
                target[j] = source[j][rows]
        return result

    @property
    def _arrays(self) -> list[NDArray[Any]]:
        return [*self.table.forms, self.table.levels, self.bins, self.is_gap]
