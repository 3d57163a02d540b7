"""Fits what the factors say about each other column, before the trees look for the rest.

Trees find the edge between two levels only slowly, although it is known from the outset.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.special import xlogy

from .._common.types import Floats
from .._measures.by_level import NormalByLevel, SharesByLevel, levels_at
from .._measures.margins import edges_of
from .._measures.tails import normal_scores
from .ensemble import RowsInMemory
from .moments import effective_rows
from .starts import Domain

# Each level's estimates are shrunk as if it had so many more rows of the common kind.
PRIOR_ROWS_OF_MEAN, PRIOR_ROWS_OF_SPREAD, PRIOR_ROWS_OF_SHARES = 1, 4, 1
LEAST_VARIANCE = 1e-4


class LevelEffects:
    """An effect is kept if BIC prefers it."""

    def __init__(self, sample: RowsInMemory, domain: Domain) -> None:
        self._points, self._numeric = sample.points, domain.numeric
        self._n_rows = effective_rows(sample.shares)
        self._weights = sample.shares * self._n_rows
        self._edges = {j: edges_of(shares) for j, shares in domain.level_shares.items()}
        self._levels = {j: levels_at(self._points[j], edges) for j, edges in self._edges.items()}

    def measures(self) -> Iterator[NormalByLevel | SharesByLevel]:
        for variable in self._numeric:
            scores = normal_scores(self._points[variable])
            gains = {j: self._normal(variable, j, scores)[1] for j in self._levels}
            for factor in sorted(gains, key=lambda j: -gains[j]):
                measure, gain = self._normal(variable, factor, scores)
                if gain > 0:
                    yield measure
                    levels = self._levels[factor]
                    scores = (scores - measure.means[levels]) / measure.spreads[levels]
        yield from self._chow_liu_tree()

    def _normal(self, variable: int, factor: int, scores: Floats) -> tuple[NormalByLevel, float]:
        levels, edges = self._levels[factor], self._edges[factor]
        sizes, sums, squares = (
            np.bincount(levels, self._weights * scores**power, len(edges) - 1) for power in range(3)
        )
        means = sums / (sizes + PRIOR_ROWS_OF_MEAN)
        scatter = squares - 2 * means * sums + means**2 * sizes
        within = max(scatter.sum() / self._n_rows, LEAST_VARIANCE)
        variances = (scatter + PRIOR_ROWS_OF_SPREAD * within) / (sizes + PRIOR_ROWS_OF_SPREAD)
        variances = np.maximum(variances, LEAST_VARIANCE)
        gain = (squares - scatter / variances - sizes * np.log(variances)).sum() / 2
        measure = NormalByLevel(variable, factor, edges, means, np.sqrt(variances))
        return measure, gain - self._penalty(2 * (len(sizes) - 1))

    def _chow_liu_tree(self) -> Iterator[SharesByLevel]:
        """Each factor may depend on one other: the forest with the greatest gain, leaves first."""
        factors = list(self._levels)
        gains = np.zeros((len(factors), len(factors)))
        for first, second in zip(*np.triu_indices(len(factors), 1), strict=True):
            table = self._table(factors[first], factors[second])
            expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / self._n_rows
            gain = (xlogy(table, table) - xlogy(table, expected)).sum()
            gains[first, second] = max(gain - self._penalty(np.prod(np.array(table.shape) - 1)), 0)
        forest, reached = minimum_spanning_tree(-gains), set[int]()
        for root in range(len(factors)):
            if root not in reached:
                order, parents = breadth_first_order(forest, root, directed=False)
                reached.update(order.tolist())
                yield from (self._shares(factors[k], factors[parents[k]]) for k in order[:0:-1])

    def _shares(self, variable: int, factor: int) -> SharesByLevel:
        own_edges = self._edges[variable]
        table = self._table(factor, variable) + PRIOR_ROWS_OF_SHARES * np.diff(own_edges)
        shares = table / table.sum(axis=1, keepdims=True)
        return SharesByLevel(variable, factor, self._edges[factor], own_edges, shares)

    def _table(self, first: int, second: int) -> Floats:
        shape = len(self._edges[first]) - 1, len(self._edges[second]) - 1
        cells: NDArray[np.intp] = self._levels[first] * shape[1] + self._levels[second]
        return np.bincount(cells, self._weights, shape[0] * shape[1]).reshape(shape).astype(float)

    def _penalty(self, n_parameters: float) -> float:
        return n_parameters * max(np.log(self._n_rows), 2) / 2
