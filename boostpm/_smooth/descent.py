"""BFGS within bounds, for many small problems at once.

SciPy's optimisers take one problem at a time, and longer to import than most fits take.
"""

from collections.abc import Callable

import numpy as np

from .._common.types import Floats, Places
from .._kernels.descent import Descent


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
    problems = list(range(len(start)))
    at_start = zip(start, *objective(start, np.array(problems)), strict=True)
    low, high = bounds.reshape(2, -1)
    searches = [Descent(*each, low, high, tolerance) for each in at_start]
    for _ in range(evaluations):
        found = objective(np.array([searches[k].candidate for k in problems]), np.array(problems))
        problems = [k for k, *at in zip(problems, *found, strict=True) if searches[k].goes_on(*at)]
        if not problems:
            break
    return np.array([each.point for each in searches]), np.array([each.value for each in searches])
