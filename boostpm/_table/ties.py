"""The paper's remedy for ties (Section 2.7.4), which would otherwise be fitted as spikes."""

import numpy as np

from .._common.types import Floats


def jitter(values: Floats, low: float, high: float, rng: np.random.Generator) -> None:
    """Spread each tied value, in place, halfway to its neighbours but not past the support."""
    distinct, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    tied = np.flatnonzero(counts[position] > 1)
    if len(distinct) < 2 or len(tied) == 0:
        return
    half_gaps = np.diff(distinct) / 2
    # The least and the greatest value have one neighbour, whose gap serves both sides.
    edges = np.concatenate(
        [[distinct[0] - half_gaps[0]], distinct[:-1] + half_gaps, [distinct[-1] + half_gaps[-1]]]
    ).clip(low, high)
    left, right = edges[position[tied]], edges[position[tied] + 1]
    values[tied] = rng.uniform(left, right).clip(left, right)
