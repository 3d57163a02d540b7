"""The probability of a row's levels and counts, as the mean density over points of its cell."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..._common.checks import warn
from ..._common.types import Floats

CELL_POINTS = 64
# The error is a few percent up to so many factors and counts, and soon grows without limit.
MOST_TRUSTED = 7


def warn_if_untrusted(discrete: Sequence[int], subject: str) -> None:
    if len(discrete) > MOST_TRUSTED:
        warn(
            f"{subject} is from format version 1, whose densities cannot be trusted with "
            f"{len(discrete)} factors and counts. Fit the data again to get exact ones."
        )


def cell_size(discrete: Sequence[int]) -> int:
    """The number of points that stand for a cell."""
    return CELL_POINTS if discrete else 1


@lru_cache(maxsize=16)
def cell_offsets(n_variables: int, n_points: int) -> Floats:
    """Sobol' points about 0, variables by points. Unscrambled, they are the same everywhere."""
    from scipy.stats import qmc  # slow to import

    return qmc.Sobol(n_variables, scramble=False).random(n_points).T + 0.5 / n_points - 0.5


def fill_cells(points: Floats, discrete: Sequence[int]) -> Floats:
    """Each row in turn as `cell_size` points."""
    if not discrete:
        return points
    size = cell_size(discrete)
    filled = points.repeat(size, axis=1)
    filled[list(discrete)] += np.tile(cell_offsets(len(discrete), size), points.shape[1])
    return filled


def log_cell_means(log_density: Floats, discrete: Sequence[int]) -> Floats:
    if not discrete:
        return log_density
    by_row = log_density.reshape(-1, cell_size(discrete))
    top = by_row.max(axis=1).clip(-1e300)
    with np.errstate(divide="ignore"):
        return top + np.log(np.exp(by_row - top[:, None]).mean(axis=1))
