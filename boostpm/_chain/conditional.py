"""Some variables given others: a chain whose first variables are read, and not modelled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from .._common.types import Floats
from .chain import Chain
from .links import Link
from .parents import Parents
from .walk import draw, score, total_of


@dataclass(frozen=True, eq=False)
class ConditionalChain:
    """Reads the given variables, and scores or draws the free ones. Points have all variables."""

    read_given: Callable[[Floats], Parents]
    links: dict[int, Link]  # of the free variables, by the fit's numbers and in the chain's order

    @classmethod
    def of(cls, chain: Chain, n_given: int, n_free: int) -> Self:
        """Conditions a fit's chain on its first variables."""
        given = {link.variable: link for link in chain.links[:n_given]}

        def read_given(points: Floats) -> Parents:
            score(given, parents := chain.new_parents(points), points.copy(), read=given)
            return parents

        return cls(read_given, {link.variable: link for link in chain.links[n_given:][:n_free]})

    def log_terms(self, points: Floats) -> Floats:
        """Replaces the free variables with their residuals, and returns their terms."""
        return score(self.links, self.read_given(points), points)

    def log_density(self, points: Floats) -> Floats:
        return total_of(self.log_terms(points), self.links)

    def inverse(self, points: Floats) -> Floats:
        """Replaces the residuals of the free variables with values, and returns the points."""
        draw(self.links, self.read_given(points), points)
        return points
