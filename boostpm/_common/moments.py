"""Weighted moments of scores, and what of their correlation is more than noise."""

import numpy as np

from .types import Floats, Mask, Places

# The most variables whose correlation matrix is decomposed, which cannot be interrupted.
MOST_CORRELATED = 1024


def covariance(scores: Floats, weights: Floats) -> Floats:
    """`scores` are variables by rows, in either precision, and `weights` add up to 1."""
    weights = weights.astype(scores.dtype, copy=False)
    centred = scores - (scores @ weights)[:, None]
    centred *= np.sqrt(weights)
    return (centred @ centred.T).astype(float, copy=False)


def correlation(scores: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Returns the correlations and standard deviations. A constant is correlated with nothing."""
    matrix = covariance(scores, weights)
    spreads = np.sqrt(np.maximum(np.diag(matrix), 1e-20))
    matrix /= np.outer(spreads, spreads)
    np.fill_diagonal(matrix, 1)
    return matrix, spreads


def totals_by(groups: Places, amounts: Floats, n_groups: int = 0) -> Floats:
    return np.bincount(groups, amounts, n_groups).astype(float, copy=False)


def effective_rows(weights: Floats) -> float:
    """Returns Kish's (1965) effective sample size, sum(w)^2 / sum(w^2)."""
    return float(weights.sum() ** 2 / (weights @ weights))


def beyond_noise(eigenvalues: Floats, n_rows: float) -> Mask:
    """Tells which eigenvalues of a correlation matrix independent columns would hardly give.

    Marchenko and Pastur's band is |sqrt(value) - 1| < sqrt(d / n), here narrowed for the diagonal.
    """
    reach = (np.sqrt(len(eigenvalues)) - 1) / np.sqrt(n_rows)
    return np.abs(np.sqrt(np.maximum(eigenvalues, 0)) - 1) > reach + 1e-6
