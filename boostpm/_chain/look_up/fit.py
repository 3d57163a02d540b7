"""Fits the step that recalls which values went with each value of one parent."""

import numpy as np

from ..._common.budget import CHOOSING_ROWS
from ..._common.moments import totals_by
from ..._common.types import Floats, Mask, Places
from ..._common.variable import FEW_VALUES
from ..._kernels.chain.left_out import LeftOutGains
from ..fitting.rows import FittedStep, LinkRows
from ..step import Step
from .step import LookUp

# A value's mass is (count - discount) / (rows + strength), as in a Pitman-Yor process.
DISCOUNTS, STRENGTHS = np.array([0, 0.5, 0.9]), np.geomspace(1e-2, 1e5, 16)
# What the held-out rows must gain: in all, and each.
CHANCE_GAIN, LEAST_GAIN = 4.0, 0.005
MOST_KEYS = 0.9  # for each row; a parent with more has next to nothing to recall
# A value may exceed its share by so many rows, as a rare one may fall short of its cell by chance.
RAKING_STEPS, SPARE_ROWS = 10, 1
NARROWEST_CELL, LEAST_CHANCE = 1e-9, 1e-30  # below these, differences of a CDF are rounding


def fit_look_up(rows: LinkRows, earlier: list[Step]) -> FittedStep | None:
    has_cell = rows.position.upper - rows.position.lower > NARROWEST_CELL
    first = rows.n_training * rows.settings.early_stop
    validation = np.arange(first, len(has_cell))[:CHOOSING_ROWS]
    if not rows.settings.control.level_effects or not has_cell.any() or len(validation) == 0:
        return None
    keys = {j: rows.keys_of(j) for j in rows.variables}
    candidates = [j for j, (distinct, _) in keys.items() if may_be_key(len(distinct), rows)]
    if not candidates:
        return None
    parents = rows.parents.between(first, first + len(validation))
    lower, upper = rows.link_with(earlier).cdf_at_ends(rows.position.of_rows(validation), parents)
    chances = np.maximum(upper - lower, LEAST_CHANCE)[0]
    left_out = LeftOutGains(
        rows.which, rows.weights, has_cell, first, chances, DISCOUNTS, STRENGTHS
    )
    gains = np.empty((len(candidates), len(DISCOUNTS), len(STRENGTHS)))
    for k, j in enumerate(candidates):
        rows.workers.checkpoint()
        gains[k] = left_out.of(keys[j][1])
    n_rows = rows.weights[validation].sum()
    if not gains.max() > max(CHANCE_GAIN, LEAST_GAIN * n_rows):
        return None
    best, discount, strength = np.unravel_index(gains.argmax(), gains.shape)
    parent = candidates[best]
    step = look_up_of(rows, parent, has_cell, DISCOUNTS[discount], STRENGTHS[strength])
    return FittedStep(step, step, np.equal(rows.variables, parent) * gains.max() / n_rows)


def may_be_key(n_keys: int, rows: LinkRows) -> bool:
    """Trees do as well where both variables have few values."""
    return max(n_keys, len(rows.values)) > FEW_VALUES and n_keys <= MOST_KEYS * len(rows.weights)


def look_up_of(
    rows: LinkRows, parent: int, has_cell: Mask, discount: float, strength: float
) -> LookUp:
    keys, group = rows.keys_of(parent)
    pairs, which = np.unique(group * len(rows.values) + rows.which, return_inverse=True)
    group_of_pair, value_of_pair = np.divmod(pairs, len(rows.values))
    totals = np.bincount(group, rows.weights) + strength
    masses = (totals_by(which, rows.weights * has_cell) - discount) / totals[group_of_pair]
    masses = raked(masses.clip(0), group_of_pair, value_of_pair, totals - strength, rows)
    has_mass = masses > 0
    groups, sizes = np.unique(group_of_pair[has_mass], return_counts=True)
    recalled = rows.values[value_of_pair[has_mass]]
    return LookUp(rows.feature, parent, keys[groups], sizes, recalled, masses[has_mass])


def raked(masses: Floats, groups: Places, values: Places, sizes: Floats, rows: LinkRows) -> Floats:
    """Cuts the masses of any value that would exceed its share of the rows.

    What is not recalled follows the earlier steps, which already give a heap its share.
    """
    cells = np.empty(len(rows.values))
    cells[rows.which] = rows.position.upper - rows.position.lower
    most = rows.shares + SPARE_ROWS / sizes.sum()
    recalled = totals_by(values, masses * sizes[groups] / sizes.sum())
    factors = np.ones(len(recalled))
    for _ in range(RAKING_STEPS):
        rest = 1 - factors @ recalled
        factors = ((most - rest * cells) / (recalled + 1e-300)).clip(0, 1)
    return masses * factors[values]
