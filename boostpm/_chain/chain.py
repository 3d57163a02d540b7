"""The chain, which has a link for each variable."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from .._common.caching import cached_property
from .._common.measure import DEPENDENCE, MARGINAL, Batch, Integrand
from .._common.types import Floats, Places
from .difference.step import all_steps
from .links import Link
from .location.step import Location
from .margins.whole import RESIDUAL_MARGIN, forward_around_gaps
from .parents.features import Feature, Parents
from .tilt.step import Tilt
from .walk import draw, score, walk

# A chain takes smaller blocks of rows than trees do, since it works longer on each.
CHAIN_COST = 8


@dataclass(frozen=True, eq=False)
class Chain:
    """Moves each variable's residual under its margin by its CDF given the earlier variables.

    A column with gaps has a missingness indicator, which is numbered after the variables and has a
    link too. The measure takes all the indicators to be 0.
    """

    features: tuple[Feature, ...]  # of the variables and the indicators
    all_links: tuple[Link, ...]  # parents first
    indicated: tuple[int | None, ...] = ()  # each indicator's variable; None for a constant column

    @cached_property
    def links(self) -> list[Link]:
        """Returns the links of the variables, without those of the indicators."""
        n_variables = len(self.features) - len(self.indicated)
        return [link for link in self.all_links if link.variable < n_variables]

    def new_parents(self, points: Floats) -> Parents:
        parents = Parents.empty(self.features, points.shape[1])
        indicators = enumerate(self.indicated, len(self.links))
        parents.indicators = {j: k for k, j in indicators if j is not None}
        return parents

    def forward(self, batch: Batch) -> None:
        log_densities = walk(self.links, self.new_parents(batch.points), batch.points)
        for link in self.links:
            gain = batch.credit(DEPENDENCE, link.variable, log_densities[link.variable])
            self.share_out(link, gain, batch.improvement[DEPENDENCE])

    def inverse(self, points: Floats) -> None:
        walk(self.links, self.new_parents(points), points, drawn=range(len(points)))

    def log_terms(self, points: Floats, given: Collection[int] = ()) -> Floats:
        """Scores values with gaps, which the indicators follow. `given` ones are only read."""
        links = {link.variable: link for link in self.all_links}
        return score(links, self.new_parents(points), points.copy(), given)

    def draw_with_gaps(self, points: Floats) -> None:
        """Replaces a uniform for each variable and each indicator with a row that may have gaps."""
        draw({link.variable: link for link in self.all_links}, self.new_parents(points), points)
        points[len(self.links) :] = points[len(self.links) :] > 0.5

    def weigh(self, points: Floats, given: Collection[int]) -> Floats:
        """Scores the `given` variables, drawing any others that come before them in the chain.

        The rows of those others hold uniforms, and so do all the leading rows afterwards.
        """
        links = self.links[: len(self.leading(given))]
        drawn = {x.variable: points[x.variable].copy() for x in links if x.variable not in given}
        rows = {j: points[j] for j in given} | drawn
        return np.sum(list(walk(links, self.new_parents(points), rows, drawn=drawn).values()), 0)

    def along(self, free: int, n_links: int, points: Floats) -> Integrand:
        """Works like `Model.along`, for the first links. Those that ignore `free` are constant."""
        links = self.links[:n_links]
        scored = [x.variable for x in links if x.variable == free or x.reads(free)]
        links = links[: len(self.leading(scored))]
        read = {link.variable for link in links} - {*scored}
        residuals = {link.variable: points[link.variable].copy() for link in links}
        for j, values in residuals.items():
            forward_around_gaps(self.features[j].margin, values)

        def log_density(rows: Places, values: Floats) -> tuple[Floats, Floats]:
            by_margin = self.features[free].margin.forward(values)
            repeated = {j: values if j == free else each[rows] for j, each in residuals.items()}
            by_link = walk(links, self.new_parents(values[None]), repeated, read=read)
            return sum(by_link.values(), by_margin), np.array([repeated[j] for j in scored])

        return log_density

    def share_out(self, link: Link, gain: float, improvement: Floats) -> None:
        """Passes half of a link's gain to its parents, since dependence belongs to both sides."""
        n_variables = len(improvement)
        places = [j if j < n_variables else self.indicated[j - n_variables] for j in link.parents]
        improvement[link.variable] -= gain / 2
        np.add.at(improvement, np.array(places, np.intp), gain / 2 * link.credits)

    def link_gains(self, improvement: Floats) -> Floats:
        """Undoes `share_out`, from the last link back. The gains are in the chain's order."""
        left, gains = improvement.copy(), np.empty(len(self.links))
        for place, link in reversed(list(enumerate(self.links))):
            shares = np.zeros(len(left))
            shares[link.variable] = 1
            self.share_out(link, 1, shares)
            gains[place] = left[link.variable] / shares[link.variable]
            left -= gains[place] * shares
        return gains

    def credited(self, terms: Floats, n_steps: int) -> tuple[Floats, Floats]:
        """Turns terms by stage and variable into a score path and the variables' improvement."""
        improvement = terms[:, : len(self.links)].copy()
        for link in self.links:
            self.share_out(link, terms[DEPENDENCE, link.variable], improvement[DEPENDENCE])
        path = np.append(np.full(n_steps - 1, improvement[MARGINAL].sum()), improvement.sum())
        return path, improvement

    def n_trees(self, after: Collection[int]) -> int:
        """Counts the trees of the links that follow those of these variables."""
        links = takewhile(lambda link: link.variable not in after, reversed(self.all_links))
        steps = (step for link in links for step in all_steps(link.steps))
        return sum(len(step.forest.sizes) for step in steps if isinstance(step, Location | Tilt))

    def is_led_by(self, variables: list[int]) -> bool:
        """Tells whether these ascending variables come first, and the chain alone moves them."""
        order = sorted(link.variable for link in self.links[: len(variables)])
        is_whole = all(self.features[j].margin is not RESIDUAL_MARGIN for j in order)
        return is_whole and order == variables

    def leading(self, variables: Collection[int]) -> list[int]:
        """Returns the chain's variables in order, up to the last of these."""
        order = [link.variable for link in self.links]
        return order[: max(map(order.index, variables)) + 1]
