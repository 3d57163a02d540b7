"""A linear map of scores that undoes their correlation, wholly or in part."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common.types import Floats
from .._kernels.products import add_product


@dataclass(frozen=True, eq=False)
class Whitening:
    """Stretches along a few orthonormal directions, then rescales each variable."""

    directions: Floats  # directions by variables
    stretches: Floats
    scales: Floats

    def forward(self, scores: Floats) -> tuple[Floats, Floats]:
        """The new scores, and each variable's share of the log determinant."""
        return self._stretched(scores, self.stretches) * self.scales[:, None], self._log_slopes

    def inverse(self, scores: Floats) -> Floats:
        return self._stretched(scores / self.scales[:, None], 1 / self.stretches)

    def _stretched(self, scores: Floats, stretches: Floats) -> Floats:
        along = np.zeros((len(stretches), scores.shape[1]))
        result = np.array(scores, order="C")
        add_product(self.directions, result, along)
        add_product(self.directions.T * (stretches - 1), along, result)
        return result

    @cached_property
    def _log_slopes(self) -> Floats:
        """The diagonal of the stretch's matrix logarithm, plus the log scales."""
        diagonal = (self.directions**2 * np.log(self.stretches)[:, None]).sum(axis=0)
        return (diagonal + np.log(self.scales))[:, None]
