"""BFGS within bounds, for many small problems at once.

SciPy's optimisers take one problem at a time, and longer to import than most fits take.
"""

from collections.abc import Callable

import numpy as np

from .._common.types import Floats, Places

# A step must gain this share of what its slope promises, or it is cut back.
LEAST_SHARE, CUT_BACK = 1e-4, 0.3
LONGEST_STEP = 2.0  # a longer one may overflow the objective
# So many steps in a row must gain next to nothing, since one may be merely short.
PATIENCE = 3


def minimise(
    objective: Callable[[Floats, Places], tuple[Floats, Floats]],
    start: Floats,
    bounds: Floats,
    tolerance: float,
    evaluations: int,
) -> tuple[Floats, Floats]:
    """Returns the best points, problems by parameters, and their values.

    `objective` gets the points of some problems and their numbers, and gives each one's value and
    gradient. `bounds` has the lows, then the highs, which all problems share.
    """
    points, problems = start.copy(), np.arange(len(start))
    values, gradients = objective(points, problems)
    best, least = points.copy(), values.copy()
    inverses = np.tile(np.eye(start.shape[1]), (len(start), 1, 1))  # of the Hessians
    lengths, n_idle = np.ones(len(start)), np.zeros(len(start))
    for _ in range(evaluations):
        is_free = np.where(gradients > 0, points > bounds[0], points < bounds[1])
        steps = -times(inverses, gradients * is_free) * is_free
        steps *= (lengths / np.maximum(np.abs(steps).max(axis=1) / LONGEST_STEP, 1))[:, None]
        candidates = (points + steps).clip(*bounds)
        new_values, new_gradients = objective(candidates, problems)
        steps, gains = candidates - points, values - new_values
        promised = -(steps * gradients).sum(axis=1)
        took = gains > LEAST_SHARE * promised.clip(0)
        learn(inverses, steps, (new_gradients - gradients) * is_free * took[:, None])
        points[took], values[took] = candidates[took], new_values[took]
        gradients[took] = new_gradients[took]
        best[problems], least[problems] = points, values
        lengths = np.where(took, np.minimum(lengths / CUT_BACK**2, 1), lengths * CUT_BACK)
        n_idle = np.where(np.abs(promised) < tolerance, n_idle + 1, 0)
        if not (is_open := n_idle < PATIENCE).any():
            break
        if not is_open.all():
            problems, lengths, n_idle = problems[is_open], lengths[is_open], n_idle[is_open]
            points, values, gradients, inverses = (
                each[is_open] for each in (points, values, gradients, inverses)
            )
    return best, least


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
