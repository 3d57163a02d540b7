"""Fits the step that moves the odds of levels, or of common values, by a logistic regression."""

import numpy as np

from ..._common.types import Floats, Places
from ..._common.validation import is_significant
from ..additive.blocks import COST, Blocks
from ..additive.multinomial import MultinomialRegression
from ..additive.terms import Additive
from ..fitting.rows import FittedStep, LinkRows, shares_of
from ..parents.features import SCORE
from ..tilt.fit import MOST_LEVELS
from .step import Logistic, pieces_of

COMMON = 0.1  # as a share of the rows; a location and trees serve rarer values, but for large heaps


def fit_logistic(rows: LinkRows, earlier: list[FittedStep]) -> FittedStep | None:
    values, control, budget = separate_values(rows), rows.settings.control, rows.settings.budget
    if not (len(values) and control.logistic and control.level_effects):
        return None
    classes = np.zeros(len(rows.values), np.intp)
    classes[rows.values.searchsorted(values)] = range(1, len(values) + 1)
    classes = classes[rows.which]
    counts, n_rows = np.bincount(classes), rows.weights.sum()
    if ((kept := kept_shares(counts, budget.logistic_cells // len(counts))) < 1).any():
        which = np.flatnonzero(rows.rng.random(len(classes)) < kept[classes])
        rows = rows.about(rows.feature, rows.position.of_rows(which), which)
        classes = classes[which]
    edges, pieces = pieces_of(rows.feature, values)

    def masses(*, is_final: bool) -> Floats:
        """As in a case-control study, sampling by class only multiplies the odds."""
        members = kept[:, None] * (pieces == np.arange(len(kept))[:, None])
        found = members @ rows.class_masses(earlier, edges, is_final=is_final)
        return found / found.sum(axis=0)

    def step() -> Logistic:
        functions = [logits.function(k) for k in range(model.n_logits)]
        return Logistic(rows.feature, values, (*[Additive()] * (model.n_logits == 1), *functions))

    before = masses(is_final=False)
    model = MultinomialRegression(before, classes, rows.weights, rows.plan.prior_rows)
    # After a location, even slopes and levels are seldom needed.
    cost = COST * bool(earlier and rows.has_location)
    logits, blocks = model.logits, Blocks(rows, SCORE, model.n_logits, cost)
    n_variables, n_training = len(rows.parents.features), rows.n_training or len(classes)
    logits.parts = blocks.linear() + blocks.levels()
    model.fit(before, n_training, budget.newton_steps // 2, 10 * budget.tolerance)
    logits.parts += blocks.curves()
    model.fit(before, n_training, 1, budget.tolerance)
    rows.workers.checkpoint()
    logits.parts += blocks.products(logits.strengths(n_variables))
    model.fit(before, n_training, budget.newton_steps, budget.tolerance)
    of_training_rows, before = step(), masses(is_final=True) if earlier else before
    gain = model.fit(before, len(classes), budget.newton_steps // 2, budget.tolerance)
    freedom = logits.freedom + bool(earlier) * len(values)
    if not is_significant(gain - logits.cost, freedom, n_rows * model.n_logits):
        return None
    shares = shares_of(logits.strengths(n_variables)[rows.variables])
    return FittedStep(step(), of_training_rows, max(gain - logits.freedom, 1) / n_rows * shares)


def separate_values(rows: LinkRows) -> Floats:
    """Returns the values that get a logit each. All others share one."""
    commonest = np.argsort(-rows.shares, kind="stable")[:MOST_LEVELS]
    if rows.has_location:
        is_common = rows.has_cell & (rows.shares > COMMON) | rows.is_large_heap
        commonest = commonest[is_common[commonest]]
    has_all = len(commonest) == len(rows.values) and missed_mass(rows) < COMMON
    return rows.values[np.sort(commonest[1:] if has_all else commonest[: MOST_LEVELS - 1])]


def missed_mass(rows: LinkRows) -> float:
    """Returns the margin's mass at values that the rows lack, as when an equality took those."""
    cells = rows.feature.margin.position_of(rows.values)
    return 1 - float((cells.upper - cells.lower).sum())


def kept_shares(counts: Places, most_rows: int) -> Floats:
    """Thins the commonest classes to one size, so that a rare class keeps all its rows."""
    ascending = np.sort(counts)
    sizes = (most_rows - np.cumsum(ascending) + ascending) / np.arange(len(counts), 0, -1)
    return np.minimum(sizes.max() / counts.clip(1), 1)
