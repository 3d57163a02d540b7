"""A measure that sees some of the variables alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._common.measure import Batch, Measure
from .._common.rows import RowsInMemory, RowSource, Transformed
from .._common.types import Floats
from .._kernels.common.tree import PartitionTree
from .._trees.ensemble import Ensemble
from .._trees.measures import TreeMeasure


@dataclass(frozen=True)
class OnSome:
    variables: list[int]
    measure: Measure

    def forward(self, batch: Batch) -> None:
        improvement = np.zeros((2, len(self.variables)))
        some = Batch(batch.points[self.variables], batch.weights, batch.log_density, improvement)
        self.measure.forward(some)
        batch.points[self.variables] = some.points
        batch.improvement[:, self.variables] += improvement

    def inverse(self, points: Floats) -> None:
        some = points[self.variables]
        self.measure.inverse(some)
        points[self.variables] = some


def on_some(variables: list[int], measure: Measure, n_variables: int) -> Measure:
    """Widens a measure to all variables. A tree is renumbered, which spares copying points."""
    if not isinstance(measure, TreeMeasure):
        return OnSome(variables, measure)
    splits = measure.tree.splits.copy()
    splits["variable"] = np.take(variables, splits["variable"])
    return TreeMeasure(PartitionTree(splits, measure.tree.n_bins, n_variables))


@dataclass(frozen=True)
class SomeVariables:
    """Supplies some variables of another source."""

    source: RowSource
    variables: list[int]
    is_whole = False

    def draw(self, measures: Sequence[Measure]) -> RowsInMemory:
        widened = [OnSome(self.variables, each) for each in measures]
        return self.source.draw(widened).on(self.variables)


def branch_of(ensemble: Ensemble, variables: list[int]) -> Ensemble:
    """Returns an empty ensemble on the residuals of some variables."""
    source: RowSource = SomeVariables(Transformed(ensemble.source, ensemble.applied), variables)
    if ensemble.source.is_whole:
        source = ensemble.rows.on(variables)
    return Ensemble(source, ensemble.workers)


def merge(ensemble: Ensemble, branch: Ensemble, variables: list[int]) -> None:
    """Appends the measures of a branch to its ensemble, whose residuals are left as they were."""
    n_variables = len(ensemble.residuals)
    ensemble.measures += [on_some(variables, each, n_variables) for each in branch.measures]
    ensemble.gains += branch.gains
    ensemble.improvement[:, variables] += branch.improvement
