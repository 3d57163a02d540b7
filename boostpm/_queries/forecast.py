"""What `predict` tells of one variable given others. The last axis of a result is the rows."""

from collections.abc import Callable

import numpy as np

from .._common.types import Floats
from .by_links import ByLinks
from .conditions import are_possible
from .one_free import OneFree
from .predictive import ROW_KNOTS, PredictiveDistribution, Scale, moments_of
from .question import ByJoint, answerer
from .work import Work

MOST_SUMMED = 100  # values, over which moments are exact sums
POINTS_PER_COPY = 16  # on a row's curve, which cost as much as finding it


class Forecast:
    def __init__(
        self, work: Work, points: Floats, given: list[int], variable: int, as_recorded: bool
    ) -> None:
        self._work, self._points, self._given, self._variable = work, points, given, variable
        self.scale = Scale.of(work, variable, as_recorded)

    def quantiles(self, levels: Floats) -> Floats:
        return self._ask(
            self._points, lambda predictive: self.scale.values(predictive.quantiles(levels)), 0
        )

    def cdf(self, values: Floats) -> Floats:
        residuals = self.scale.residuals(values)
        return self._ask(self._points, lambda predictive: predictive.cdf(residuals), len(values))

    def probabilities(self, values: Floats) -> Floats:
        """Returns class probabilities, by Bayes' rule for a factor in rows that give all else."""
        work, points, given = self._work, self._points, self._given
        is_whole = are_possible(work.columns, points, given)
        is_whole &= bool(self.scale.column.facts.levels) and isinstance(
            answerer(work, given, [self._variable]), ByJoint
        )
        result = np.empty((len(values), points.shape[1]))
        if is_whole.any():
            by_levels = OneFree(work, given, self._variable).probabilities(
                points[given][:, is_whole]
            )
            result[:, is_whole] = by_levels[values.astype(np.intp)]
        if not is_whole.all():
            ends = self.scale.residuals(np.append(np.nextafter(values, -np.inf), values))
            cdf = self._ask(
                points[:, ~is_whole], lambda predictive: predictive.cdf(ends), len(ends)
            )
            result[:, ~is_whole] = (cdf[len(values) :] - cdf[: len(values)]).clip(0)
        return result

    def moments(self) -> Floats:
        """Returns the mean and the standard deviation."""
        values = self.scale.possible_values()
        if values is not None and len(values) <= MOST_SUMMED:
            numbers = np.array(self.scale.column.facts.levels or values, float)  # of a boolean too
            return moments_of(numbers[:, None], self.probabilities(values))
        return self._ask(
            self._points, lambda predictive: predictive.moments(self.scale), 4 * len(ROW_KNOTS)
        )

    def _ask(
        self, points: Floats, question: Callable[[PredictiveDistribution], Floats], n_points: int
    ) -> Floats:
        links = ByLinks(self._work, self._given, [self._variable])
        copies = n_points // POINTS_PER_COPY
        return links.apply(
            points, lambda *block: question(PredictiveDistribution(*block)), max(copies, 1)
        )
