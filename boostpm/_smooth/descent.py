"""BFGS within bounds, for many small problems at once.

SciPy's optimisers take one problem at a time, and longer to import than most fits take.
"""

from collections.abc import Callable

import numpy as np

from .._common.types import Floats

# A step must gain this share of what its slope promises, or it is cut back.
LEAST_SHARE, CUT_BACK = 1e-4, 0.3
LONGEST_STEP = 2.0  # a longer one may overflow the objective
# So many steps in a row must gain next to nothing, since one may be merely short.
PATIENCE = 3


def minimise(
    objective: Callable[[Floats], tuple[Floats, Floats]],
    start: Floats,
    bounds: Floats,
    tolerance: float,
    evaluations: int,
) -> tuple[Floats, Floats]:
    """Returns the best points, problems by parameters, and their values.

    `objective` gives each problem's value and gradient; `bounds` has the lows, then the highs.
    """
    points, (n_problems, size) = start.copy(), start.shape
    values, gradients = objective(points)
    inverses = np.tile(np.eye(size), (n_problems, 1, 1))  # of the Hessians
    lengths, n_idle = np.ones(n_problems), np.zeros(n_problems)
    for _ in range(evaluations):
        is_free = np.where(gradients > 0, points > bounds[0], points < bounds[1])
        steps = -times(inverses, gradients * is_free) * is_free
        steps *= (lengths / np.maximum(np.abs(steps).max(axis=1) / LONGEST_STEP, 1))[:, None]
        candidates = (points + steps).clip(*bounds)
        new_values, new_gradients = objective(candidates)
        steps, gains = candidates - points, values - new_values
        promised = -(steps * gradients).sum(axis=1)
        took = gains > LEAST_SHARE * promised.clip(0)
        learn(inverses, steps, (new_gradients - gradients) * is_free * took[:, None])
        points[took], values[took] = candidates[took], new_values[took]
        gradients[took] = new_gradients[took]
        lengths = np.where(took, np.minimum(lengths / CUT_BACK**2, 1), lengths * CUT_BACK)
        n_idle = np.where(np.abs(promised) < tolerance, n_idle + 1, 0)
        if (n_idle >= PATIENCE).all():
            break
    return points, values


def learn(inverses: Floats, steps: Floats, changes: Floats) -> None:
    """Updates the inverse Hessians by what the steps changed in the gradients."""
    curvatures = (steps * changes).sum(axis=1, keepdims=True)
    # Where a function bends down there is nothing to learn, but that steps may be longer.
    inverses[curvatures[:, 0] < 0] *= 2
    factors = 1 / np.where(curvatures > 1e-300, curvatures, np.inf)
    expected = times(inverses, changes)
    stretch = 1 + factors * (expected * changes).sum(axis=1, keepdims=True)
    half = (factors * steps)[:, :, None] * (stretch * steps / 2 - expected)[:, None, :]
    inverses += half + half.transpose(0, 2, 1)


def times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]
