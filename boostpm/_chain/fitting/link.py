"""Fits the steps of one link in turn."""

import numpy as np

from ..._trees.stopping import Outcome
from ..difference.fit import fit_sum
from ..difference.fit_trend import fit_trend
from ..links import Link
from ..location.fit import fit_location
from ..look_up.fit import fit_look_up
from .odds import fit_odds
from .rows import FittedStep, LinkRows, shares_of


def fit_link(rows: LinkRows) -> tuple[Link, list[Outcome]]:
    def located(rows: LinkRows) -> list[FittedStep]:
        location = fit_location(rows) if rows.has_location else None
        return [location] if location else []

    def corrected(rows: LinkRows, fitted: list[FittedStep]) -> list[FittedStep]:
        if not rows.plan.has_corrections:
            return fitted
        fitted = fitted + fit_odds(rows, [earlier.of_training_rows for earlier in fitted])
        look_up = fit_look_up(rows, [earlier.of_training_rows for earlier in fitted])
        return [*fitted, look_up] if look_up else fitted

    if of_sum := fit_sum(rows, lambda inner: corrected(inner, located(inner))):
        first = [of_sum]
    else:
        first = [fit_trend(rows, location, located) for location in located(rows)]
    fitted = corrected(rows, first)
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
