"""What `predict` tells of one variable given others. The last axis of a result is the rows."""

from collections.abc import Callable

import numpy as np

from .._common.caching import cached_property
from .._common.checks import counted, warn
from .._common.types import Floats
from .conditional import Conditional
from .conditions import warn_if_lost
from .predictive import ROW_KNOTS, PredictiveDistribution, Scale, moments_of

MOST_SUMMED = 100  # values, over which moments are exact sums
MOST_UNLISTED = 1e-4  # of a row's mass, that such a sum may miss
POINTS_PER_COPY = 8  # on a row's curve, which cost as much as finding it


class Prediction:
    def __init__(self, conditional: Conditional, points: Floats, as_recorded: bool) -> None:
        self._conditional, self._points = conditional, points
        self.scale = Scale.of(conditional.call, conditional.question.free[0], as_recorded)

    @cached_property
    def possible_values(self) -> Floats | None:
        """Lists the values that usual rows can have, or returns None if they are too many."""
        margin = self._conditional.call.model.rough_margin(self.scale.variable)
        return self.scale.possible_values(margin)

    def quantiles(self, levels: Floats) -> Floats:
        return self._ask(lambda predictive: predictive.quantiles(levels[:, None]), len(levels))

    def cdf(self, values: Floats) -> Floats:
        thresholds = self.scale.thresholds(values[:, None])
        return self._ask(lambda predictive: predictive.cdf(thresholds), len(values))

    def cdf_by_row(self, values: Floats) -> Floats:
        """Takes each row's CDF at a value of its own, which may be missing."""
        is_known, result = ~np.isnan(values), np.full(len(values), np.nan)
        points = self._points[:, is_known]
        points[self._conditional.question.free_rows] = values[is_known]
        [result[is_known]] = self._conditional.describe(
            points,
            lambda predictive, observed: predictive.cdf(self.scale.thresholds(observed)),
            as_recorded=self.scale.as_recorded,
        )
        warn_if_lost(result[is_known])
        return result

    def probabilities(self, values: Floats) -> Floats:
        return self._ask(self._masses_of(values), 2 * len(values))

    def likeliest(self, values: Floats) -> Floats:
        """Returns the likeliest of the values, or NaN where one that is not among them might be."""
        masses_of = self._masses_of(values)

        def ask(predictive: PredictiveDistribution) -> Floats:
            masses = masses_of(predictive)
            unlisted = 1 - masses.cumsum(axis=0)[-1]
            return np.array([values[masses.argmax(axis=0)], masses.max(axis=0) - unlisted])

        found, lead = self._ask(ask, 2 * len(values))
        if (is_beyond := lead < 0).any():
            warn(
                f"In {counted(is_beyond.sum(), 'row')}, the likeliest value may lie beyond the "
                "fitted data. The answer there is missing; use type='quantile'."
            )
        return np.where(is_beyond, np.nan, found)

    def moments(self) -> Floats:
        """Returns the mean and the standard deviation."""
        values, column = self.possible_values, self.scale.columns.column_of(self.scale.variable)
        if values is None or len(values) > MOST_SUMMED:
            return self._ask(PredictiveDistribution.moments, 2 * len(ROW_KNOTS))
        numbers = np.array(column.facts.levels or values, float)[:, None]  # of a boolean too
        masses_of = self._masses_of(values)

        def ask(predictive: PredictiveDistribution) -> Floats:
            masses = masses_of(predictive)
            totals = masses.cumsum(axis=0)[-1]
            result = moments_of(numbers, masses / totals.clip(1e-300))
            is_beyond = totals < 1 - MOST_UNLISTED
            return np.where(is_beyond, predictive.moments(), result) if is_beyond.any() else result

        return self._ask(ask, 2 * len(values))

    def _masses_of(self, values: Floats) -> Callable[[PredictiveDistribution], Floats]:
        thresholds = self.scale.thresholds(
            np.append(np.nextafter(values, -np.inf), values)[:, None]
        )

        def masses(predictive: PredictiveDistribution) -> Floats:
            below, up_to = np.split(predictive.cdf(thresholds), 2)
            return (up_to - below).clip(0)

        return masses

    def _ask(self, ask: Callable[[PredictiveDistribution], Floats], n_points: int) -> Floats:
        answers = self._conditional.describe(
            self._points,
            lambda predictive, _: ask(predictive),
            as_recorded=self.scale.as_recorded,
            copies=max(n_points // POINTS_PER_COPY, 1),
        )
        warn_if_lost(answers[0])
        return answers
