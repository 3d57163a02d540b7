"""Measures that move one variable differently for each level of a factor.

They come before any other measure has moved that factor, while each of its levels still fills
one interval of the unit cube.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._chain.margins.whole import edges_of
from ..._common.body import Reader, count, require
from ..._common.measure import DEPENDENCE, Batch
from ..._common.types import Floats
from ..._common.variable import Domain, Variable
from ..._kernels.common.normal import normal_cdfs, normal_scores


def levels_at(residuals: Floats, edges: Floats) -> NDArray[np.intp]:
    return np.searchsorted(edges[1:-1], residuals)


def share_credit(batch: Batch, variable: int, factor: int, log_density: Floats) -> None:
    """Credits a term equally to the two variables whose dependence it describes."""
    for credited in (variable, factor):
        batch.credit(DEPENDENCE, credited, log_density / 2)


@dataclass(frozen=True, eq=False)
class NormalByLevel:
    """Gives a numeric variable's normal score a mean and a spread at each level of a factor."""

    variable: int
    factor: int
    edges: Floats  # of the factor's levels
    means: Floats
    spreads: Floats

    def forward(self, batch: Batch) -> None:
        levels = levels_at(batch.points[self.factor], self.edges)
        before = normal_scores(batch.points[self.variable])
        after = (before - self.means[levels]) / self.spreads[levels]
        log_density = (before * before - after * after) / 2 - np.log(self.spreads)[levels]
        share_credit(batch, self.variable, self.factor, log_density)
        batch.points[self.variable] = normal_cdfs(after)

    def inverse(self, points: Floats) -> None:
        levels = levels_at(points[self.factor], self.edges)
        after = normal_scores(points[self.variable])
        points[self.variable] = normal_cdfs(after * self.spreads[levels] + self.means[levels])


@dataclass(frozen=True, eq=False)
class SharesByLevel:
    """Gives a second factor separate shares at each level of the first."""

    variable: int
    factor: int
    edges: Floats
    variable_edges: Floats
    shares: Floats  # the factor's levels by the variable's

    def forward(self, batch: Batch) -> None:
        log_density = np.empty_like(batch.log_density)
        values = batch.points[self.variable]
        levels = levels_at(batch.points[self.factor], self.edges)
        for level in np.unique(levels):
            rows, shares = levels == level, self.shares[level]
            log_ratios = np.log(shares / np.diff(self.variable_edges))
            log_density[rows] = log_ratios[levels_at(values[rows], self.variable_edges)]
            values[rows] = np.interp(values[rows], self.variable_edges, edges_of(shares))
        share_credit(batch, self.variable, self.factor, log_density)

    def inverse(self, points: Floats) -> None:
        values, levels = points[self.variable], levels_at(points[self.factor], self.edges)
        for level in np.unique(levels):
            rows = levels == level
            values[rows] = np.interp(
                values[rows], edges_of(self.shares[level]), self.variable_edges
            )


def read_by_level(
    entry: dict[str, Any], source: Reader, domain: Domain
) -> NormalByLevel | SharesByLevel:
    variable, factor = (count(entry[role], len(domain) - 1) for role in ("variable", "factor"))
    require(variable != factor, "the factor of a measure")
    edges = level_edges(domain[factor])
    n_levels = len(edges) - 1
    if entry["kind"] == "normal by level":
        means = source.floats(n_levels, low=-1e6, high=1e6)
        return NormalByLevel(
            variable, factor, edges, means, source.floats(n_levels, low=1e-6, high=1e6)
        )
    variable_edges = level_edges(domain[variable])
    shares = source.floats(n_levels, len(variable_edges) - 1, low=1e-30, high=1)
    require(np.allclose(shares.sum(axis=1), 1), "a table of shares")
    return SharesByLevel(variable, factor, edges, variable_edges, shares)


def level_edges(variable: Variable) -> Floats:
    require(variable.shares, "the factor of a measure")
    return edges_of(variable.shares)
