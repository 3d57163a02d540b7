"""The model of a version 1 fit, whose trees cut through the cells of factors and counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._common.checks import warn
from ..._common.measure import Batch
from ..._common.types import Floats
from ..._model.model import Checkpoint, Model

CELL_POINTS = 64  # as in version 0.1.0, whose densities these fits keep
# The error is a few percent up to so many factors and counts, and soon grows without limit.
MOST_TRUSTED = 7


@dataclass(frozen=True, eq=False, kw_only=True)
class Version1Model(Model):
    """The probability of a row's levels and counts is the mean density over points of its cell."""

    averaged: list[int]  # the variables whose cells those points are spread over
    body: bytes  # of its file, which is what saving it writes again

    @property
    def points_per_row(self) -> int:
        return CELL_POINTS if self.averaged else 1

    def log_density(self, points: Floats, checkpoint: Checkpoint) -> Floats:
        *_, batch = super().trace(self._spread(points), checkpoint)
        return self._mean(batch).log_density

    def trace(self, points: Floats, checkpoint: Checkpoint) -> Iterator[Batch]:
        return map(self._mean, super().trace(self._spread(points), checkpoint))

    def warn_if_untrusted(self, subject: str) -> None:
        if len(self.averaged) > MOST_TRUSTED:
            warn(
                f"{subject} is from format version 1, whose densities cannot be trusted with "
                f"{len(self.averaged)} factors and counts. Fit the data again to get exact ones."
            )

    def _spread(self, points: Floats) -> Floats:
        """Repeats each row in turn as points throughout its cell."""
        if not self.averaged:
            return points
        spread = points.repeat(CELL_POINTS, axis=1)
        spread[self.averaged] += np.tile(cell_offsets(len(self.averaged)), points.shape[1])
        return spread

    def _mean(self, batch: Batch) -> Batch:
        if not self.averaged:
            return batch
        by_row = batch.log_density.reshape(-1, CELL_POINTS)
        top = by_row.max(axis=1).clip(-1e300)
        with np.errstate(divide="ignore"):
            means = top + np.log(np.exp(by_row - top[:, None]).mean(axis=1))
        return replace(batch, log_density=means, improvement=batch.improvement / CELL_POINTS)


@lru_cache(maxsize=16)
def cell_offsets(n_variables: int) -> Floats:
    """Returns Sobol' points about 0. Unscrambled, they are the same everywhere."""
    from scipy.stats import qmc  # slow to import

    return qmc.Sobol(n_variables, scramble=False).random(CELL_POINTS).T + 0.5 / CELL_POINTS - 0.5
