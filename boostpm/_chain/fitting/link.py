"""Fits the steps of one link in turn."""

import numpy as np

from ..._trees.stopping import Outcome
from ..difference.fit import fit_sum
from ..difference.fit_share import fit_share
from ..difference.fit_trend import fit_trend
from ..equality.fit import fit_equality
from ..links import Link
from ..location.fit import fit_location
from ..location.fit_regression import fit_regression
from ..logistic.fit import fit_logistic
from ..look_up.fit import fit_look_up
from ..tilt.fit import fit_tilt
from ..zeros.fit import fit_zeros
from .rows import FittedStep, LinkRows, shares_of

FEWEST_ROWS = 4  # to estimate a shift and a spread from


def fit_link(rows: LinkRows) -> tuple[Link, list[Outcome]]:
    equalities, others = list[FittedStep](), rows
    for rule in rows.equalities:
        equality, others = fit_equality(others, rule, inner_steps)
        equalities += filter(None, [equality])
    of_sum = fit_sum(others, inner_steps) or fit_share(others, inner_steps)
    fitted = [of_sum] if of_sum else regressed(others)
    fitted += filter(None, [fit_zeros(others, fitted)])
    fitted = corrected(others, fitted) + equalities[::-1]
    # A link without a step has nothing to share out, and any shares will do.
    gains = sum((step.by_parent for step in fitted), np.full(len(rows.variables), 1e-12))
    n_parents = len(rows.variables) - len(rows.derived)
    parents, credits = rows.variables[:n_parents], gains[:n_parents]
    for derived, gain in zip(rows.derived, gains[n_parents:], strict=True):
        credits[np.isin(parents, derived.sources)] += gain / len(derived.sources)
    steps = tuple(step.step for step in fitted)
    numbered = dict(zip(rows.variables[n_parents:], rows.derived, strict=True))
    link = Link(rows.variable, rows.feature, parents, steps, shares_of(credits), derived=numbered)
    return link, [step.outcome for step in fitted if step.outcome]


def inner_steps(rows: LinkRows) -> list[FittedStep]:
    """Fits the steps of a difference, or of whether a value equals a parent."""
    return corrected(rows, regressed(rows))


def regressed(rows: LinkRows) -> list[FittedStep]:
    """Returns the first step of a number or an ordered factor: a regression, and its trees."""
    if not rows.has_location or rows.n_training < FEWEST_ROWS:
        return []
    fit = fit_regression(rows)
    if fit.response.scale:
        return [fit_trend(rows, fit, fit.response.scale)]
    step = fit_location(rows, fit.of_training_rows, fit.of_all_rows, fit.by_parent)
    return [step] if step else []


def corrected(rows: LinkRows, first: list[FittedStep]) -> list[FittedStep]:
    """Adds the steps that multiply the odds of values."""
    fitted = list(first)
    if not rows.plan.has_corrections:
        return fitted
    fitted += filter(None, [fit_logistic(rows, fitted)])
    fitted += filter(None, [fit_tilt(rows, fitted)])
    if rows.plan.is_regression and not first and len(fitted) == 2:
        fitted = or_trees_alone(rows, fitted)
    return [*fitted, *filter(None, [fit_look_up(rows, fitted)])]


def or_trees_alone(rows: LinkRows, fitted: list[FittedStep]) -> list[FittedStep]:
    """Where trees must undo much of a logistic regression, they do better without it."""
    if not (rows.settings.early_stop and (alone := fit_tilt(rows, []))):
        return fitted
    ours = rows.validation_scores([alone.of_training_rows])
    theirs = rows.validation_scores([step.of_training_rows for step in fitted])
    return [alone] if (ours - theirs) @ rows.weights[rows.n_training :] > 0 else fitted
