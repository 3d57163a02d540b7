"""Fits Student's t to whitened rows, so that their columns go to extremes together.

A t is a normal whose variance is multiplied by v, where 1 / v is gamma(freedom / 2) with mean 1.
We keep a few values of v, which makes it a mixture of normals with one mean and one shape.
"""

import numpy as np

from .._common.moments import totals_by
from .._common.types import Floats
from .._common.validation import is_significant
from .em import Scores
from .mixture import Mixture

FREEDOMS = np.geomspace(3, 96, 16)[:, None]
N_STEPS = 3  # of EM, which sets out near its end
BINS_PER_E_FOLD = 40  # of the squared distances, which are then alike to within 3%


def fit_student(scores: Scores) -> tuple[Mixture, float]:
    """Returns the t, if it clearly beats the standard normal, and its log likelihood.

    EM gives a row the weight E(1 / v) in the mean and the shape.
    """
    white, weights, effect = scores.white, scores.weights, scores.design_effect
    d, n_rows = len(white), weights.sum()
    squares = left_out((white**2).sum(axis=0), effect * weights / n_rows)
    best = normal = Mixture.standard(d), scores.log_slope - float(squares @ weights) / 2
    mean, factor = np.zeros(d), np.eye(d)
    for _ in range(N_STEPS if n_rows > 3 * d else 0):  # with fewer rows the shape would collapse
        chances, variances, precisions, score = best_freedom(squares, weights, d)
        score += scores.log_slope - n_rows * np.log(factor.diagonal()).sum()
        if score < best[1] or not is_significant(score - normal[1], 1, n_rows):
            break
        factors = np.sqrt(variances)[:, None, None] * factor
        best = Mixture(chances, np.tile(mean, (len(chances), 1)), factors), score
        shares = weights * precisions / (weights @ precisions + 1)
        centred = white - (mean := white @ shares)[:, None]
        factor = np.linalg.cholesky(centred * shares @ centred.T + (1 - shares.sum()) * np.eye(d))
        squares = left_out(((np.linalg.inv(factor) @ centred) ** 2).sum(axis=0), effect * shares)
    return best


def left_out(squares: Floats, shares: Floats) -> Floats:
    """Returns each row's squared distance under the shape of the others, as `em.py` does."""
    return squares / (1 - shares * squares).clip(0.1)


def best_freedom(squares: Floats, weights: Floats, d: int) -> tuple[Floats, Floats, Floats, float]:
    """Returns the chances and the values of v, each row's E(1 / v), and the log likelihood."""
    logs = 1.25 * np.arange(-2, 5) * np.sqrt(2 / FREEDOMS)  # in standard deviations of log v
    chances = np.exp(-FREEDOMS / 2 * (logs + np.exp(-logs) - 1))
    # The scale matches the mean log square, which is finite for any degrees of freedom.
    mean_log = np.average(np.log(squares / d + 0.01), weights=weights)
    variances = np.exp(logs + mean_log + 1 / d - 1 / FREEDOMS)
    # A variance that no row needs would only throw draws far off.
    chances *= (chances * weights.sum() > 0.5) & ((variances < squares.max() / d) | (logs <= 0))
    chances /= chances.sum(axis=1, keepdims=True)
    log_chances = np.log(chances + 1e-300) - d * np.log(variances) / 2

    def posterior(k: int | slice, squares: Floats) -> tuple[Floats, Floats]:
        terms = log_chances[k, :, None] - squares / (2 * variances[k, :, None])
        terms = np.exp(terms - (top := terms.max(axis=-2, keepdims=True)))
        totals = terms.sum(axis=-2, keepdims=True)
        return terms / totals, (top + np.log(totals))[..., 0, :]

    # Rows at about one distance count as one in choosing the degrees of freedom.
    bins = (BINS_PER_E_FOLD * np.log1p(squares)).astype(np.intp)
    counts, sums = totals_by(bins, weights), totals_by(bins, weights * squares)
    k = int((posterior(slice(None), sums / (counts + 1e-300))[1] @ counts).argmax())
    (shares, likelihoods), kept = posterior(k, squares), chances[k] > 0
    precisions = 1 / variances[k] @ shares
    return chances[k, kept], variances[k, kept], precisions, float(likelihoods @ weights)
