"""The distribution of one variable in each of some rows, as draws of it would be recorded."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._chain.conditional import ConditionalChain
from .._chain.margins import Position, WholeMargin, share_of
from .._chain.parents import FactorFeature
from .._columns.kinds import Column
from .._common.types import Floats
from .._kernels.normal import normal_cdfs
from .simulated import whole_margins
from .work import Work

BISECTIONS = 60  # reach the precision of a float
MOST_VALUES = 1000  # that are listed
RECORDED_REACH, RAW_REACH = 8.2, 6.0  # of that list, in normal scores of the margin
# Moments are sums between these quantiles, of the row's own distribution and of the margin.
ROW_KNOTS, FIXED_KNOTS = normal_cdfs(np.linspace(-4, 4, 25)), normal_cdfs(np.linspace(-5, 5, 21))


@dataclass(frozen=True, eq=False)
class Scale:
    """Converts between a variable's values and their residuals under its margin."""

    column: Column
    margin: WholeMargin
    as_recorded: bool

    @classmethod
    def of(cls, work: Work, variable: int, as_recorded: bool) -> Self:
        (margin,) = whole_margins(work, [variable])
        return cls(work.columns.column_of(variable), margin, as_recorded)

    def values(self, residuals: Floats) -> Floats:
        points = residuals.flatten()
        self.margin.inverse(points)
        return self._recorded(points).reshape(residuals.shape)

    def residuals(self, values: Floats) -> Floats:
        """Returns the greatest residuals whose values are at most these."""
        low, high = np.zeros(len(values)), np.ones(len(values))
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            is_below = self.values(middle) <= values
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return low

    def possible_values(self) -> Floats | None:
        """Lists the values that can occur, or returns None if they are too many."""
        if levels := self.column.facts.levels:
            return np.arange(float(len(levels)))
        reach = RECORDED_REACH if self.as_recorded else RAW_REACH
        likely = self.values(normal_cdfs(np.linspace(-reach, reach, 4 * MOST_VALUES)))
        between = np.linspace(likely[0], likely[-1], 4 * MOST_VALUES)
        found = np.union1d(likely, self._recorded(between))
        return found if len(found) <= MOST_VALUES else None

    def _recorded(self, points: Floats) -> Floats:
        recording = self.column.recording if self.as_recorded else None
        return self.column.decode(recording.record(points) if recording else points)


class PredictiveDistribution:
    """Describes the one free variable of a chain. Rows run along the last axis of a result."""

    def __init__(self, chain: ConditionalChain, points: Floats) -> None:
        (self._link,), self._parents = chain.links.values(), chain.read_given(points)
        self._feature, self._n_rows = self._link.feature, points.shape[1]

    def cdf(self, residuals: Floats) -> Floats:
        """Returns the CDF at each of the residuals, in every row."""
        position = Position(*(part[:, None] for part in self._feature.margin.locate(residuals)))
        lower, upper = self._link.cdf_at_ends(position, self._parents)
        result = lower + share_of(residuals[:, None], position.lower, position.upper) * (
            upper - lower
        )
        return result.clip(0, 1)

    def quantiles(self, levels: Floats) -> Floats:
        """Returns the quantiles as residuals."""
        result = np.repeat(levels[:, None], self._n_rows, axis=1)
        self._link.inverse(result, self._parents)
        return result

    def moments(self, scale: Scale) -> Floats:
        """Returns the mean and the standard deviation."""
        row_knots = self.quantiles(ROW_KNOTS)
        knots = np.sort([*row_knots, *np.repeat(FIXED_KNOTS[:, None], self._n_rows, 1)], axis=0)
        position = Position(
            *(part.reshape(knots.shape) for part in self._feature.margin.locate(knots.ravel()))
        )
        lower, upper = self._link.cdf_at_ends(position, self._parents)
        # A knot's cell has its value, and what lies between two has its mean by Simpson's rule.
        values = scale.values(position.middle)
        halfway = scale.values((position.upper + np.roll(position.lower, -1, axis=0)) / 2)
        values = interleaved(values, (values + 4 * halfway + np.roll(values, -1, axis=0)) / 6)[:-1]
        cdf = np.maximum.accumulate(interleaved(lower, upper))
        cdf[0], cdf[-1] = 0, 1
        return moments_of(values, np.diff(cdf, axis=0))

    def tails(self, values: Floats) -> Floats:
        """Returns twice the smaller tail at each row's value, or the mass of levels no likelier."""
        feature, residuals = self._feature, values.copy()
        if isinstance(feature, FactorFeature):
            masses = np.diff(self.cdf(feature.margin.edges), axis=0)
            observed = masses[values.astype(np.intp), np.arange(self._n_rows)]
            return np.cumsum(masses * (masses <= observed), axis=0)[-1]
        feature.margin.forward(residuals)
        lower, upper = self._link.cdf_at_ends(feature.margin.locate(residuals), self._parents)
        return 2 * np.minimum(upper, 1 - lower)[0]


def interleaved(first: Floats, second: Floats) -> Floats:
    return np.stack([first, second], axis=1).reshape(2 * len(first), first.shape[1])


def moments_of(values: Floats, masses: Floats) -> Floats:
    """Finds means and deviations by running sums, whose order ignores the number of rows."""
    mean = np.cumsum(masses * values, axis=0)[-1]
    reach = np.abs(values - mean).max(axis=0) + 1e-300  # or a square may overflow
    variance = np.cumsum(masses * ((values - mean) / reach) ** 2, axis=0)[-1]
    return np.array([mean, reach * np.sqrt(variance)])
