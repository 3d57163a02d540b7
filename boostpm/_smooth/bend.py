"""A triangular map of scores that undoes curved means and uneven spreads."""

from dataclasses import dataclass

import numpy as np

from .._common.types import Floats
from .._kernels.smooth.bends import FEATURE_LIMIT, MEAN_SQUARE, bend


def features_of(scores: Floats) -> Floats:
    """Returns each score and its centred square, which makes twice as many variables."""
    clipped = scores.clip(-FEATURE_LIMIT, FEATURE_LIMIT)
    return np.concatenate([clipped, clipped * clipped - MEAN_SQUARE])


@dataclass(frozen=True, eq=False)
class Bend:
    """Takes z to (z - shift) / exp(log spread), both linear in earlier variables' features."""

    order: tuple[int, ...]
    shifts: Floats  # variables by features; mostly 0
    log_spreads: Floats

    def forward(self, scores: Floats, log_slopes: Floats) -> None:
        """Moves the scores in place, and adds to the log slope of each."""
        bend(self.order, self.shifts, self.log_spreads, scores, log_slopes)

    def inverse(self, scores: Floats) -> None:
        bend(self.order, self.shifts, self.log_spreads, scores, None)
