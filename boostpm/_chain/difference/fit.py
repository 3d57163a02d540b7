"""Fits the step that models a number less a baseline, such as a duration."""

from dataclasses import replace
from typing import cast

import numpy as np

from ..._common.clusters import are_counted
from ..._common.rows import RowsInMemory
from ..._common.settings import Job
from ..._common.types import Floats, Mask, Places
from ..._common.variable import HUGE, Cells, Variable
from ..._kernels.common.distinct import distinct_counts
from ..._smooth import tails
from ..._smooth.margin import PlainMargin, SmoothMargin, SplineMargin
from ..._smooth.mixture import Mixture
from ..additive.terms import Additive, Slopes
from ..fitting.rows import TIMES_A_NEIGHBOUR, FitSteps, FittedStep, LinkRows, shares_of, with_steps
from ..margins.fit import fit_number_margin
from ..margins.whole import RESIDUAL_MARGIN, NumberMargin
from ..parents.features import NumberFeature
from ..parents.fit import number_feature
from .step import Baseline, Difference, on_grid

LEAST_SPREAD = 1e-7  # as a share of the range; smaller differences are those of rounding
# A heap stands aside if its rows are so many times as far off as nine in ten of the others.
FAR_OFF = 10
# The weight of a wide component, which bounds what an outlier costs and is hardly ever drawn.
OUTLIER_ROWS = 0.002
NEIGHBOUR_ROWS = 0.2  # that of each cell beside the commonest, so that an identity has a spread
MOST_LISTED = 1024  # of the difference's heaps


def fit_sum(rows: LinkRows, fit_steps: FitSteps) -> FittedStep | None:
    """Takes the rest of a sum that the variable completes as its baseline."""
    feature, rest, values = rows.feature, rows.rest_of_sum, rows.position.values
    if not (rest and isinstance(feature, NumberFeature)) or feature.margin is RESIDUAL_MARGIN:
        return None
    grid = Cells(step := feature.margin.cells.step)
    offsets = on_grid(np.nan_to_num(rest.at(rows.parents)).clip(-HUGE, HUGE), feature.margin, grid)
    differences = np.mean(grid.around(values - offsets), axis=0)
    is_aside = are_aside(rows, differences, step)
    kept = np.flatnonzero(~is_aside[rows.which])
    residuals, reach = differences[kept], float(np.ptp(values[kept]))
    if not (step or np.ptp(residuals) > LEAST_SPREAD * reach):
        return None
    margin = margin_of(residuals, rows, kept, step, reach)
    gains = (margin.forward(residuals) - feature.margin.forward(values[kept])).clip(-30, 30)
    of_difference, position = number_feature(margin, residuals)
    inner = rows.about(of_difference, position, kept)
    inner.plan = replace(inner.plan, has_scales=False)
    fitted = fit_steps(inner) if len(inner.values) > 1 else []
    made = Difference(feature, rows.values[is_aside], Baseline(rest), of_difference, ())
    by_parent = max(gains @ shares_of(inner.weights), 0) * shares_of(sizes_of_terms(rest, rows))
    return with_steps(made, by_parent, fitted)


def sizes_of_terms(rest: Additive, rows: LinkRows) -> Floats:
    line, sizes = cast(Slopes, rest.terms[0]), np.zeros(len(rows.parents.features))
    numbers = [each.variable for each in line.inputs]
    sizes[numbers] = np.abs(line.slopes) * rows.parents.values[numbers].std(axis=1)
    return sizes[rows.variables]


def are_aside(rows: LinkRows, differences: Floats, step: float) -> Mask:
    """Tells which values are heaps that ignore the baseline, such as a code for an open end."""
    is_plain = ~rows.is_large_heap[rows.which]
    distances = np.abs(differences - np.median(differences[is_plain]))
    usual = max(np.quantile(distances[is_plain], 0.9), step)
    counts = np.bincount(rows.which)
    is_far = np.bincount(rows.which, distances > FAR_OFF * usual) > counts / 2
    return is_far & rows.has_cell & (counts > 2)


def margin_of(
    values: Floats, rows: LinkRows, kept: Places, step: float, reach: float
) -> NumberMargin:
    """Takes a value for each row that is `kept`. `reach` is how far off an outlier may well be."""
    cells = Cells()
    weights, clusters = rows.weights[kept], rows.clusters_of(kept)
    job = Job(rows.settings, rows.rng, rows.workers.alone())
    if step:
        distinct, counts = distinct_counts(values[are_counted(values, clusters)])
        beside = np.pad(counts, 1, constant_values=1)
        is_heap = counts > TIMES_A_NEIGHBOUR * np.maximum(beside[:-2], beside[2:])
        commonest = np.argsort(-counts, kind="stable")[:MOST_LISTED]
        listed = np.sort(commonest[counts[commonest] > 1])
        left, right = Cells(step).around(distinct[listed])
        cells = Cells(step, 0, left, right, is_heap[listed])
        values = np.append(values, distinct[commonest[0]] + np.array([-step, step]))
        weights = np.append(weights, [NEIGHBOUR_ROWS / rows.design_effect] * 2)
        clusters = None if clusters is None else np.append(clusters, clusters[:2])
    span = float(values.min() - step / 2), float(values.max() + step / 2)
    variable = Variable((-np.inf, np.inf), span, span, cells)
    sample = RowsInMemory(values[None], weights, clusters)
    margin = fit_number_margin(sample, variable, "smooth", job)[0]
    assert isinstance(margin.start, SmoothMargin | SplineMargin)
    share = OUTLIER_ROWS / max((1 - margin.masses.sum()) * weights.sum(), 2 * OUTLIER_ROWS)
    return replace(margin, start=with_wide_component(margin.start, share, reach))


def with_wide_component(start: PlainMargin, share: float, reach: float) -> PlainMargin:
    """Adds a component that has values so far from the middle within three of its spreads."""
    bell = cast(SmoothMargin, start.inner if isinstance(start, SplineMargin) else start)
    middle = bell.from_scores(np.zeros(1))
    spread = max(np.abs(bell.standardised(middle + np.array([-reach, reach]))[0]).max() / 3, 1)
    parts = Mixture(np.array([1 - share, share]), np.zeros((2, 1)), np.array([[[1]], [[spread]]]))
    wide = replace(bell, mixture=parts)
    if not isinstance(start, SplineMargin):
        return wide
    # The spline must multiply the bell alone, so it needs knots where the other takes over.
    residuals = np.union1d(start.knots[1:-1], tails.cdf(np.arange(-12.0, 13)))
    heights = np.interp(residuals, start.knots, start.heights)
    bell.inverse(knots := residuals.copy())
    of_bell = (1 - share) * np.exp(bell.forward(knots.copy()) - wide.forward(knots))
    knots, firsts = np.unique(np.r_[0, knots, 1], return_index=True)
    return SplineMargin(wide, knots, np.r_[1, 1 + of_bell * (heights - 1), 1][firsts].clip(1e-12))
