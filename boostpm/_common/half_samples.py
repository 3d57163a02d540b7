"""Standard errors from fits to random halves, as in McCarthy's (1969) half-sample replication.

A statistic of half the rows, drawn without replacement, varies about that of all of them as the
latter does about the truth. Two complementary halves are about mirror images, so a pair gives the
variance one degree of freedom.
"""

from typing import NamedTuple

import numpy as np
import scipy

from .types import Floats


class Intervals(NamedTuple):
    se: Floats
    low: Floats
    high: Floats


def intervals(estimate: Floats, of_halves: Floats, n_units: int, level: float = 0.95) -> Intervals:
    """`of_halves` has the replicates along its first axis, and leaves out any that are not finite.

    The units, which are rows or clusters, bound the degrees of freedom too.
    """
    counts = (is_known := np.isfinite(of_halves)).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        # In each term's own unit, the squares neither overflow nor underflow.
        values = np.where(is_known, of_halves, 0)
        values /= (unit := np.abs(values).max(axis=0).clip(1e-300))
        squares = ((values - values.sum(axis=0) / counts) * is_known) ** 2
        se = np.where(counts > 1, unit * np.sqrt(squares.sum(axis=0) / (counts - 1)), np.nan)
        freedom = 1 / (2 / counts + 1 / (n_units - 1))
        reach = scipy.special.stdtrit(freedom, (1 + level) / 2) * se
        return Intervals(se, estimate - reach, estimate + reach)
