"""Ranks, entropy and raking. SciPy's take longer to import than a small fit takes."""

import numpy as np

from .._kernels.common.distinct import distinct_places, turns_among_ties
from .types import Array, Floats, Places

MOST_STEPS = 60  # of raking, which need not converge where a table has zeros


def ordinal_ranks(values: Array, axis: int = -1) -> Places:
    """Counts from 0, and gives tied values their ranks in turn."""
    return np.argsort(np.argsort(values, axis, kind="stable"), axis)


def median(values: Floats) -> float:
    """Works like `np.median`, several times as fast on a short column."""
    ascending = np.sort(values)
    return float(ascending[(len(values) - 1) // 2] + ascending[len(values) // 2]) / 2


def mid_ranks(values: Floats) -> Floats:
    """Returns P(X < x) + P(X = x) / 2 for each value x of a sample. Gaps come last."""
    _, which, counts = distinct_places(values)
    return (counts.cumsum() - counts / 2)[which] / len(values)


def places_among_ties(values: Floats) -> Floats:
    """Spreads the rows of each value evenly over [0, 1], which adds no noise."""
    _, which, counts = distinct_places(values)
    return (counts[which] - turns_among_ties(which) - 0.5) / counts[which]


def entropy(shares: Floats) -> float:
    """Returns -sum(p log p), in nats."""
    shares = shares[shares > 0]
    return -float(shares @ np.log(shares))


def raking_factors(
    tables: Floats, row_totals: Floats, column_totals: Floats, prior: float = 1e-300
) -> Floats:
    """Returns the factors on the columns that give tables these margins, once rows are rescaled.

    This is iterative proportional fitting (Deming and Stephan, 1940), along the last two axes.
    `prior` is added to each column's total, observed and expected.
    """
    factors = np.ones(column_totals.shape)
    for _ in range(MOST_STEPS):
        of_rows = row_totals / (tables @ factors[..., None])[..., 0].clip(1e-300)
        expected = (of_rows[..., None, :] @ tables)[..., 0, :] * factors
        factors *= (ratios := (column_totals + prior) / (expected + prior))
        if np.abs(ratios - 1).max(initial=0) < 1e-3:
            break
    return factors
