"""A triangular map of scores that undoes curved means and uneven spreads."""

from dataclasses import dataclass

import numpy as np

from .._common.types import Floats
from .._kernels.products import add_product

# Features are flat beyond this, so that an outlier cannot throw other variables far off.
FEATURE_LIMIT = 3.0
# The mean square of a standard normal that is clipped there.
MEAN_SQUARE = 0.995


def features_of(scores: Floats) -> Floats:
    """Each score and its square, centred: twice as many variables."""
    clipped = scores.clip(-FEATURE_LIMIT, FEATURE_LIMIT)
    return np.concatenate([clipped, clipped * clipped - MEAN_SQUARE])


@dataclass(frozen=True, eq=False)
class Bend:
    """Takes z to (z - shift) / exp(log spread), both linear in earlier variables' features."""

    order: tuple[int, ...]
    shifts: Floats  # variables by features; mostly 0
    log_spreads: Floats

    def forward(self, scores: Floats) -> tuple[Floats, Floats]:
        """The new scores, and the log slope of each."""
        shift, log_spread = self._effects(slice(None), features_of(scores))
        return (scores - shift) * np.exp(-log_spread), -log_spread

    def inverse(self, scores: Floats) -> Floats:
        result = scores.copy()
        features = np.zeros((2 * len(scores), scores.shape[1]))
        for variable in self.order:
            own = slice(variable, variable + 1)
            shift, log_spread = self._effects(own, features)
            result[own] = scores[own] * np.exp(log_spread) + shift
            features[variable :: len(scores)] = features_of(result[own])
        return result

    def _effects(self, variables: slice, features: Floats) -> tuple[Floats, Floats]:
        shift, log_spread = np.zeros((2, len(self.shifts[variables]), features.shape[1]))
        add_product(self.shifts[variables], features, shift)
        add_product(self.log_spreads[variables], features, log_spread)
        return shift, log_spread
