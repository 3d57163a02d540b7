"""What each of the paper's trees did."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._chain.margins.whole import NumberMargin
from ._common.checks import counted
from ._common.labels import Name
from ._common.results import Printed, fields_of
from ._kernels.common.tree import PartitionTree
from ._model.subset import OnSome
from ._trees.measures import MarginalMeasure, TreeMeasure
from ._trees.stopping import Outcome
from .fit import BoostFit, check_fit

RECORD = [
    ("stage", object),
    ("column", object),
    ("nodes", int),
    ("depth", int),
    ("gain", float),
    ("held_out_score", float),
]


@dataclass(frozen=True, eq=False, repr=False)
class TreeTable(Printed):
    """The result of `tree_table`. `pandas.DataFrame` makes a frame of it.

    Attributes
    ----------
    table : numpy.ndarray
        A record for each tree, in the order of boosting. ``stage`` is "marginal" or "dependence",
        and ``column`` is None in the latter. ``nodes`` counts splits and leaves, and ``depth`` the
        splits on the longest branch. ``gain`` is the tree's mean log density on all the fitted
        rows, and ``held_out_score`` that on the rows that it was not grown on. Those two are NaN
        where the fit did not record them.

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(500, rng=1)
    >>> bp.tree_table(bp.boost_pm(rows, control=bp.Control.paper(), rng=1)).table["stage"][-1]
    'dependence'
    """

    table: np.ndarray[Any, Any]

    def _fields(self) -> dict[str, Any]:
        return fields_of(self.table)

    def _title(self) -> str:
        return f"{counted(len(self), 'tree')} of the paper's kind"


def tree_table(fit: BoostFit) -> TreeTable:
    """List the paper's trees, with each one's size, depth, gain and held-out score.

    A default fit may have none. The trees within the chain's links are of another kind, and
    `summary` counts those.

    Parameters
    ----------
    fit : BoostFit

    Returns
    -------
    TreeTable

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(500, rng=1)
    >>> fit = bp.boost_pm(rows, max_trees=5, control=bp.Control.paper(marginal_trees=3), rng=1)
    >>> len(bp.tree_table(fit))
    11
    """
    check_fit(fit)
    history = fit._record.history
    records: list[tuple[Any, ...]] = []
    measures = [x.measure if isinstance(x, OnSome) else x for x in fit._model.measures]
    separate = {x.variable: x.trees for x in measures if isinstance(x, MarginalMeasure)}
    for j, outcome in enumerate(history.marginals):
        margin = fit._model.margins[j]
        trees = margin.trees if isinstance(margin, NumberMargin) else separate.get(j, ())
        name = fit._columns.column_of(j).name
        records += described("marginal", name, trees, outcome, np.full(len(trees), np.nan))
    if history.dependence:
        places = [k for k, measure in enumerate(measures) if isinstance(measure, TreeMeasure)]
        joint = [measure.tree for measure in measures if isinstance(measure, TreeMeasure)]
        gains = np.diff(history.path, prepend=0)[places]
        records += described("dependence", None, joint, history.dependence, gains)
    return TreeTable(np.array(records, RECORD))


def described(
    stage: str, name: Name | None, trees: Sequence[PartitionTree], outcome: Outcome, gains: Any
) -> Iterator[tuple[Any, ...]]:
    """`gains` serve a fit that has no record of its trees."""
    figures = outcome.by_tree or [(gain, np.nan) for gain in gains]
    for tree, pair in zip(trees, figures, strict=False):
        yield stage, name, 2 * len(tree.splits) + 1, depth_of(tree), *pair


def depth_of(tree: PartitionTree) -> int:
    """Goes down a level at a time. A subtree is a run of splits, and its left one comes first."""
    firsts, sizes, depth = np.zeros(1, int), np.array([len(tree.splits)]), 0
    while sizes.any():
        firsts, sizes = firsts[sizes > 0], sizes[sizes > 0]
        left = tree.splits["left_size"][firsts]
        firsts, sizes = np.r_[firsts + 1, firsts + 1 + left], np.r_[left, sizes - 1 - left]
        depth += 1
    return depth
