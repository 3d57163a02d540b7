"""The normal regression of an interval, with additive predictors of its mean and log spread.

A row's likelihood is F((upper - mean) / spread) - F((lower - mean) / spread), or the density where
the two ends meet. That is at once the ordinary regression, the ordinal probit and the tobit.
Beyond 2.5 spreads it follows Huber's loss, so that a wild row has a bounded pull.
"""

import numpy as np

from ..._common.types import Floats
from ..._kernels.chain import regressions as kernels
from ..._kernels.chain.likelihoods import interval_slopes
from .predictor import Predictor


class NormalRegression(kernels.NormalRegression):
    mean: Predictor
    log_spread: Predictor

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
        mean = Predictor(start[:1], len(weights), prior_rows, design_effect)
        log_spread = Predictor(start[1:], len(weights), np.inf, design_effect)
        super().__init__(ends, weights, mean, log_spread, has_spread)

    def left_out_log_densities(self) -> Floats:
        means, log_spreads = self.left_out()
        return interval_slopes(self.ends, means, log_spreads, self.weights)[4]
