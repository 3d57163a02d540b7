"""Fits the step that recalls which values went with each value of one parent."""

import numpy as np

from ..._common.budget import CHOOSING_ROWS
from ..._common.variable import FEW_VALUES
from ..._kernels.chain.left_out import LeftOutGains
from ..fitting.rows import FittedStep, LinkRows
from .pairs import DISCOUNTS, LEAST_CHANCE, STRENGTHS, Pairs

# What the held-out rows must gain: in all, and each.
CHANCE_GAIN, LEAST_GAIN = 4.0, 0.005
MOST_KEYS = 0.9  # for each row; a parent with more has next to nothing to recall
NARROWEST_CELL = 1e-9  # below this, a difference of a CDF is rounding


def fit_look_up(rows: LinkRows, earlier: list[FittedStep]) -> FittedStep | None:
    """A quick score, which ignores the other parents of a recalled row, picks the key."""
    has_cell = rows.position.upper - rows.position.lower > NARROWEST_CELL
    first = rows.n_training * rows.settings.early_stop
    validation = np.arange(first, len(has_cell))[:CHOOSING_ROWS]
    if not rows.settings.control.level_effects or not has_cell.any() or len(validation) == 0:
        return None
    keys = {j: rows.keys_of(j) for j in rows.variables}
    candidates = [j for j, (distinct, _) in keys.items() if may_be_key(len(distinct), rows)]
    if not candidates:
        return None
    link = rows.link_with([x.of_training_rows for x in earlier])
    n_rows = rows.weights[validation].sum()
    parents = rows.parents.between(first, first + len(validation))
    lower, upper = link.cdf_at_ends(rows.position.of_rows(validation), parents)
    chances = np.maximum(upper - lower, LEAST_CHANCE)[0]
    # A row that is left out must not be recalled by the rest of its cluster.
    counted = rows.weights * (rows.clusters is None or np.arange(len(has_cell)) < (first or np.inf))
    scored = rows.weights[validation]
    quick = LeftOutGains(
        rows.which, counted, has_cell, first, chances, scored, DISCOUNTS, STRENGTHS
    )
    gains, least = np.empty(len(candidates)), max(CHANCE_GAIN, LEAST_GAIN * n_rows)
    for k, j in enumerate(candidates):
        rows.workers.checkpoint()
        gains[k] = quick.of(keys[j][1]).max()
    if not gains.max() > least:
        return None
    # Values that merely repeat gain under any key, even a tossed coin.
    lead = gains.max() - quick.of(np.zeros(len(has_cell), np.intp)).max(initial=0)
    if not lead > least:
        return None
    parent = candidates[gains.argmax()]
    pairs = Pairs(rows, *keys[parent], has_cell, counted)
    if not (gains := pairs.left_out_gains(link, validation)).max() > least:
        return None
    discount, strength = np.unravel_index(gains.argmax(), gains.shape)
    final = rows.link_with([x.step for x in earlier])
    pairs = pairs if rows.clusters is None else Pairs(rows, *keys[parent], has_cell, rows.weights)
    step = pairs.look_up(final, parent, DISCOUNTS[discount], STRENGTHS[strength])
    by_parent = np.equal(rows.variables, parent) * lead / n_rows
    return FittedStep(step, step, by_parent)


def may_be_key(n_keys: int, rows: LinkRows) -> bool:
    """Trees do as well where both variables have few values."""
    return max(n_keys, len(rows.values)) > FEW_VALUES and n_keys <= MOST_KEYS * len(rows.weights)
