"""Fits the step of a regression on a smooth scale, whose errors get a margin and trees."""

import numpy as np

from ..._common.empirical import median
from ..._common.types import Floats
from ..._kernels.chain.regressions import LEAST_LOG_SPREAD
from ..._smooth import tails
from ..fitting.rows import FittedStep, LinkRows
from ..location.candidate import Regressed, no_regression
from ..location.fit import fit_location
from ..location.fit_regression import RegressionFit
from ..parents.features import NumberFeature
from ..parents.fit import number_feature
from ..step import Step
from .fit import margin_of
from .step import Baseline, Difference, Scale


def fit_trend(rows: LinkRows, fit: RegressionFit, scale: Scale) -> FittedStep:
    feature, kept = rows.feature, np.flatnonzero(fit.response.is_free)
    assert isinstance(feature, NumberFeature)
    first, final = fit.of_training_rows, fit.of_all_rows
    spread = np.exp(median(final.log_spread.at(rows.parents)))
    # An exact formula leaves only the solver's errors, which follow parents that do not matter.
    noise = min(np.exp(LEAST_LOG_SPREAD) / spread, 1) * rows.rng.standard_normal(len(kept))
    errors = drawn_within(final.errors[:, kept], rows.rng) + noise
    margin = margin_of(errors, rows, kept, 0, np.ptp(fit.response.ends[:, kept]) / spread)
    margin.forward(errors)
    of_errors, position = number_feature(margin, errors)

    def as_scores(regressed: Regressed) -> Regressed:
        residuals = margin.cdf((regressed.errors[:, kept] + noise).ravel())
        return no_regression(tails.quantile(residuals).reshape(2, -1))

    inner = rows.about(of_errors, position, kept)
    trees = fit_location(inner, as_scores(first), as_scores(final), 0 * fit.by_parent)

    def step(regressed: Regressed, *steps: Step) -> Difference:
        baseline = Baseline(regressed.mean, regressed.log_spread, scale)
        return Difference(feature, rows.large_heaps, baseline, of_errors, steps)

    if trees is None:
        return FittedStep(step(final), step(first), fit.by_parent)
    steps = step(final, trees.step), step(first, trees.of_training_rows)
    return FittedStep(*steps, fit.by_parent + trees.by_parent, trees.outcome)


def drawn_within(ends: Floats, rng: np.random.Generator) -> Floats:
    """Draws each error from the reference within its cell, whose middle would blur the margin."""
    lower, upper = tails.cdf(ends)
    drawn = tails.quantile(lower + rng.random(len(lower)) * (upper - lower))
    return drawn.clip(*ends)
