"""The variables that come earlier in the chain, in the forms that a link reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._common.types import Bins, Floats, Interval, Mask, Places
from .._common.variable import HUGE
from .._kernels.search import count_below
from .._smooth import tails
from .._smooth.margin import asinh
from .margins import LevelMargin, NumberMargin, Position

MOST_BINS = 256  # a bin is one byte
# Features are flat beyond these, so that an outlier cannot throw later variables far off.
SCORE_LIMIT, RANGES_BEYOND = 5.0, 3.0
# The scales on which a sum, or a product, of earlier numbers is linear.
PLAIN, LOGGED = 0, 1
GAP_KEY = 10 * HUGE  # stands for a gap in a look-up
ALL = slice(None)


def scores_of(residuals: Floats) -> Floats:
    return tails.quantile(residuals).clip(-SCORE_LIMIT, SCORE_LIMIT)


@dataclass(frozen=True, eq=False)
class FactorFeature:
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
        return float(self.position_of(np.array([np.argmax(self.margin.shares)], float)).middle[0])

    def locate(self, residuals: Floats) -> Position:
        edges = self.margin.edges
        levels = count_below(edges[1:-1], residuals)
        return Position(levels.astype(float), edges[levels], edges[levels + 1])

    def position_of(self, values: Floats) -> Position:
        edges = self.margin.edges
        levels = values.clip(0, len(edges) - 2).astype(np.intp)
        return Position(values, edges[levels], edges[levels + 1])

    def bins(self, position: Position) -> Bins:
        return self._bin_of_level[position.values.astype(np.intp)]

    @cached_property
    def _bin_of_level(self) -> Bins:
        """Maps levels to bins. If they are too many, neighbours or the rarest levels share."""
        if self.is_ordered:
            levels = np.arange(self.n_levels)
            return (levels * MOST_BINS // max(self.n_levels, MOST_BINS)).astype(np.uint8)
        ranks = np.argsort(np.argsort(np.negative(self.margin.shares), kind="stable"))
        return np.minimum(ranks, MOST_BINS - 1).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class NumberFeature:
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

    def locate(self, residuals: Floats) -> Position:
        return self.margin.locate(residuals)

    def position_of(self, values: Floats) -> Position:
        return self.margin.position_of(values)

    def bins(self, position: Position) -> Bins:
        return binned(position.middle, self.cuts)

    def scaled(self, values: Floats) -> tuple[Floats, Floats]:
        """Returns the values on the PLAIN and on the LOGGED scale."""
        least, size = self.span[0], self.span[1] - self.span[0]
        values = values.clip(least - RANGES_BEYOND * size, self.span[1] + RANGES_BEYOND * size)
        return (values - least) / size, asinh(values, 0, self.width)

    def unscaled(self, values: Floats, scale: int) -> Floats:
        with np.errstate(over="ignore"):
            if scale == PLAIN:
                return (self.span[0] + values * (self.span[1] - self.span[0])).clip(-HUGE, HUGE)
            return (self.width * np.sinh(values)).clip(-HUGE, HUGE)


Feature: TypeAlias = FactorFeature | NumberFeature


def binned(values: Floats, cuts: Floats) -> Bins:
    return count_below(cuts, values).astype(np.uint8)


def places_among(keys: Floats, values: Floats) -> Places:
    """Finds values among ascending keys. One that is no key gets the place after the last."""
    places = count_below(keys[:-1], values)
    places[keys[places] != values] = len(keys)
    return places


class Parents:
    """Holds variables by rows. Nothing varies within a cell, so a cell's probability is exact.

    A factor of two levels has its first until it is noted.
    """

    def __init__(
        self, features: Sequence[Feature], n_rows: int, indicators: Mapping[int, int] | None = None
    ) -> None:
        """`indicators` has the number of the missingness indicator of each variable with one."""
        self.features, self.n_rows, self._indicators = features, n_rows, indicators or {}
        shape = len(features), n_rows
        self.values, self.scores = np.zeros((2, *shape))
        self.scaled = np.zeros((2, *shape))
        self.bins, self.is_gap = np.zeros(shape, np.uint8), np.zeros(shape, bool)

    def note(
        self,
        variable: int,
        position: Position,
        is_gap: Mask | bool = False,
        rows: Places | slice = ALL,
    ) -> None:
        """Records a variable for later links to read. At a gap, `position` is a guess."""
        feature, cells = self.features[variable], (variable, rows)
        self.values[cells], self.bins[cells] = position.values, feature.bins(position)
        self.is_gap[cells] = is_gap
        if isinstance(feature, NumberFeature):
            self.scores[cells] = scores_of(position.middle)
            self.scaled[:, variable, rows] = feature.scaled(position.values)
        elif feature.margin.is_ordinal:
            self.scores[cells] = scores_of(position.middle)
            self.scaled[:, variable, rows] = position.values / (feature.n_levels - 1)
        elif feature.is_ordered:
            self.scores[cells] = self.scaled[:, variable, rows] = position.values

    def note_indicator(self, variable: int, is_gap: Mask) -> None:
        if (k := self._indicators.get(variable)) is not None:
            self.note(k, self.features[k].position_of(is_gap.astype(float)))

    def indicated_gaps(self, variable: int) -> Mask:
        k = self._indicators.get(variable)
        return np.zeros(self.n_rows, bool) if k is None else self.values[k] > 0

    def levels(self, variable: int) -> Places:
        """Returns a factor's levels, or a number's groups or else its bins."""
        feature = self.features[variable]
        if isinstance(feature, FactorFeature):
            return self.values[variable].astype(np.intp)
        if len(feature.groups):
            return places_among(feature.groups, self.keys(variable))
        return self.bins[variable].astype(np.intp)

    def total(self, effects: Mapping[int, Floats]) -> Floats:
        """Adds up the effects of each row's levels."""
        return sum((each[self.levels(j)] for j, each in effects.items()), np.zeros(self.n_rows))

    def keys(self, variable: int) -> Floats:
        return np.where(self.is_gap[variable], GAP_KEY, self.values[variable])

    def subset(self, variables: list[int], rows: Places, more: Sequence[Feature] = ()) -> "Parents":
        """Returns some rows, in which these variables alone are noted, with room for `more`."""
        result = Parents((*self.features, *more), len(rows))
        for name in ("values", "scores", "scaled", "bins", "is_gap"):
            source, target = getattr(self, name), getattr(result, name)
            target[..., variables, :] = source[..., np.array(variables, np.intp)[:, None], rows]
        return result
