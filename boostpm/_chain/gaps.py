"""Rows with gaps, under a chain that has flags and every variable's whole margin.

Points have a row for each variable, with NaN at its gaps, and then a row of 0 or 1 for each flag.
"""

from collections.abc import Collection

import numpy as np

from .._common.measure import DEPENDENCE, MARGINAL
from .._common.types import Floats
from .links import Chain, Link
from .margins import Spot
from .parents import Parents


def locate_or_guess(link: Link, values: Floats, parents: Parents) -> tuple[Spot, Floats]:
    """Move the link's variable by its margin. Returns where it lands, and the log density."""
    feature, is_gap = parents.features[link.variable], np.isnan(values)
    values[is_gap] = 0
    log_density = feature.margin.forward(values)
    if is_gap.any():
        values[is_gap] = link.guessed(parents)[is_gap]
    return feature.locate(values), log_density


def log_terms(chain: Chain, points: Floats, given: Collection[int] = ()) -> Floats:
    """Stages by variables and flags by rows, with 0 at a gap or a `given` variable.

    They add up to the log density.
    """
    terms, parents = np.zeros((2, *points.shape)), Parents(chain.features, points.shape[1])
    for link in chain.all_links:
        values, own = points[link.variable].copy(), terms[:, link.variable]
        is_gap = np.isnan(values)
        spot, by_margin = locate_or_guess(link, values, parents)
        if link.variable not in given:
            own[MARGINAL], own[DEPENDENCE] = by_margin, link.forward(values, spot, parents)
            own[:, is_gap] = 0
        parents.note(link.variable, spot, is_gap)
    return terms


def credited(chain: Chain, terms: Floats, n_steps: int) -> tuple[Floats, Floats]:
    """The score path and the improvement, from totals of `log_terms`."""
    improvement = terms[:, : len(chain.links)].copy()
    for link in chain.links:
        chain.share_out(link, terms[DEPENDENCE, link.variable], improvement[DEPENDENCE])
    path = np.append(np.full(n_steps - 1, improvement[MARGINAL].sum()), improvement.sum())
    return path, improvement


def inverse_with_gaps(chain: Chain, points: Floats) -> None:
    """Replace uniform points with the rows that they stand for."""
    parents = Parents(chain.features, points.shape[1])
    for link in chain.all_links:
        feature, values = chain.features[link.variable], points[link.variable]
        spot, is_gap = link.inverse(values, parents), np.zeros(len(values), bool)
        if link.variable in chain.flags:
            is_gap = parents.values[chain.flags[link.variable]] > 0
            spot = feature.locate(np.where(is_gap, link.guessed(parents), values))
        parents.note(link.variable, spot, is_gap)
        feature.margin.inverse(values)
        values[is_gap] = np.nan
    points[len(chain.links) :] = parents.values[len(chain.links) :]
