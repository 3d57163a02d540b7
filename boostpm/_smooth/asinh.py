"""Fits the asinh maps of the starts, by normal likelihood.

This is Johnson's (1949) S_U family. With y = asinh((x - center) / width), the loss of a row is
log det(cov y) / 2 - sum log(dy / dx), as for Box and Cox's transformation.
"""

from collections.abc import Sequence

import numpy as np

from .._common.budget import Budget
from .._common.empirical import median
from .._common.settings import Job
from .._common.types import Floats, Interval
from .._common.variable import HUGE
from .._kernels.smooth.bell_losses import AsinhLoss
from .._kernels.smooth.descent import Function
from .margin import SmoothMargin

# In units of a column's typical deviation. At the greatest width asinh is as good as linear.
CENTER_RANGE, LOG_WIDTH_RANGE = (-100, 100), (-14, 5)
# The likelihood has a pole where the center meets a row and the width goes to 0.
WIDTH_PENALTY = 0.1
TOLERANCE = 2e-5  # in nats a row
FEWEST_EVALUATIONS = 10  # whatever the budget, since fewer hardly leave the first guess


def fit_asinh_maps(
    points: Floats, weights: Floats, supports: Sequence[Interval], n_rows: float, job: Job
) -> tuple[SmoothMargin, ...]:
    """Finds the margins that bring one column, or several jointly, nearest to normal.

    `points` and their `weights`, which add up to 1, stand for `n_rows` rows.
    """
    medians, size = np.array([*map(median, points)]), len(points)
    units = np.array([typical_size(deviations) for deviations in points - medians[:, None]])
    with np.errstate(over="ignore"):
        scaled = ((points - medians[:, None]) / units[:, None]).clip(-1e100, 1e100)
    bounds = np.array([CENTER_RANGE, LOG_WIDTH_RANGE]).repeat(size, axis=0).T
    evaluations = affordable_evaluations(points, job.settings.budget)

    def search(start: Floats) -> tuple[Floats, float]:
        columns = [AsinhLoss(values, weights, WIDTH_PENALTY / n_rows) for values in scaled]

        def jointly(point: Floats) -> tuple[float, Floats]:
            job.workers.checkpoint()
            return joint_loss(columns, weights, point)

        loss = columns[0] if size == 1 else Function(jointly, 2 * size)
        return loss.minimise(start, bounds, TOLERANCE, evaluations)

    # The search sets out from the medians, and from just below the least values, where asinh acts
    # as a log.
    below = np.append((scaled.min(axis=1) - 0.05).clip(*CENTER_RANGE), np.full(size, -3))
    found = job.workers.for_table(points.size).map(search, [np.zeros(2 * size), below])
    best, _ = min(found, key=lambda pair: pair[1])
    centers, widths = medians + units * best[:size], (units * np.exp(best[size:])).clip(1 / HUGE)
    return tuple(
        SmoothMargin.matching(values, weights, support, center, width)
        for values, support, center, width in zip(points, supports, centers, widths, strict=True)
    )


def affordable_evaluations(points: Floats, budget: Budget) -> int:
    if len(points) == 1:
        return budget.separate_steps
    affordable = int(budget.start_multiplications / (len(points) * points.size))
    return min(budget.joint_steps, max(affordable, FEWEST_EVALUATIONS))


def typical_size(deviations: Floats) -> float:
    sizes = np.abs(deviations[deviations != 0])
    return median(sizes) if len(sizes) else 1.0


def joint_loss(columns: list[AsinhLoss], weights: Floats, point: Floats) -> tuple[float, Floats]:
    """Returns minus the mean log likelihood under the normal that suits best, and its gradient.

    `point` has the centers, and then the log widths.
    """
    maps = list(zip(columns, *point.reshape(2, -1).tolist(), strict=True))
    y = np.empty((len(columns), len(weights)))
    loss = sum(each.bent(center, width, y[j]) for j, (each, center, width) in enumerate(maps))
    rooted = y * np.sqrt(weights)
    matrix = rooted @ rooted.T
    matrix += np.diag(1e-12 * matrix.diagonal() + 1e-30)  # columns may be exactly collinear
    by_y = np.linalg.inv(matrix) @ y
    slopes = [each.slopes(center, width, by_y[j]) for j, (each, center, width) in enumerate(maps)]
    return loss + np.linalg.slogdet(matrix)[1] / 2, np.ravel(slopes, order="F")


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
