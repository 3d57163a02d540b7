"""Some variables given others: a chain whose first variables are read, and not modelled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from .._common.types import Floats
from .chain import Chain
from .links import Link
from .parents.features import Parents
from .walk import draw, score, total_of


@dataclass(frozen=True, eq=False)
class ConditionalChain:
    """Reads the given variables, and scores or draws the free ones."""

    read_given: Callable[[Floats], Parents]
    links: dict[int, Link]  # of the free variables, by their rows of points, in the chain's order

    @classmethod
    def of(cls, chain: Chain, variables: list[int], n_given: int) -> Self:
        """Takes the first links of a fit's chain, whose `variables` are the rows of points."""
        rows = {variable: row for row, variable in enumerate(variables)}
        links = [(rows[link.variable], link) for link in chain.links[: len(variables)]]
        given, read = dict(links[:n_given]), {link.variable for _, link in links[:n_given]}

        def read_given(points: Floats) -> Parents:
            score(given, parents := chain.new_parents(points), points.copy(), read)
            return parents

        return cls(read_given, dict(links[n_given:]))

    def log_terms(self, points: Floats) -> Floats:
        """Replaces the free variables with their residuals, and returns their terms."""
        return score(self.links, self.read_given(points), points)

    def log_density(self, points: Floats) -> Floats:
        return total_of(self.log_terms(points), self.links)

    def inverse(self, points: Floats) -> Floats:
        """Replaces the residuals of the free variables with values, and returns the points."""
        draw(self.links, self.read_given(points), points)
        return points
