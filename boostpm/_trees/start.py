"""The first measure of a fit, which takes the data into the unit cube."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._common.measure import MARGINAL, Batch
from .._common.types import Floats


class Margin(Protocol):
    def forward(self, values: Floats) -> Floats:
        """Applies the CDF in place, and returns the log density."""

    def inverse(self, values: Floats) -> None:
        """Applies the quantile function in place."""


@dataclass(frozen=True)
class UniformMargin:
    low: float
    high: float

    def forward(self, values: Floats) -> Floats:
        inside = (self.low <= values) & (values <= self.high)
        values[:] = (values.clip(self.low, self.high) - self.low) / (self.high - self.low)
        return np.where(inside, -np.log(self.high - self.low), -np.inf)

    def inverse(self, values: Floats) -> None:
        np.clip(self.low + values * (self.high - self.low), self.low, self.high, out=values)


@dataclass(frozen=True)
class Start:
    """Treats the columns as independent, each with its margin."""

    margins: tuple[Margin, ...]

    def forward(self, batch: Batch) -> None:
        for variable, margin in enumerate(self.margins):
            batch.credit(MARGINAL, variable, margin.forward(batch.points[variable]))

    def inverse(self, points: Floats) -> None:
        for margin, values in zip(self.margins, points, strict=True):
            margin.inverse(values)
