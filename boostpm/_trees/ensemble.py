"""The sum of measures while it grows, and the residuals that the next one is fitted to."""

from dataclasses import replace

import numpy as np

from .._common.budget import BATCH_CELLS
from .._common.measure import Batch, Measure
from .._common.rows import RowsInMemory, RowSource
from .._common.types import Floats
from .._common.workers import Workers, row_blocks
from .ties import ResidualJitter


class Ensemble:
    def __init__(self, source: RowSource, workers: Workers) -> None:
        self.source = source
        self.workers = workers
        self._rows = source.draw([])
        self._empty()

    def _empty(self) -> None:
        self.measures: list[Measure] = []
        self.gains: list[float] = []  # of each measure, per row
        # Their sum by stages and variables, and the last one's part in that.
        self.improvement = self.last_improvement = np.zeros((2, len(self.residuals)))
        self._jitter = ResidualJitter([])

    @property
    def residuals(self) -> Floats:
        return self._rows.points

    @property
    def weights(self) -> Floats | None:
        return self._rows.weights

    @property
    def rows(self) -> RowsInMemory:
        """Returns a view of the residuals, with nothing that was cached before they last moved."""
        return replace(self._rows)

    @property
    def applied(self) -> tuple[Measure, ...]:
        """Lists what takes a training row to its residual: the measures, and the jitter."""
        return *self.measures[:1], self._jitter, *self.measures[1:]

    def add_start(self, start: Measure, continuous: list[int], cost: int = 1) -> None:
        """Adds the first measure, and jitters the residuals of the continuous variables."""
        self.add(start, cost=cost)
        self._jitter = ResidualJitter(continuous)
        self._jitter.forward(Batch.of(self.residuals))

    def add(self, measure: Measure, cost: int = 1) -> Floats:
        """Subtracts a measure from the residuals, and returns its log density at each row."""
        batch = Batch.of(self.residuals, self.weights)

        def move(rows: slice) -> Floats:
            part = batch.part(rows)
            measure.forward(part)
            return part.improvement

        n_variables, n_rows = self.residuals.shape
        by_block = self.workers.map(move, row_blocks(n_variables, n_rows, cost))
        self.note(measure, np.add.reduce(by_block))
        return batch.log_density

    def note(self, measure: Measure, improvement: Floats) -> None:
        """Takes on a measure that has moved the residuals, with its total over the rows."""
        total_weight = self.residuals.shape[1] if self.weights is None else self.weights.sum()
        self.last_improvement = improvement / total_weight
        self.improvement = self.improvement + self.last_improvement
        self.measures.append(measure)
        self.gains.append(float(self.last_improvement.sum()))

    def fuse(self, n_last: int, measure: Measure) -> None:
        """Puts one measure in place of the last few, whose work it does."""
        self.measures[-n_last:] = [measure]
        self.gains[-n_last:] = [sum(self.gains[-n_last:])]

    def sort_by_place(self) -> None:
        """Puts the rows in Z-order, so that those of a tree's node lie near together in memory."""
        keys = np.zeros(self.residuals.shape[1], np.uint16)
        for bit in range(16):
            level, variable = divmod(bit, len(self.residuals))
            keys = keys << 1 | (self.residuals[variable] * 2**level % 1 > 0.5)
        order = keys.argsort(kind="stable")
        for values in self.residuals:
            values[:] = values[order]
        self._rows = replace(self._rows.on([]).subset(order), points=self.residuals)

    def renew(self) -> None:
        """Goes on with the residuals of a new draw."""
        self._rows = self.source.draw(self.applied)

    def replay(self, n_measures: int) -> None:
        """Keeps the first measures alone, and works their improvements out again on a new draw."""
        kept, jittered = self.measures[:n_measures], self._jitter.variables
        self._empty()
        self.renew()
        if kept:
            self.add_start(kept[0], jittered)
        for measure in kept[1:]:
            self.add(measure)

    def sample(self, most: int, rng: np.random.Generator) -> RowsInMemory:
        """Returns the residuals, or a sample of `most` rows of them."""
        return self.rows.at_most(most, rng)

    def sample_for_moments(self, rng: np.random.Generator) -> RowsInMemory:
        """Samples enough rows to estimate means and correlations from, in bounded time."""
        n_variables = len(self.residuals)
        return self.sample(max(BATCH_CELLS // n_variables, 10 * n_variables), rng)
