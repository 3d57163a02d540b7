"""The second stage, or the only one: trees on all the columns."""

import numpy as np

from .._common.progress import Progress
from .._common.types import Floats, Indices
from .._kernels.grow import TreeGrower
from .._kernels.split_prior import SplitPrior
from .._kernels.tree import PartitionTree
from .._measures.tree import TreeMeasure
from .control import Settings
from .ensemble import Ensemble
from .scorers import cut_scorer, small_node_scorer
from .stopping import Outcome, boost


def fit_dependence(
    ensemble: Ensemble, settings: Settings, rng: np.random.Generator, progress: Progress
) -> Outcome:
    control = settings.control
    n_variables, n_rows = ensemble.residuals.shape
    grower = TreeGrower(
        cut_scorer(control.n_bins),
        small_node_scorer(control.n_bins),
        SplitPrior(n_variables, learns=False),
        ensemble.residuals,
        force_root=False,
        max_depth=control.max_depth,
        min_node_size=control.min_node_size,
        split_prob=control.split_prob,
        c0=settings.c0,
        gamma=settings.gamma,
    )
    progress.begin("trees", None if settings.early_stop else settings.max_trees)

    def add_tree(rows: Indices, key: int) -> Floats:
        progress.advance()
        tree = PartitionTree(grower.grow(rows, key), grower.n_bins, n_variables)
        return ensemble.add(TreeMeasure(tree))

    return boost(add_tree, n_rows, settings.max_trees, settings, rng)
