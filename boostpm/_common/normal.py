"""A joint normal, and the distribution of any of its coordinates given all the others.

With the precision matrix P, the coordinates m given the others o are normal with

    covariance  inv(P[m, m])    and    mean  mean[m] - inv(P[m, m]) P[m, o] (x[o] - mean[o]),

as in Rue and Held (2005). No row's result depends on the rows beside it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._kernels.common.products import add_product
from .budget import BATCH_CELLS
from .types import Floats, Mask, Places


@dataclass(frozen=True, eq=False)
class Normal:
    """Its arguments and results are coordinates by rows."""

    means: Floats
    precision: Floats

    def gradients(self, values: Floats, is_open: Mask) -> Floats:
        """Returns the gradient of the log density, with each open coordinate at its mean."""
        centred = np.ascontiguousarray(np.where(is_open, 0, self.means[:, None] - values))
        add_product(self.precision, centred, result := np.zeros(centred.shape))
        return result

    def moments(self, values: Floats, is_open: Mask) -> tuple[Floats, Floats]:
        """Returns each coordinate's mean and variance, given those that are not open."""
        means, variances = values.copy(), np.zeros(values.shape)
        gradients = self.gradients(values, is_open)
        for rows, places in by_count(is_open):
            covariances, cells = self.covariances(places), (places, rows[:, None])
            means[cells] = self.means[places] + (covariances @ gradients[cells][..., None])[..., 0]
            variances[cells] = covariances.diagonal(0, 1, 2)
        return means, variances

    def covariances(self, places: Places) -> Floats:
        """Returns for each row of `places` the covariance of those coordinates, given all else."""
        blocks = self.precision[places[:, :, None], places[:, None, :]]
        return 1 / blocks if places.shape[1] == 1 else inverse_of(blocks)


def inverse_of(matrices: Floats) -> Floats:
    """Inverts symmetric matrices, and keeps them symmetric in spite of rounding."""
    inverses = np.linalg.inv(matrices).astype(float, copy=False)
    return (inverses + inverses.swapaxes(-1, -2)) / 2


def by_count(is_gap: Mask) -> Iterator[tuple[Places, Places]]:
    """Yields rows that have the same number of gaps, and for each the places of those."""
    counts = is_gap.sum(axis=0)
    for count in np.unique(counts[counts > 0]):
        rows = np.flatnonzero(counts == count)
        for some in np.array_split(rows, min(-(-len(rows) * count**2 // BATCH_CELLS), len(rows))):
            yield some, np.nonzero(is_gap[:, some].T)[1].reshape(-1, count)
