"""The sum of measures while it grows, and the residuals that the next one is fitted to."""

import numpy as np

from .._common.types import Floats
from .._common.workers import Workers, blocks
from .._measures.protocol import Batch, Measure

BLOCK_ROWS = 1 << 15


class Ensemble:
    def __init__(self, points: Floats, workers: Workers) -> None:
        self.residuals = points
        self.measures: list[Measure] = []
        self.improvements: list[Floats] = []  # of each measure, per row: stages by variables
        self._workers = workers

    def add(self, measure: Measure) -> Floats:
        """Subtract a measure from the residuals, and return its log density at each row."""
        batch = Batch.of(self.residuals)
        parts = [batch.part(rows) for rows in blocks(len(batch.log_density), BLOCK_ROWS)]
        self._workers.map(measure.forward, parts)
        improvement = np.sum([part.improvement for part in parts], axis=0)
        self.measures.append(measure)
        self.improvements.append(improvement / batch.total_weight)
        return batch.log_density
