"""How odd a row is, and each of its values given the others."""

import numpy as np

from .._chain.margins.whole import NumberMargin
from .._common.types import Floats
from .._kernels.common.normal import normal_scores
from .._queries.call import Call
from .._queries.conditional import log_density_of
from .._queries.imputation.completion import completions
from .._queries.simulated import whole_margins
from .beyond import rising_beyond
from .fences import Fences

COMPLETIONS = 8  # of a row with gaps
# Each tail of a margin has this mass. A gross error among the fitted rows stretches the tail to
# itself, and would look usual on the scale of normal scores.
TAIL = 0.01


class Surprisal:
    """Minus the log density, with numbers as normal scores so that units and heaps do not count.

    Each width by which a value lies beyond a fence adds a nat.
    """

    def __init__(self, call: Call, fences: Fences) -> None:
        self._call, self._fences, self._modelled = call, fences, call.columns.modelled_variables
        margins = zip(self._modelled, whole_margins(call, self._modelled), strict=True)
        self._margins = {j: margin for j, margin in margins if isinstance(margin, NumberMargin)}
        ends = np.array([TAIL, 1 - TAIL])
        self._bulks = {j: margin.locate(ends).values for j, margin in self._margins.items()}

    def of_rows(self, points: Floats) -> Floats:
        """Never falls as a value moves on beyond its column's range and its row's median."""
        of_density = rising_beyond(self._call, points, self._mean_of)
        return of_density + self._fences.outlyingness(points).sum(axis=0)

    def of_draws(self, call: Call, points: Floats) -> Floats:
        """Scores complete rows under this fit or another of its columns, bumps and all."""
        return self._of_density(call, points) + self._fences.outlyingness(points).sum(axis=0)

    def _mean_of(self, points: Floats) -> Floats:
        """Averages over completions where a row has gaps, and gives NaN where it has only gaps."""
        is_gap, result = np.isnan(points[self._modelled]), np.full(points.shape[1], np.nan)
        is_whole = ~is_gap.any(axis=0)
        is_partial = ~is_whole & ~is_gap.all(axis=0)
        result[is_whole] = self._of_density(self._call, points[:, is_whole])
        # All rows get the same random numbers, so that none depends on the others.
        keys = np.zeros(is_partial.sum(), np.intp)
        filled = completions(self._call, points[:, is_partial], COMPLETIONS, 0, keys)
        each = self._of_density(self._call, filled.reshape(len(points), -1))
        result[is_partial] = each.reshape(-1, COMPLETIONS).mean(axis=1)
        result[np.isinf(points[self._modelled]).any(axis=0)] = np.inf
        return result

    def _of_density(self, call: Call, points: Floats) -> Floats:
        result = -log_density_of(call, points)
        for variable, margin in self._margins.items():
            # Beyond the bulk the density alone falls, and a valley within it is odd too.
            values = points[variable].clip(*self._bulks[variable])
            by_start = margin.start.forward(values.copy())
            result += np.maximum(margin.forward(values), by_start)
            result += normal_scores(margin.locate(values).middle) ** 2 / 2
        return result
