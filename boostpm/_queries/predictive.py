"""The distribution of one variable in each of some rows, with the rules of recorded draws.

Draws are its quantiles at uniform levels, so they agree with all else that it tells.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._chain.margins.whole import WholeMargin
from .._columns.columns import Columns
from .._columns.recorded.orders import ordered_range
from .._columns.recorded.recording import Recording
from .._common.caching import cached_property
from .._common.sums import settle
from .._common.types import Floats
from .._common.variable import HUGE
from .._kernels.common.normal import normal_cdfs, normal_scores
from .call import Call
from .methods.question import Curves
from .simulated import recorded_columns

BISECTIONS = 60  # reach the precision of a float
MOST_VALUES = 1000  # that are listed
RECORDED_REACH, RAW_REACH = 8.2, 6.0  # of that list, in normal scores of the margin
QUARTILES = np.array([[0.25], [0.75]])
# Moments are sums over the pieces between these quantiles, of the row's own distribution and of the
# margin. The second lie in any valley between the row's modes.
ROW_KNOTS, MARGIN_KNOTS = normal_cdfs(np.linspace(-4, 4, 25)), normal_cdfs(np.linspace(-3, 3, 13))
LARGE_CELL = 0.02  # of the margin; both its ends are knots
LEAST_MASS = 1e-9  # that orders must leave a row, or its draws go to the nearest value allowed


class Thresholds(NamedTuple):
    """Holds values, each with the greatest point that is rounded to at most that."""

    values: Floats
    tops: Floats


@dataclass(frozen=True, eq=False)
class Scale:
    """Knows how a variable's points become its values, as far as that is the same in all rows."""

    columns: Columns
    variable: int
    as_recorded: bool

    @classmethod
    def of(cls, call: Call, variable: int, as_recorded: bool) -> Self:
        return cls(recorded_columns(call) if as_recorded else call.columns, variable, as_recorded)

    @property
    def recording(self) -> Recording | None:
        return self.columns.recordings.get(self.variable) if self.as_recorded else None

    def rounded(self, points: Floats) -> Floats:
        column = self.columns.column_of(self.variable)
        return column.decode(self.recording.rounded(points) if self.recording else points)

    def thresholds(self, values: Floats) -> Thresholds:
        first, last = self.columns.domain[self.variable].span
        within = values.clip(-HUGE, HUGE)
        reach = 2 * (last - first + np.abs(within - first))
        low, high = ends = np.array([within - reach, within + reach])
        has_lower, has_no_higher = self.rounded(ends) <= values
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            is_below = self.rounded(middle) <= values
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return Thresholds(values, np.select([has_no_higher, has_lower], [np.inf, low], -np.inf))

    def possible_values(self, margin: WholeMargin) -> Floats | None:
        """Lists the values that the margin's draws can have, or returns None if too many."""
        column, recording = self.columns.column_of(self.variable), self.recording
        if levels := column.facts.levels:
            return np.arange(float(len(levels)))
        reach = RECORDED_REACH if self.as_recorded else RAW_REACH
        margin.inverse(likely := normal_cdfs(np.linspace(-reach, reach, 4 * MOST_VALUES)))
        likely = recording.record(likely) if recording else likely
        between = np.linspace(likely[0], likely[-1], 4 * MOST_VALUES)
        found = np.union1d(column.decode(likely), self.rounded(between))
        return found if len(found) <= MOST_VALUES else None


class PredictiveDistribution:
    """Rows run along the last axis of its arguments and results."""

    def __init__(self, curves: Curves, scale: Scale, points: Floats) -> None:
        """`points` have all the fit's variables, with gaps in those that are not given."""
        self._curves, self._scale, self._points = curves, scale, points
        self._recording = scale.recording
        if self._recording and not self._recording.has_few:
            quartiles = self._points_at(curves.quantiles(QUARTILES))
            self._recording = scale.columns.recording_around(scale.variable, quartiles)

    def quantiles(self, levels: Floats) -> Floats:
        below, mass = self._kept
        points = self._points_at(self._curves.quantiles(below + levels * mass))
        values = self._recording.record(points) if self._recording else self._scale.rounded(points)
        return values if self._range is None else values.clip(*self._range)

    def cdf(self, thresholds: Thresholds) -> Floats:
        return self._truncated(self._cdf_at(thresholds.tops), thresholds.values)

    def moments(self) -> Floats:
        """Returns the mean and the standard deviation, by the midpoint rule in normal scores."""
        (below, mass), position = self._kept, self._curves.margin.locate(MARGIN_KNOTS)
        is_large = position.upper - position.lower > LARGE_CELL
        residuals = np.union1d(position.lower, position.upper[is_large])
        of_margin = ((self._curves.cdf(residuals[:, None]) - below) / mass).clip(0, 1)
        of_rows = np.hstack([0, ROW_KNOTS, 1])[:, None].repeat(self._points.shape[1], axis=1)
        knots = np.sort(np.vstack([of_rows, of_margin]), axis=0)
        scores = normal_scores(knots.clip(ROW_KNOTS[0] / 10, 1 - ROW_KNOTS[0] / 10))
        values = self.quantiles(normal_cdfs((scores[:-1] + scores[1:]) / 2))
        return moments_of(values, np.diff(knots, axis=0))

    def _points_at(self, residuals: Floats) -> Floats:
        self._curves.margin.inverse(residuals)
        return residuals

    def _cdf_at(self, tops: Floats) -> Floats:
        """Returns the chance of a draw that is at most so large once it is soft-clipped."""
        points = self._recording.before_soft_clipping(tops) if self._recording else tops
        self._curves.margin.forward(residuals := points.clip(-HUGE, HUGE))
        return np.where(np.isinf(points), points > 0, self._curves.cdf(residuals))

    def _truncated(self, cdf: Floats, values: Floats) -> Floats:
        if self._range is None:
            return cdf
        (below, mass), (least, most) = self._kept, self._range
        within = ((cdf - below) / mass).clip(0, 1)
        return np.where(values >= most, 1, np.where(values < least, 0, within))

    @cached_property
    def _range(self) -> Floats | None:
        """Returns the least and the greatest value that orders and exact sums allow, if any do."""
        columns, variable, points = self._scale.columns, self._scale.variable, self._points.copy()
        if not self._recording:
            return None
        result = ordered_range(points, columns.orders, variable, self._recording)
        points[variable], is_free = 0, np.zeros(points.shape, bool)
        is_free[variable] = True
        settle(points, columns.sums, is_free)
        result[:, ~is_free[variable]] = points[variable, ~is_free[variable]]
        return result if np.isfinite(result).any() else None

    @cached_property
    def _kept(self) -> tuple[Floats | float, Floats | float]:
        """Returns the mass below that range, and the mass within it."""
        if self._range is None:
            return 0, 1
        least, most = self._range
        tops = self._scale.thresholds(np.array([np.nextafter(least, -np.inf), most])).tops
        below, up_to = np.where(np.isinf(self._range), self._range > 0, self._cdf_at(tops))
        is_empty = up_to - below < LEAST_MASS
        return np.where(is_empty, 0, below), np.where(is_empty, 1, up_to - below)


def moments_of(values: Floats, masses: Floats) -> Floats:
    """Finds means and deviations by running sums, whose order ignores the number of rows."""
    mean = np.cumsum(masses * values, axis=0)[-1]
    reach = np.abs(values - mean).max(axis=0) + 1e-300  # or a square may overflow
    variance = np.cumsum(masses * ((values - mean) / reach) ** 2, axis=0)[-1]
    return np.array([mean, reach * np.sqrt(variance)])
