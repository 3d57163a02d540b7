"""Fits the asinh maps of the smooth and linear starts, by normal likelihood."""

from collections.abc import Sequence

import numpy as np

from .._common.moments import covariance
from .._common.types import Floats, Interval
from .._common.variable import HUGE
from .descent import minimise
from .margin import SmoothMargin

# In units of a column's typical deviation. At the greatest width asinh is as good as linear.
CENTER_RANGE, LOG_WIDTH_RANGE = (-100, 100), (-14, 5)
# The likelihood has a pole where the center meets a row and the width goes to 0.
WIDTH_PENALTY = 0.1
TOLERANCE = 2e-5  # in nats a row


def fit_margins(
    points: Floats,
    weights: Floats,
    supports: Sequence[Interval],
    *,
    n_rows: float,
    jointly: bool,
    evaluations: int,
) -> tuple[SmoothMargin, ...]:
    """Finds the margins that bring these columns nearest to normal, jointly or separately.

    `points` and their `weights`, which add up to 1, stand for `n_rows` rows.
    """
    n_variables = len(points)
    medians = np.median(points, axis=1)
    units = np.array([typical_size(deviations) for deviations in points - medians[:, None]])
    with np.errstate(over="ignore"):
        scaled = ((points - medians[:, None]) / units[:, None]).clip(-1e100, 1e100)
    bounds = np.repeat([CENTER_RANGE, LOG_WIDTH_RANGE], n_variables, axis=0).T

    def by_problem(parameters: Floats) -> Floats:
        """Arranges centers and then log widths by problem. The transpose goes back."""
        return parameters.reshape(-1, 1 if jointly else n_variables).T

    def objective(parameters: Floats) -> tuple[Floats, Floats]:
        by_column, gradient = losses(parameters.T, scaled, weights, WIDTH_PENALTY / n_rows, jointly)
        return by_problem(by_column).sum(axis=1), by_problem(gradient)

    def search(centers: Floats, log_width: float) -> tuple[Floats, Floats]:
        start = by_problem(np.append(centers, np.full(n_variables, log_width)))
        limits = np.array([by_problem(bound) for bound in bounds])
        best, least = minimise(objective, start, limits, TOLERANCE, evaluations)
        return best.T.reshape(2, -1), least

    at_median, its_losses = search(np.zeros(n_variables), 0)
    # With its center just below the least value, asinh acts as a log.
    like_log, other_losses = search((scaled.min(axis=1) - 0.05).clip(*CENTER_RANGE), -3)
    centers, log_widths = np.where(its_losses > other_losses, like_log, at_median)
    centers, widths = medians + units * centers, (units * np.exp(log_widths)).clip(1 / HUGE)
    return tuple(
        SmoothMargin.matching(values, weights, support, center, width)
        for values, support, center, width in zip(points, supports, centers, widths, strict=True)
    )


def typical_size(deviations: Floats) -> float:
    sizes = np.abs(deviations[deviations != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0


def losses(
    parameters: Floats, points: Floats, weights: Floats, penalty: float, jointly: bool
) -> tuple[Floats, Floats]:
    """Minus the mean log likelihood by column, at the best mean and covariance; its gradient."""
    centers, log_widths = parameters.reshape(2, -1)
    widths = np.exp(log_widths)
    t = (points - centers[:, None]) / widths[:, None]
    cosh = np.sqrt(1 + t * t)
    y = np.copysign(np.log(np.abs(t) + cosh), t)  # asinh, several times as fast
    y -= (y @ weights)[:, None]
    variances = (y * y) @ weights + 1e-30
    if jointly:
        matrix = covariance(y, weights)
        np.fill_diagonal(matrix, variances * (1 + 1e-12))  # columns may be exactly collinear
        log_spreads, by_y = np.linalg.slogdet(matrix)[1] / (2 * len(y)), np.linalg.inv(matrix) @ y
    else:
        log_spreads, by_y = np.log(variances) / 2, y / variances[:, None]
    by_t = (by_y + t / cosh) / cosh
    return (
        log_spreads + np.log(cosh) @ weights + log_widths + penalty * log_widths**2,
        np.append(-(by_t @ weights) / widths, 1 - (by_t * t) @ weights + 2 * penalty * log_widths),
    )
