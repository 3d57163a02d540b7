"""Local residual draws: a gap takes its residual from a near row that has the value.

A link that predicts best falls short of curves and interactions. Its residuals show that locally,
so a draw from near rows restores them. Where the link is right, those are as good as uniforms.
The method is that of Schenker and Taylor (1996).
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy

from .._chain.fitting.chain_rows import ChainRows
from .._chain.links import Link
from .._common.types import Floats, Places
from .normal import WorkingNormal

N_DONORS = 12  # fewer made intervals too short, and more would reach farther
MOST_COORDINATES = 8  # beyond which no row is near, and the search is slow
TIE_BREAK = 1e-6  # or all gaps with the same levels would have the same few donors
INSET = 1e-9  # keeps a residual from 0 and 1, whose quantiles lie at the ends of the support


@dataclass(frozen=True, eq=False)
class Donors:
    places: Places  # the coordinates that nearness is measured in
    units: Floats
    tree: Any
    residuals: Floats
    weights: Floats

    @classmethod
    def of(
        cls,
        link: Link,
        rows: ChainRows,
        coordinates: Floats,
        normal: WorkingNormal,
        rng: np.random.Generator,
    ) -> Self:
        """Each variable counts for nearness as much as it did for the link."""
        seen = np.flatnonzero(rows.learned_from(link.variable, link.parents))
        position = rows.positions[link.variable].of_rows(seen)
        residuals = rng.uniform(position.lower, position.upper)
        link.forward(residuals, position, rows.parents.subset(link.parents, seen))
        by_variable = np.bincount(link.parents, link.credits, len(rows.features))
        credits = by_variable[normal.scales.owners]
        places = np.argsort(-credits, kind="stable")[:MOST_COORDINATES]
        units = np.sqrt(credits / normal.covariance.diagonal())[places]
        scaled = coordinates[places].T[rows.folds.order[seen]] * units
        tree = scipy.spatial.KDTree(scaled + TIE_BREAK * rng.random(scaled.shape))
        return cls(places, units, tree, residuals.clip(INSET, 1 - INSET), rows.weights[seen])

    def draw(self, coordinates: Floats, uniforms: Floats) -> Floats:
        """Picks a donor for each row by weight. `uniforms` is rows by 1 + `MOST_COORDINATES`."""
        scaled = coordinates[self.places].T * self.units
        scaled += TIE_BREAK * uniforms[:, 1 : 1 + len(self.places)]
        near = self.tree.query(scaled, range(1, 1 + min(N_DONORS, len(self.weights))))[1]
        running = self.weights[near].cumsum(axis=1)
        chosen = (running < uniforms[:, :1] * running[:, -1:]).sum(axis=1)
        return self.residuals[near[np.arange(len(near)), chosen]]
