"""Fits the step that recalls which values went with each value of one parent."""

from dataclasses import dataclass

import numpy as np

from .._common.moments import totals_by
from .._common.types import Floats, Places
from .rows import FittedStep, LinkRows
from .steps import LookUp, Step

# A value's mass is (count - discount) / (rows + strength), as in a Pitman-Yor process.
DISCOUNTS, STRENGTHS = np.array([0, 0.5, 0.9]), np.geomspace(1e-2, 1e5, 15)
# Trees do as well where both variables have so few values.
FEW_VALUES = 12
# What the held-out rows must gain: in all, and each.
CHANCE_GAIN, LEAST_GAIN = 4.0, 0.005
MOST_KEYS = 0.9  # for each row; a parent with more has next to nothing to recall
MOST_VALIDATION_ROWS = 2000  # enough to choose a parent and two constants
NARROWEST_CELL, LEAST_CHANCE = 1e-9, 1e-30  # below these, differences of a CDF are rounding


@dataclass(frozen=True, eq=False)
class Pairs:
    """Holds the distinct pairs of a parent's value and the variable's."""

    keys: Floats
    group: Places  # of each row: its place among `keys`
    pair: Places  # of each row
    group_of_pair: Places
    value_of_pair: Places
    counts: Floats  # of each pair; 0 where its own value has no cell

    def by_group(self, amounts: Floats) -> Floats:
        return totals_by(self.group_of_pair, amounts)


def fit_look_up(rows: LinkRows, earlier: list[Step]) -> FittedStep | None:
    has_cell = rows.position.upper - rows.position.lower > NARROWEST_CELL
    first = rows.n_training * rows.settings.early_stop
    validation = np.arange(first, len(has_cell))[:MOST_VALIDATION_ROWS]
    if not rows.settings.control.level_effects or not has_cell.any() or len(validation) == 0:
        return None
    values, which = rows.values, rows.which
    parents = rows.parents.between(first, first + len(validation))
    lower, upper = rows.link_with(earlier).cdf_at_ends(rows.position.of_rows(validation), parents)
    chances = np.maximum(upper - lower, LEAST_CHANCE)[0]

    best, best_gain = None, max(CHANCE_GAIN, LEAST_GAIN * rows.weights[validation].sum())
    for place, parent in enumerate(rows.variables):
        keys, group = rows.keys_of(parent)
        if max(len(keys), len(values)) <= FEW_VALUES or len(keys) > MOST_KEYS * len(group):
            continue
        rows.workers.checkpoint()
        codes, pair = np.unique(group * len(values) + which, return_inverse=True)
        counts = totals_by(pair, rows.weights * has_cell)
        pairs = Pairs(keys, group, pair, *np.divmod(codes, len(values)), counts)
        gains = left_out_gains(pairs, rows.weights, validation, chances)
        if gains.max() > best_gain:
            best, best_gain = (place, pairs, gains), gains.max()
    return look_up_of(rows, *best, rows.weights[validation].sum()) if best else None


def look_up_of(
    rows: LinkRows, place: int, pairs: Pairs, gains: Floats, n_rows: float
) -> FittedStep:
    """Makes the step for one parent, with the constants at which `n_rows` rows gained most."""
    discount, strength = np.unravel_index(gains.argmax(), gains.shape)
    totals = np.bincount(pairs.group, rows.weights) + STRENGTHS[strength]
    masses = (pairs.counts - DISCOUNTS[discount]) / totals[pairs.group_of_pair]
    has_mass = masses > 0
    groups, sizes = np.unique(pairs.group_of_pair[has_mass], return_counts=True)
    parent, recalled = rows.variables[place], rows.values[pairs.value_of_pair[has_mass]]
    step = LookUp(rows.feature, parent, pairs.keys[groups], sizes, recalled, masses[has_mass])
    by_parent = np.zeros(len(rows.variables))
    by_parent[place] = gains.max() / n_rows
    return FittedStep(step, step, by_parent)


def left_out_gains(pairs: Pairs, weights: Floats, validation: Places, chances: Floats) -> Floats:
    """Returns the leave-one-out gain in log likelihood on `chances`, discounts by strengths."""
    group, weight = pairs.group[validation], weights[validation]
    others = np.bincount(pairs.group, weights)[group] - weight
    count = pairs.counts[pairs.pair[validation]]
    gains, strengths = [], STRENGTHS[:, None].astype(np.float32)
    for discount in DISCOUNTS:
        with_row, without = (count - discount).clip(0), (count - weight - discount).clip(0)
        given_away = pairs.by_group((pairs.counts - discount).clip(0))[group] - with_row + without
        # In single precision, NumPy takes logs several times as fast.
        rest = (without / chances + (others - given_away).clip(0)).astype(np.float32)
        gains.append(np.log((rest + strengths) / (others.astype(np.float32) + strengths)) @ weight)
    return np.array(gains)
