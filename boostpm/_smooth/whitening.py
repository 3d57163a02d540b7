"""A linear map of scores that undoes their correlation, wholly or in part."""

from dataclasses import dataclass

import numpy as np

from .._common.caching import cached_property
from .._common.types import Floats
from .._kernels.common.products import add_product


@dataclass(frozen=True, eq=False)
class Whitening:
    """Stretches along a few orthonormal directions, then rescales each variable."""

    directions: Floats  # directions by variables
    stretches: Floats
    scales: Floats

    def forward(self, scores: Floats, log_slopes: Floats) -> None:
        """Moves the scores in place, and adds each variable's share of the log determinant."""
        self._stretch(scores, self.stretches)
        scores *= self.scales[:, None]
        log_slopes += self._log_slopes

    def inverse(self, scores: Floats) -> None:
        scores /= self.scales[:, None]
        self._stretch(scores, 1 / self.stretches)

    def factor_of_independent(self) -> Floats:
        """Returns the Cholesky factor of the covariance that independent scores would be given."""
        self._stretch(matrix := np.eye(len(self.scales)), self.stretches)
        return cholesky_of(matrix * self.scales[:, None])

    def _stretch(self, scores: Floats, stretches: Floats) -> None:
        along = np.zeros((len(stretches), scores.shape[1]))
        add_product(self.directions, scores, along)
        add_product(np.multiply(self.directions.T, stretches - 1, order="C"), along, scores)

    @cached_property
    def _log_slopes(self) -> Floats:
        """Returns the diagonal of the stretch's matrix logarithm, plus the log scales."""
        diagonal = (self.directions**2 * np.log(self.stretches)[:, None]).sum(axis=0)
        return (diagonal + np.log(self.scales))[:, None]


def cholesky_of(roots: Floats) -> Floats:
    """Factors A A', which may be too ill-conditioned to be formed, for each matrix A."""
    lower = np.linalg.qr(roots.swapaxes(-1, -2)).R.swapaxes(-1, -2)
    return np.ascontiguousarray(lower * np.sign(lower.diagonal(0, -2, -1))[..., None, :])
