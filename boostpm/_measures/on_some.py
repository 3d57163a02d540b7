"""A measure that sees some of the variables alone."""

from dataclasses import dataclass

import numpy as np

from .._common.types import Floats
from .protocol import Batch, Measure


@dataclass(frozen=True)
class OnSome:
    variables: list[int]
    measure: Measure

    def forward(self, batch: Batch) -> None:
        improvement = np.zeros((2, len(self.variables)))
        own = Batch(batch.points[self.variables], batch.weights, batch.log_density, improvement)
        self.measure.forward(own)
        batch.points[self.variables] = own.points
        batch.improvement[:, self.variables] += improvement

    def inverse(self, points: Floats) -> None:
        own = points[self.variables]
        self.measure.inverse(own)
        points[self.variables] = own
