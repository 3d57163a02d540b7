"""Tries a regression on the raw scale as the rival of a location, which works on normal scores."""

from typing import NamedTuple, cast

import numpy as np

from ..._common.types import Floats, Places
from ..._common.validation import verdict
from ..._common.variable import FEW_VALUES, HUGE
from ..fitting.rows import FittedStep, LinkRows, shares_of
from ..location.fit_regression import ROWS_PER_INPUT, Ridge, backfit, joint_leverages, left_out
from ..location.fit_spreads import fit_spread_effects
from ..location.regression import Line
from ..location.step import Location
from ..margins.whole import RESIDUAL_MARGIN
from ..parents.features import NumberFeature
from .fit import LEAST_SPREAD, FitSteps, fit_difference
from .step import Baseline

# A location blurs a relation that leaves a smaller spread than this. And it cannot give a level a
# spread far above that of all the scores, which is 1.
TIGHT, WIDEST_LEVEL = 0.35, 1.3
LARGEST_LAG = 0.02  # in nats a row, that the raw regression may be behind before any trees


class RawFit(NamedTuple):
    baseline: Baseline
    differences: Floats  # each as if its row had been left out
    leverages: Floats
    log_density: float  # in the mean, as if the differences were normal


def fit_trend(rows: LinkRows, location: FittedStep, fit_steps: FitSteps) -> FittedStep:
    """Returns the location, or a regression on the raw scale if validation rows prefer that."""
    step = cast(Location, location.step)
    which = np.flatnonzero(~np.isin(rows.position.values, step.heaps))
    if not (may_fall_short(step, rows, which) and (raw := raw_regression(rows, which))):
        return location
    by_margin = rows.feature.margin.forward(rows.position.values[which])
    by_level = rows.parents.total(step.spread_effects)[which]
    by_scores = (by_margin - by_level) @ shares_of(rows.weights[which]) - np.log(step.spread)
    if raw.log_density < by_scores - LARGEST_LAG:
        return location
    offsets, spreads = raw.baseline.offsets(rows.parents), raw.baseline.spreads(rows.parents)
    differences = (rows.position.values - offsets) / spreads
    differences[which] = raw.differences
    if not (
        trend := fit_difference(rows, raw.baseline, differences, 0, location.by_parent, fit_steps)
    ):
        return location
    ours, theirs = (rows.validation_scores([each.of_training_rows]) for each in (trend, location))
    # The line has seen the validation rows, which overstates its lead by their leverage.
    gains, weights = ours - theirs, rows.weights[rows.n_training :]
    gains -= raw.leverages[which >= rows.n_training].sum() / weights.sum()
    if rows.plan.is_regression:
        return location if verdict(gains, weights, standard_errors=2) < 0 else trend
    return trend if verdict(gains, weights) > 0 else location


def may_fall_short(location: Location, rows: LinkRows, which: Places) -> bool:
    settings, feature = rows.settings, rows.feature
    widest = max((each.max() for each in location.spread_effects.values()), default=0)
    return bool(
        settings.control.differences
        and settings.control.level_effects
        and rows.plan.has_scales
        and isinstance(feature, NumberFeature)
        and feature.margin is not RESIDUAL_MARGIN
        and len(rows.values) > FEW_VALUES
        and rows.n_training < len(rows.weights)
        and rows.weights[which].sum() > ROWS_PER_INPUT * (len(rows.numbers) + 2)
        and (location.spread < TIGHT or location.spread * np.exp(widest) > WIDEST_LEVEL)
    )


def raw_regression(rows: LinkRows, which: Places) -> RawFit | None:
    """Works in units of the ranges. Returns None where floats cannot hold the result."""
    parents, weights, values = rows.parents, rows.weights[which], rows.position.values[which]
    shares, inputs = shares_of(weights), parents.values[rows.numbers][:, which]
    means, units = inputs @ shares, np.ptp(inputs, axis=1)
    units[units == 0] = np.inf  # or the rounding of a constant's mean would pass for a signal
    mean, size = float(values @ shares), max(float(np.ptp(values)), 1e-300)
    targets, is_shrunk = (values - mean) / size, rows.plan.is_shrunk
    ridge = Ridge((inputs - means[:, None]) / units[:, None], weights, is_shrunk)
    line, effects, errors, by_term = backfit(ridge, parents, rows.factors, which, targets)
    leverages = joint_leverages(by_term)
    errors = left_out(errors, leverages, float(np.sqrt(targets**2 @ shares)))
    spread_effects, log_spreads = fit_spread_effects(rows, which, errors, len(which), effects)
    errors /= np.exp(log_spreads)
    with np.errstate(over="ignore", invalid="ignore"):
        slopes = size * line.slopes / units
        intercept = float(mean + size * line.intercept - slopes @ means)
    spread = np.sqrt(errors**2 @ shares)
    if not (spread > LEAST_SPREAD and np.abs([intercept, *slopes]).max() < HUGE):
        return None
    by_level = {j: size * each for j, each in effects.items()}
    baseline = Baseline(rows.numbers, Line(intercept, slopes), by_level, spread_effects)
    entropy = np.log(np.sqrt(2 * np.pi * np.e) * spread) + np.log(size) + log_spreads @ shares
    return RawFit(baseline, size * errors, leverages, -entropy)
