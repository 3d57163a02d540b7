"""Rows with gaps, under a chain that has flags and every variable's whole margin.

Points have a row for each variable, with NaN at its gaps, and then a row of 0 or 1 for each flag.
"""

import numpy as np

from ..._common.types import Floats
from ..protocol import DEPENDENCE, MARGINAL
from .links import Chain
from .parents import Parents


def log_terms(chain: Chain, points: Floats) -> Floats:
    """Stages by variables and flags by rows, with 0 at a gap. They add up to the log density."""
    terms, parents = np.zeros((2, *points.shape)), Parents(chain.features, points.shape[1])
    for link in chain.all_links:
        feature, own = chain.features[link.variable], terms[:, link.variable]
        is_gap = np.isnan(points[link.variable])
        values = np.where(is_gap, 0, points[link.variable])
        own[MARGINAL] = feature.margin.forward(values)
        if is_gap.any():
            values[is_gap] = link.guessed(parents)[is_gap]
        spot = feature.locate(values)
        own[DEPENDENCE] = link.forward(values, spot, parents)
        own[:, is_gap] = 0
        parents.note(link.variable, spot, is_gap)
    return terms


def inverse_with_gaps(chain: Chain, points: Floats) -> None:
    """Replace uniform points with the rows that they stand for."""
    parents = Parents(chain.features, points.shape[1])
    flags = {owner: len(chain.links) + k for k, owner in enumerate(chain.owners)}
    for link in chain.all_links:
        feature, values = chain.features[link.variable], points[link.variable]
        spot, is_gap = link.inverse(values, parents), np.zeros(len(values), bool)
        if link.variable in flags:
            is_gap = parents.values[flags[link.variable]] > 0
            spot = feature.locate(np.where(is_gap, link.guessed(parents), values))
        parents.note(link.variable, spot, is_gap)
        feature.margin.inverse(values)
        values[is_gap] = np.nan
    points[len(chain.links) :] = parents.values[len(chain.links) :]
