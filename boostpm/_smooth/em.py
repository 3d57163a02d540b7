"""Fits a mixture with a given number of components by EM, and scores it on left-out rows.

The E step gives row i the responsibility r_ik, in proportion to w_k N(x_i; m_k, S_k), and the M
step takes moments under those weights (Dempster, Laird and Rubin, 1977), shrunk as `em.pyx` says.
"""

from dataclasses import dataclass

import numpy as np

from .._common.types import Floats
from .._kernels.smooth.em import Em
from .mixture import Mixture

# The prior on a component's size counts as so many rows, which keeps it from collapsing.
SIZE_PRIOR = 0.3
# The wide component has up to so many times the variance of all rows, and half a row of its own.
WIDE_VARIANCE, WIDE_ROWS = 4, 0.5
# EM stops early, since trees take what is left. The tolerance is in nats a row and variable.
MOST_STEPS, TOLERANCE = 60, 3e-4
# A left-out row still had a say in the search. That is worth so many nats for each of a
# component's weight and means.
SEARCH_COST = 1.5
WIDENING_PRIOR = 4  # rows, which keep the widening of a small component near 1


@dataclass(frozen=True, eq=False)
class Scores:
    """Holds the rows that a mixture is fitted to."""

    white: Floats  # variables by rows, with mean 0 and unit covariance
    plain: Floats  # the same before they were whitened
    weights: Floats  # which add up to the effective number of rows
    log_slope: float  # from the data to `white`, summed over the rows with their weights
    design_effect: float = 1  # as many rows go when one is left out, since its cluster goes too


@dataclass(frozen=True, eq=False)
class MixtureFit:
    mixture: Mixture
    responsibilities: Floats  # components by rows
    pooling: float  # the rows that the prior on a component's shape counts as, for each variable
    score: float  # the log likelihood of the rows, each left out, less the cost of the search


def run_em(
    scores: Scores, responsibilities: Floats, pooling: float, most_steps: int
) -> tuple[Em, float]:
    """Returns the last state, and its log likelihood but for a constant."""
    n_variables = len(scores.white)
    state = Em(
        scores.white,
        scores.weights,
        responsibilities,
        pooling=pooling * n_variables,
        size_prior=SIZE_PRIOR,
        wide_variance=WIDE_VARIANCE,
        wide_rows=WIDE_ROWS,
    )
    return state, state.run(most_steps, TOLERANCE * scores.weights.sum() * n_variables)


def refitted(
    scores: Scores, responsibilities: Floats, pooling: float, most_steps: int = MOST_STEPS
) -> MixtureFit:
    """Runs EM from these responsibilities, and widens each component to suit left-out rows."""
    state, _ = run_em(scores, responsibilities, pooling, most_steps)
    responsibilities, counts = np.asarray(state.responsibilities), np.asarray(state.counts)
    d = len(scores.white)
    distances, log_terms = left_out(state, scores, pooling * d)
    # Outliers are the wide component's, and must not widen the others.
    squares = (responsibilities * distances.clip(max=4 * d + 10)) @ scores.weights / d
    widenings = np.maximum((squares + WIDENING_PRIOR) / (counts + WIDENING_PRIOR), 1)
    widenings[-1] = 1
    factors = np.asarray(state.factors) * np.sqrt(widenings)[:, None, None]
    log_terms -= np.log(factors.diagonal(0, 1, 2) * np.sqrt(2 * np.pi)).sum(axis=1, keepdims=True)
    log_terms -= distances / widenings[:, None] / 2
    top = log_terms.max(axis=0)
    score = (top + np.log(np.exp(log_terms - top).sum(axis=0))) @ scores.weights + scores.log_slope
    mixture = Mixture(counts / counts.sum(), np.array(state.means), factors)
    cost = SEARCH_COST * (mixture.n_components - 1) * (d + 1)
    return MixtureFit(mixture, responsibilities, pooling, float(score - cost))


def left_out(state: Em, scores: Scores, prior_rows: float) -> tuple[Floats, Floats]:
    """Takes each row out of each component, by Sherman and Morrison's formula.

    With the influence a on a covariance, a squared distance q becomes q (1 - a) / (1 - a q).
    Returns its squared distance from what is left, and the log of that component's weight over
    its change in volume. The floors serve a component that is hardly more than one row.
    """
    counts, d = np.asarray(state.counts)[:, None], len(scores.white)
    weights = scores.weights * scores.design_effect
    taken = np.asarray(state.responsibilities) * weights
    rest = np.maximum(counts - taken, 1e-3)
    # A row moves a covariance directly, and through the pooled shape and the size in its prior.
    by_prior = np.minimum((1 - 1 / d) / counts.sum() + 1 / (d * (counts + SIZE_PRIOR)), 1)
    influence, farther = taken * (1 + prior_rows * by_prior) / (counts + prior_rows), counts / rest
    influence[-1], farther[-1] = 0, 1
    distances = farther * np.asarray(state.distances)
    complement, kept = np.maximum(1 - influence * distances, 1e-3), np.maximum(1 - influence, 0.1)
    log_weights = np.log(rest / np.maximum(counts.sum() - weights, WIDE_ROWS))
    log_weights[:-1][rest[:-1] < 0.5] = -np.inf  # a component of one row goes with that row
    return farther * distances * kept / complement, log_weights - (
        np.log(complement) - d * np.log(kept)
    ) / 2
