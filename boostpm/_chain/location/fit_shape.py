"""Fits the shape that a link's errors share, from rows that did not choose its shifts."""

import math

import numpy as np

from ..._common.types import Floats
from ..._common.validation import is_significant
from ..._kernels.chain.likelihoods import interval_slopes
from ..._kernels.chain.shifted import SHAPE_KNOTS, counts_in_pieces
from ..._smooth import tails
from .step import Shape

# The reference counts as so many rows in the widening, and at least so many in the shape.
PRIOR_ROWS = 8
WIDENING_STEPS = 5  # one is exact for values without cells
# Beyond so many spreads a row is an outlier. A tenth of a row is assumed to be one in any case.
OUTLIER_FROM, PRIOR_OUTLIERS, CONTAMINATION_RANGE = 6, 0.1, (1e-6, 0.2)
MOST_ROWS = 4000  # the shape has few knots, and needs no more


def fit_shape(ends: Floats, weights: Floats) -> Shape:
    """`ends` has the two ends of each row's cell, in spreads from its shift."""
    is_outlier = (ends[0] > OUTLIER_FROM) | (ends[1] < -OUTLIER_FROM)
    contamination = (weights @ is_outlier + PRIOR_OUTLIERS) / (weights.sum() + PRIOR_ROWS)
    kept = np.flatnonzero(~is_outlier)[:MOST_ROWS]
    ends, weights = ends.take(kept, axis=1), weights[kept]
    widening = fit_widening(ends, weights)
    counts, prior = counts_in_pieces(tails.cdf(ends / widening), weights), np.diff(SHAPE_KNOTS)
    # James and Stein's rule keeps the share 1 - k / chi-squared of the departure.
    n_rows = counts.sum() + 1e-9
    chi_squared = ((counts - n_rows * prior) ** 2 / (n_rows * prior + 1)).sum()
    share = min(max(1 - len(prior) / (chi_squared + 1e-9), 0), n_rows / (n_rows + PRIOR_ROWS))
    share *= is_significant(chi_squared / 2, len(prior), n_rows)  # or its steps would be noise
    running = np.append(0, np.cumsum(share * counts / n_rows + (1 - share) * prior))
    return Shape(widening, running / running[-1], float(contamination.clip(*CONTAMINATION_RANGE)))


def fit_widening(ends: Floats, weights: Floats) -> float:
    """Finds the factor on the spreads that maximises the likelihood, by fixed-point steps."""
    cells, zeros, total = np.ascontiguousarray(ends), np.zeros(len(weights)), weights.sum()
    widening = 1.0
    for _ in range(WIDENING_STEPS):
        squares = total + interval_slopes(cells / widening, zeros, zeros, weights)[2].sum()
        factor = math.sqrt((squares + PRIOR_ROWS / widening**2) / (total + PRIOR_ROWS))
        widening *= factor
        if abs(factor - 1) < 1e-3:
            break
    return widening
