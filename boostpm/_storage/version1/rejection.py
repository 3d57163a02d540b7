"""Conditions a fit without a chain on factors and counts, by keeping the draws that have them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..._columns.columns import Columns
from ..._common.budget import BATCH_CELLS
from ..._common.types import Floats, Places

# A probability is final once so many quasi-random rows have met its condition.
ENOUGH_HITS, FEWEST_HITS = 4000, 100
FIRST_ROWS, MOST_ROWS = 1 << 14, 1 << 21  # bound the time of a rare condition


class Rejection:
    def __init__(
        self, columns: Columns, inverse: Callable[[Floats], None], given: list[int]
    ) -> None:
        self._columns, self._inverse, self._given = columns, inverse, given
        self._n_variables = len(columns.varying)

    def log_marginal(self, conditions: Floats) -> Floats:
        from scipy.stats import qmc  # slow to import

        sobol = qmc.Sobol(self._n_variables, scramble=False)
        hits, tried = np.zeros((2, conditions.shape[1]))
        is_open = np.isfinite(conditions).all(axis=0)
        for points in self._chunks(lambda n: sobol.random(n).T + 0.5 / MOST_ROWS):
            found = self._matches(points, conditions)
            hits += is_open * np.bincount(found + 1, minlength=len(hits) + 1)[1:]
            tried += is_open * points.shape[1]
            # Each condition stops by its own count, so no answer depends on the other rows.
            is_open &= hits < ENOUGH_HITS
            if not is_open.any() or sobol.num_generated >= MOST_ROWS:
                break
        return np.log(np.where(hits >= FEWEST_HITS, hits, np.nan) / tried.clip(1))

    def draw(self, conditions: Floats, counts: Sequence[int], rng: np.random.Generator) -> Floats:
        result = np.full((self._n_variables, sum(counts)), np.nan)
        ends = np.cumsum(counts)
        starts = ends - counts
        filled, n_tried = starts.copy(), 0
        is_open = np.isfinite(conditions).all(axis=0)
        for points in self._chunks(lambda n: rng.random((self._n_variables, n))):
            found = self._matches(points, conditions)
            for k in np.intersect1d(found, np.flatnonzero(is_open)):
                rows = np.flatnonzero(found == k)[: ends[k] - filled[k]]
                result[:, filled[k] : filled[k] + len(rows)] = points[:, rows]
                filled[k] += len(rows)
            n_tried += points.shape[1]
            too_rare = (n_tried >= MOST_ROWS) & (
                (filled - starts) / n_tried < FEWEST_HITS / MOST_ROWS
            )
            is_open &= (filled < ends) & ~too_rare
            if not is_open.any():
                break
        return result

    def _chunks(self, uniforms: Callable[[int], Floats]) -> Iterator[Floats]:
        """Yields simulated points without end, in chunks that double up to a limit."""
        size, total = FIRST_ROWS, 0
        while size * self._n_variables > BATCH_CELLS:
            size //= 2
        while True:
            yield self._simulated(np.ascontiguousarray(uniforms(size)))
            total += size
            size = total if total * self._n_variables <= BATCH_CELLS else size

    def _simulated(self, points: Floats) -> Floats:
        self._inverse(points)
        for j in self._given:
            points[j] = self._columns.column_of(j).decode(points[j])
        return points

    def _matches(self, points: Floats, conditions: Floats) -> Places:
        """Returns the condition that each point meets, or -1."""
        place = {row: k for k, row in enumerate(map(tuple, conditions.T.tolist()))}
        rows = zip(*points[self._given].tolist(), strict=True)
        return np.fromiter((place.get(row, -1) for row in rows), np.intp, points.shape[1])
