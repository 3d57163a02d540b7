"""The paper's measures: one tree on all the variables, and the sum of many on a single one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.body import Reader, Writer, count
from .._common.measure import DEPENDENCE, MARGINAL, Batch
from .._common.types import Floats
from .._kernels.common.piecewise import PiecewiseCdf
from .._kernels.common.tree import PartitionTree
from .._kernels.trees.tree_cdf import apply_tree_cdf, invert_tree_cdf

UNIFORM = PiecewiseCdf(())


def cdf_of(trees: Sequence[PartitionTree]) -> PiecewiseCdf:
    return PiecewiseCdf(trees) if trees else UNIFORM


@dataclass(frozen=True)
class TreeMeasure:
    tree: PartitionTree

    def forward(self, batch: Batch) -> None:
        apply_tree_cdf(
            self.tree,
            batch.points,
            batch.weights,
            batch.log_density,
            batch.improvement[None, DEPENDENCE],
        )

    def inverse(self, points: Floats) -> None:
        invert_tree_cdf(self.tree, points)


class MarginalMeasure:
    def __init__(self, variable: int, trees: Sequence[PartitionTree]) -> None:
        self.variable = variable
        self.trees = tuple(trees)
        self.cdf = cdf_of(self.trees)

    def __reduce__(self) -> tuple[type, tuple[int, tuple[PartitionTree, ...]]]:
        return MarginalMeasure, (self.variable, self.trees)

    def forward(self, batch: Batch) -> None:
        if not self.trees:
            return
        log_density = np.empty_like(batch.log_density)
        self.cdf.forward(batch.points[self.variable], log_density)
        batch.credit(MARGINAL, self.variable, log_density)

    def inverse(self, points: Floats) -> None:
        if self.trees:
            self.cdf.inverse(points[self.variable])


def write_trees(trees: Sequence[PartitionTree], out: Writer) -> list[list[int]]:
    return [[tree.n_bins, out.tree(tree)] for tree in trees]


def read_trees(sizes: Any, source: Reader) -> list[PartitionTree]:
    return [source.tree(n_splits, count(bins), 1) for bins, n_splits in sizes]
