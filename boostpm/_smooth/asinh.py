"""Fits the asinh maps of the starts, by normal likelihood."""

from collections.abc import Sequence

import numpy as np

from .._common.types import Floats, Interval, Places
from .._common.variable import HUGE
from .._kernels.descent import bent, pulled_back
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
    n_rows: float,
    *,
    jointly: bool,
    evaluations: int,
) -> tuple[SmoothMargin, ...]:
    """Finds the margins that bring these columns nearest to normal, jointly or separately.

    `points` and their `weights`, which add up to 1, stand for `n_rows` rows.
    """
    medians = np.median(points, axis=1)
    units = np.array([typical_size(deviations) for deviations in points - medians[:, None]])
    with np.errstate(over="ignore"):
        scaled = ((points - medians[:, None]) / units[:, None]).clip(-1e100, 1e100)
    scaled, weights = np.ascontiguousarray(scaled), np.ascontiguousarray(weights)
    groups = scaled[None] if jointly else scaled[:, None]
    n_groups, size = groups.shape[:2]

    def objective(parameters: Floats, problems: Places) -> tuple[Floats, Floats]:
        return losses(parameters, groups[problems % n_groups], weights, WIDTH_PENALTY / n_rows)

    # Each group is searched from its medians, and from just below its least values, where asinh
    # acts as a log.
    below = (groups.min(axis=2) - 0.05).clip(*CENTER_RANGE)
    starts = np.block([[np.zeros((n_groups, 2 * size))], [below, np.full_like(below, -3)]])
    bounds = np.repeat([CENTER_RANGE, LOG_WIDTH_RANGE], size, axis=0).T[:, None]
    found, least = minimise(objective, starts, bounds, TOLERANCE, evaluations)
    best = np.where((least[:n_groups] > least[n_groups:])[:, None], *np.split(found, 2)[::-1])
    centers = medians + units * best[:, :size].ravel()
    widths = (units * np.exp(best[:, size:].ravel())).clip(1 / HUGE)
    return tuple(
        SmoothMargin.matching(values, weights, support, center, width)
        for values, support, center, width in zip(points, supports, centers, widths, strict=True)
    )


def typical_size(deviations: Floats) -> float:
    sizes = np.abs(deviations[deviations != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0


def losses(
    parameters: Floats, groups: Floats, weights: Floats, penalty: float
) -> tuple[Floats, Floats]:
    """Returns minus each group's mean log likelihood, and its gradient.

    `groups` is groups by variables by rows. Each has its centers and then its log widths in a row
    of `parameters`, and gets the mean and covariance that suit it best.
    """
    n_groups, size, n_rows = groups.shape
    centers, log_widths = parameters[:, :size], parameters[:, size:]
    x, maps = groups.reshape(-1, n_rows), np.array([centers, np.exp(log_widths)]).reshape(2, -1)
    y, log_coshes = bent(x, maps, weights)
    y = y.reshape(groups.shape)
    rooted = y * np.sqrt(weights)
    matrices = rooted @ rooted.transpose(0, 2, 1)
    # Columns may be exactly collinear.
    matrices += (1e-12 * matrices + 1e-30) * np.eye(size)
    by_y = y / matrices if size == 1 else np.linalg.inv(matrices) @ y
    slopes = pulled_back(x, maps, weights, by_y.reshape(x.shape)).reshape(2, n_groups, size)
    slopes[1] += 1 + 2 * penalty * log_widths
    by_column = log_coshes.reshape(n_groups, size) + log_widths + penalty * log_widths**2
    return np.linalg.slogdet(matrices)[1] / 2 + by_column.sum(axis=1), np.hstack([*slopes])


def representatives(
    points: Floats, weights: Floats, n_rows: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Picks a random sample of rows, and each column's extremes, and weighs them."""
    most = max(n_rows, 10 * len(points))
    if points.shape[1] <= most:
        return points, weights
    extremes = np.union1d(points.argmin(axis=1), points.argmax(axis=1))
    others = np.setdiff1d(rng.choice(points.shape[1], most, replace=False), extremes)
    others_share = max(1 - weights[extremes].sum(), 0)
    shares = np.append(weights[extremes], weights[others] * others_share / weights[others].sum())
    return points.take(np.append(extremes, others), axis=1), shares
