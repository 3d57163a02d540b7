"""Guesses at any pattern of gaps, as if the scores of the variables were jointly normal."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common.moments import covariance
from .._common.types import Floats, Mask

RIDGE = 1e-8  # for variables that are functions of one another
PATTERNS_AT_ONCE = 256  # each needs a matrix, so this bounds the memory


@dataclass(frozen=True, eq=False)
class JointNormal:
    means: Floats
    precision: Floats

    @classmethod
    def of(cls, scores: Floats) -> Self:
        """Fits complete scores, variables by rows."""
        matrix = covariance(scores, np.full(scores.shape[1], 1 / scores.shape[1]))
        precision = np.linalg.inv(matrix + RIDGE * np.eye(len(scores))).astype(float)
        return cls(scores.mean(axis=1), precision)

    def moments(self, scores: Floats, is_gap: Mask) -> tuple[Floats, Floats]:
        """Returns the mean and the standard deviation at each gap, given the rest of its row."""
        centred = np.where(is_gap, 0, scores - self.means[:, None])
        # One term at a time, since the order within a product may depend on the number of rows.
        pulls = np.zeros_like(centred)
        for weights, values in zip(self.precision.T, centred, strict=True):
            pulls -= weights[:, None] * values
        means, spreads = np.zeros((2, *scores.shape))
        patterns, which = np.unique(is_gap, axis=1, return_inverse=True)
        for first in range(0, patterns.shape[1], PATTERNS_AT_ONCE):
            covariances = self._covariances(patterns[:, first : first + PATTERNS_AT_ONCE].T)
            rows = np.flatnonzero(which.ravel() // PATTERNS_AT_ONCE * PATTERNS_AT_ONCE == first)
            places = which.ravel()[rows] - first
            for j in range(len(scores)):
                means[:, rows] += covariances[places, j].T * pulls[j, rows]
                spreads[j, rows] = np.sqrt(covariances[places, j, j].clip(0))
        return means + self.means[:, None], spreads

    def _covariances(self, patterns: Mask) -> Floats:
        """Returns the conditional covariances of each pattern's gaps, with 0 elsewhere."""
        both = patterns[:, :, None] & patterns[:, None, :]
        return both * np.linalg.inv(np.where(both, self.precision, np.eye(len(self.means))))
