"""The normal regression of an interval, with additive predictors of its mean and log spread.

A row's likelihood is F((upper - mean) / spread) - F((lower - mean) / spread), or the density where
the two ends meet. That is at once the ordinary regression, the ordinal probit and the tobit.
Beyond 2.5 spreads it follows Huber's loss, so that a wild row has a bounded pull.
"""

from typing import NamedTuple

import numpy as np

from ..._common.types import Floats
from ..._kernels.chain.likelihoods import interval_slopes
from .predictor import Predictor

LEAST_LOG_SPREAD = np.log(1e-7)  # an exact formula must not give an infinite density


class Derivatives(NamedTuple):
    """Holds the fitted rows' gradients and curvatures in one predictor, and their leverages."""

    gradients: Floats
    curvatures: Floats
    leverages: Floats

    def errors_times(self, factors: Floats) -> Floats:
        return self.gradients / (self.curvatures + 1e-300) * factors


class NormalRegression:
    def __init__(
        self,
        ends: Floats,
        weights: Floats,
        start: tuple[float, float],
        prior_rows: float = np.inf,
        *,
        has_spread: bool = True,
        design_effect: float = 1,
    ) -> None:
        """`start` has a mean and a log spread. Two values cannot tell a spread from the slopes."""
        self.ends, self.weights, self.has_spread = ends, weights, has_spread
        self.mean = Predictor(np.array(start[:1], float), len(weights), prior_rows, design_effect)
        self.log_spread = Predictor(np.array(start[1:], float), len(weights), np.inf, design_effect)

    def fit(self, n_rows: int, most_steps: int, tolerance: float) -> None:
        """Goes on with the first rows, until a step gains under `tolerance` nats a row."""
        weights = self.weights[:n_rows]
        total, self._found = weights.sum(), self._slopes(self.mean.values[0], weights)

        def gain_at(means: Floats) -> float:
            self._found = self._slopes(means[0], weights)
            return float(weights @ self._found[4] - before)

        for _ in range(most_steps):
            before, curvatures = weights @ self._found[4], self._found[1]
            self.mean.step(self._found[:1], self._found[1:2], total, gain_at)
            self.of_mean = Derivatives(
                self._found[0], self._found[1], self.mean.leverages(curvatures)
            )
            if self.has_spread:
                self._step_spread(weights)
            if abs(gain_at(self.mean.values)) < tolerance * total:
                break
        self.log_densities, self.curvatures = self._found[4], curvatures

    def left_out(self) -> Floats:
        """Returns each row's mean and log spread, as if it had not been fitted.

        An error e with leverage h would then be e / (1 - h); see Allen (1974).
        """
        found = np.vstack([self.mean.values, self.log_spread.values])
        leverages = self.of_mean.leverages
        found[0, : len(leverages)] -= self.of_mean.errors_times(leverages / (1 - leverages))
        if self.log_spread.active:
            gradients, curvatures = self._of_spread
            of_spread = Derivatives(gradients, curvatures, self.log_spread.leverages(curvatures))
            found[1, : len(leverages)] -= of_spread.errors_times(1 / (1 - of_spread.leverages) - 1)
        return np.maximum(found, [[-np.inf], [LEAST_LOG_SPREAD]])

    def left_out_log_densities(self) -> Floats:
        means, log_spreads = self.left_out()
        return interval_slopes(self.ends, means, log_spreads, self.weights)[4]

    def _slopes(self, means: Floats, weights: Floats) -> Floats:
        log_spreads = np.maximum(self.log_spread.values[0], LEAST_LOG_SPREAD)
        return interval_slopes(self.ends, means, log_spreads, weights)

    def _step_spread(self, weights: Floats) -> None:
        """As in REML, an error counts as e / sqrt(1 - h), with the weight 1 - h."""
        free = 1 - self.of_mean.leverages
        means = self.mean.values[0, : len(free)] - self.of_mean.errors_times(free**-0.5 - 1)
        weights = weights * free + 1e-300
        gradients, curvatures = self._slopes(means, weights)[2:4]
        # The common factor has a closed form, where Newton's steps would be short.
        common = np.log(max(1 + 2 * gradients.sum() / curvatures.sum(), 1e-8)) / 2
        self.log_spread.shift(max(common, LEAST_LOG_SPREAD - self.log_spread.intercepts[0]))
        if not self.log_spread.parts:
            return
        gradients, curvatures = self._slopes(means, weights)[2:4]
        # The mean of the observed and the expected information keeps each step under 1.
        curvatures *= 1 + gradients / weights / 2
        # Heavy tails make a row say less about its spread, as in a quasi-likelihood.
        dispersion = max(gradients @ (gradients / weights) / curvatures.sum(), 1)
        self._of_spread = np.array([gradients, curvatures]) / dispersion
        self.log_spread.step(self._of_spread[:1], self._of_spread[1:], weights.sum())
