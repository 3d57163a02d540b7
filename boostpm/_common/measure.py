"""What every measure can do, and the rows that it does it to."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self, TypeAlias

import numpy as np

from .._kernels.common.products import add_product
from .types import Floats, Places

# The stages that an improvement is credited to.
MARGINAL, DEPENDENCE = 0, 1

# A density along one variable. It takes the numbers of some rows, and a value for each. It returns
# its log, and any residuals that change with that value, variables by points.
Integrand: TypeAlias = Callable[[Places, Floats], tuple[Floats, Floats]]


@dataclass
class Batch:
    """Holds rows on their way through a sum of measures."""

    points: Floats  # variables by rows: the data at first, then their residuals
    weights: Floats | None
    log_density: Floats  # of each row, so far
    improvement: Floats  # the same summed over rows with their weights: stages by variables

    @classmethod
    def of(cls, points: Floats, weights: Floats | None = None) -> Self:
        """Makes a batch that takes `points` over, and will overwrite them."""
        n_variables, n_rows = points.shape
        return cls(points, weights, np.zeros(n_rows), np.zeros((2, n_variables)))

    def credit(self, stage: int, variable: int, log_density: Floats) -> float:
        """Adds a term of the log density that is due to one variable, and returns its total."""
        self.log_density += log_density
        weighted = log_density if self.weights is None else log_density * self.weights
        total = float(weighted.sum())
        self.improvement[stage, variable] += total
        return total

    def credit_each(self, stage: int, variables: Sequence[int], log_densities: Floats) -> None:
        """Works like `credit` for some variables in turn."""
        add_product(np.ones((1, len(variables))), log_densities, self.log_density[None])
        weighted = log_densities if self.weights is None else log_densities * self.weights
        self.improvement[stage, variables] += weighted.sum(axis=1)

    def part(self, rows: slice) -> "Batch":
        """Returns a view of some rows with a separate improvement, for one thread."""
        return Batch(
            self.points[:, rows],
            None if self.weights is None else self.weights[rows],
            self.log_density[rows],
            np.zeros_like(self.improvement),
        )


class Measure(Protocol):
    """Stands for one term of the sum F = G_1 + ... + G_K. It treats each row separately."""

    def forward(self, batch: Batch) -> None:
        """Moves the points to their residuals, adding the log density and each variable's share."""

    def inverse(self, points: Floats) -> None:
        """Moves residuals back, in place."""


def subtract(
    measures: Iterable[Measure], points: Floats, checkpoint: Callable[[], None] = lambda: None
) -> Floats:
    """Replaces points with their residuals, and returns their log density (Proposition 4)."""
    batch = Batch.of(points)
    for measure in measures:
        checkpoint()
        measure.forward(batch)
    return batch.log_density
