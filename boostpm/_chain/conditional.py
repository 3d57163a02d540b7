"""Some variables given others: a chain whose first variables are read, and not modelled."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._common.types import Floats
from .gaps import locate_or_guess
from .links import Chain, Link
from .parents import Parents


class Conditions(Protocol):
    def parents(self, points: Floats) -> Parents:
        """With the given variables noted. NaN is a gap."""


@dataclass(frozen=True, eq=False)
class Leading:
    """The first variables of a fit's own chain."""

    chain: Chain
    n_given: int

    def parents(self, points: Floats) -> Parents:
        chain, parents = self.chain, Parents(self.chain.features, points.shape[1])
        for link in chain.links[: self.n_given]:
            is_gap = np.isnan(points[link.variable])
            if link.variable in chain.flags:
                flag = chain.flags[link.variable]
                parents.note(flag, chain.features[flag].spot(is_gap.astype(float)))
            spot = locate_or_guess(link, points[link.variable].copy(), parents)[0]
            parents.note(link.variable, spot, is_gap)
        return parents


@dataclass(frozen=True, eq=False)
class ConditionalChain:
    """Its points have all the variables of a fit, of which it reads the given and the free."""

    conditions: Conditions
    links: dict[int, Link]  # by the fit's variable, in the chain's order

    def forward(self, points: Floats) -> Floats:
        """Replace the free variables with their residuals, and return their log density."""
        parents, total = self.conditions.parents(points), np.zeros(points.shape[1])
        for variable, link in self.links.items():
            spot, by_margin = locate_or_guess(link, points[variable], parents)
            total += by_margin + link.forward(points[variable], spot, parents)
            parents.note(link.variable, spot)
        return total

    def inverse(self, points: Floats) -> Floats:
        """Replace the residuals of the free variables with their values, and return the points."""
        parents = self.conditions.parents(points)
        for variable, link in self.links.items():
            parents.note(link.variable, link.inverse(points[variable], parents))
            parents.features[link.variable].margin.inverse(points[variable])
        return points
