"""Fits the step that multiplies the odds of classes: boosted multinomial logits."""

from functools import partial

import numpy as np

from ..._common.empirical import raking_factors
from ..._common.moments import totals_by
from ..._common.types import Floats, Singles
from ..._kernels.chain.gradient_tree import Forest
from ..._kernels.chain.likelihoods import Multinomial
from ..fitting.forests import Problem, choose_trees, rate_factor, refill
from ..fitting.rows import FittedStep, LinkRows, shares_of
from ..parents.features import FactorFeature
from ..step import LARGEST_LEAF
from .step import Tilt, class_edges

# With more levels or values than this, the rarer ones share classes with their neighbours.
MOST_LEVELS, MOST_VALUES = 64, 32
ROWS_PER_RANGE, MOST_RANGES = 100, 16  # a class needs rows to learn from, and costs time
LEAST_DIVIDED = 0.25  # a smaller share of rows outside the common values gets fewer ranges
TAIL_RANGES, OUTERMOST_ROWS = 2, 2  # on each side
PRIOR_ROWS = 1  # keeps the factor of an empty class finite


def fit_tilt(rows: LinkRows, earlier: list[FittedStep]) -> FittedStep | None:
    firsts = class_firsts(rows, isinstance(rows.feature, FactorFeature))
    if len(firsts) == 0:
        return None
    edges = class_edges(rows.feature, firsts)
    n_classes = len(edges) - 1
    classes = np.searchsorted(firsts, rows.values, side="right")[rows.which]
    # Friedman's factor: each logit takes its step as if the others stood still.
    factor = (1 - 1 / n_classes) * rate_factor(rows)

    def problem(is_final: bool) -> Problem[Multinomial]:
        masses = rows.class_masses(earlier, edges, is_final=is_final).T
        begin = partial(Multinomial, masses, classes, rows.weights, rows.feature.is_ordered)
        return Problem(begin, rows.weights, factor, rows.bins, rows.is_factor, rows.n_training)

    selection = choose_trees(problem(is_final=False), rows)
    if not selection.forest.sizes:
        return None
    forest, state = refill(selection.forest, problem(is_final=True), rows)
    observed = totals_by(classes, rows.weights, n_classes)
    return FittedStep(
        Tilt(rows.feature, firsts, raked(forest, state.chances, observed, rows.weights)),
        Tilt(rows.feature, firsts, selection.forest),
        selection.gain * shares_of(selection.by_feature),
        selection.outcome,
    )


def raked(forest: Forest, chances: Singles, observed: Floats, weights: Floats) -> Forest:
    """Brings each class to its share of the rows, which stopping early leaves it short of."""
    factors = raking_factors(chances.astype(float), weights, observed, PRIOR_ROWS)
    values = forest.values.copy()
    values[: (forest.sizes[0] + 1) // 2] += np.log(factors)  # every row has one leaf of a tree
    values = values.clip(-LARGEST_LEAF, LARGEST_LEAF)  # or the fit could not be saved
    return Forest(forest.nodes, forest.sizes, values, forest.n_features)


def most_classes(n_values: int) -> int:
    return n_values if n_values <= MOST_VALUES else MOST_RANGES


def class_firsts(rows: LinkRows, is_factor: bool) -> Floats:
    """Returns the least value of each class but the first. Common values get a class each."""
    values = rows.values
    if rows.has_cell.all() and len(values) <= (MOST_LEVELS if is_factor else MOST_VALUES):
        return values[1:]
    n_ranges = min(int(rows.weights.sum() / ROWS_PER_RANGE), MOST_RANGES)
    if n_ranges < 2:
        return values[:0]
    is_common = rows.has_cell & (rows.shares > 1 / (2 * n_ranges))
    running = np.cumsum(np.where(is_common, 0, rows.shares))
    ranges = (running / max(running[-1], LEAST_DIVIDED) * (n_ranges - 1e-6)).astype(int)
    # A wide spread throws some rows far beyond the data, which only classes in the tails can undo.
    outermost = OUTERMOST_ROWS / rows.weights.sum()
    tails = np.geomspace(outermost, 1 / n_ranges, TAIL_RANGES + 1)[:-1]
    ranges += np.searchsorted(
        np.append(tails, 1 - tails[::-1]), rows.shares.cumsum() - rows.shares / 2
    )
    is_first = (np.diff(ranges) > 0) | is_common[1:] | is_common[:-1]
    # A value without a cell belongs to one row, and a fit should avoid holding it.
    observed, halfway = values[1:][is_first], ((values[:-1] + values[1:]) / 2)[is_first]
    is_observed = rows.has_cell[1:][is_first] | (
        rows.feature.margin.position_of(halfway).values != halfway
    )
    return np.where(is_observed, observed, halfway)
