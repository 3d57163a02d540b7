"""The sum of all the trees on one variable, evaluated by a single search."""

from collections.abc import Sequence

import numpy as np

from .._common.types import Floats
from .._kernels.piecewise import PiecewiseCdf
from .._kernels.tree import PartitionTree
from .protocol import MARGINAL, Batch


class MarginalMeasure:
    def __init__(self, variable: int, trees: Sequence[PartitionTree]) -> None:
        self.variable = variable
        self.trees = tuple(trees)
        self.cdf = compose(self.trees)

    def __reduce__(self) -> tuple[type, tuple[int, tuple[PartitionTree, ...]]]:
        return MarginalMeasure, (self.variable, self.trees)

    def forward(self, batch: Batch) -> None:
        log_density = np.empty_like(batch.log_density)
        self.cdf.forward(batch.points[self.variable], log_density)
        batch.credit(MARGINAL, self.variable, log_density)

    def inverse(self, points: Floats) -> None:
        self.cdf.inverse(points[self.variable])


def compose(trees: Sequence[PartitionTree]) -> PiecewiseCdf:
    """By halves, so that each knot is handled log(n) times and not n."""
    if len(trees) <= 1:
        return PiecewiseCdf.of_tree(trees[0]) if trees else PiecewiseCdf()
    half = len(trees) // 2
    return compose(trees[:half]).then(compose(trees[half:]))
