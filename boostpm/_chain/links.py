"""A link moves one variable by its CDF given earlier ones; the chain has a link for each."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

from .._common.measure import DEPENDENCE, Batch
from .._common.types import Floats
from .._smooth import tails
from .curves import NO_HOLES, Curve
from .margins import RESIDUAL_MARGIN, Spot, share_of
from .parents import Feature, Parents
from .regression import Regression
from .steps import LookUp, Step, curve_after

# A smaller difference of two CDFs is mostly rounding, and the density in the middle serves.
LEAST_DIFFERENCE = 1e-13
# A draw keeps this share of its cell away from the ends, which belong to two cells.
INSET = 1e-10
# A chain takes smaller blocks of rows than trees do, since it works longer on each.
CHAIN_COST = 8


@dataclass(frozen=True, eq=False)
class Link:
    variable: int
    parents: list[int]
    credits: Floats  # each parent's share in the improvement; they add up to 1
    steps: tuple[Step, ...]
    guess: Regression | None = None  # of the variable's score at a gap, for the later links

    def forward(self, values: Floats, spot: Spot, parents: Parents) -> Floats:
        """Replace the variable's values with their residuals, and return the log density."""
        if not self.steps:
            return np.zeros_like(values)
        curve = self.curve(parents)
        lower, upper = cdf_at_ends(curve, spot)
        values[:] = (lower + share_of(values, spot.lower, spot.upper) * (upper - lower)).clip(0, 1)
        return log_density(curve, spot, upper - lower)

    def inverse(self, values: Floats, parents: Parents) -> Spot:
        """Move the variable's residuals back, and return where they land."""
        feature = parents.features[self.variable]
        if not self.steps:
            return feature.locate(values)
        return moved_back(self.curve(parents), feature, values)

    def guessed(self, parents: Parents) -> Floats:
        """The residuals that stand in for gaps."""
        feature = parents.features[self.variable]
        if self.guess is None:
            return np.full(parents.n_rows, feature.typical)
        return tails.cdf(self.guess.predict(parents, feature, NO_HOLES))

    def curve(self, parents: Parents) -> Curve:
        return curve_after(self.steps, parents, parents.bins[self.parents])


def moved_back(curve: Curve, feature: Feature, values: Floats) -> Spot:
    """Replace probabilities with the curve's quantiles, and return where they land."""
    spot = feature.locate(curve.quantile(values))
    if (spot.upper > spot.lower).any():
        share = share_of(values, *cdf_at_ends(curve, spot)).clip(INSET, 1 - INSET)
        values[:] = spot.lower + share * (spot.upper - spot.lower)
    else:
        values[:] = spot.lower
    return spot


def cdf_at_ends(curve: Curve, spot: Spot) -> tuple[Floats, Floats]:
    lower = curve.cdf(spot.lower)
    has_cells = (spot.upper > spot.lower).any()
    return lower, np.maximum(curve.cdf(spot.upper), lower) if has_cells else lower


def log_density(curve: Curve, spot: Spot, masses: Floats) -> Floats:
    """The mean over each row's cell, where `curve` gives those cells `masses`."""
    widths = spot.upper - spot.lower
    is_wide = np.minimum(masses, widths) > LEAST_DIFFERENCE
    result = np.zeros_like(masses) if is_wide.all() else curve.log_pdf(spot.middle)
    result[is_wide] = np.log(masses[is_wide] / widths[is_wide])
    return result


@dataclass(frozen=True, eq=False)
class Chain:
    """It follows the margins, and finds each row's cells from its residuals under those.

    After the variables come the flags of any gaps. As a measure it takes none of them to be set.
    """

    features: tuple[Feature, ...]  # by variable
    all_links: tuple[Link, ...]  # parents first
    owners: tuple[int | None, ...] = ()  # each flag's variable; None for a constant column

    @cached_property
    def links(self) -> list[Link]:
        """Without those of the flags."""
        n_variables = len(self.features) - len(self.owners)
        return [link for link in self.all_links if link.variable < n_variables]

    @cached_property
    def flags(self) -> dict[int, int]:
        """By their variables."""
        numbered = enumerate(self.owners, len(self.links))
        return {owner: flag for flag, owner in numbered if owner is not None}

    def forward(self, batch: Batch) -> None:
        parents = Parents(self.features, batch.points.shape[1])
        for link in self.links:
            values = batch.points[link.variable]
            spot = self.features[link.variable].locate(values)
            gain = batch.credit(DEPENDENCE, link.variable, link.forward(values, spot, parents))
            self.share_out(link, gain, batch.improvement[DEPENDENCE])
            parents.note(link.variable, spot)

    def inverse(self, points: Floats) -> None:
        parents = Parents(self.features, points.shape[1])
        for link in self.links:
            parents.note(link.variable, link.inverse(points[link.variable], parents))

    def share_out(self, link: Link, gain: float, improvement: Floats) -> None:
        """What variables have in common belongs to none more than to the others."""
        first_flag = len(improvement)
        places = [j if j < first_flag else self.owners[j - first_flag] for j in link.parents]
        improvement[link.variable] -= gain / 2
        np.add.at(improvement, np.array(places, np.intp), gain / 2 * link.credits)

    def n_trees(self, after: Collection[int]) -> int:
        """Of the links that follow those of these variables."""
        links = takewhile(lambda link: link.variable not in after, reversed(self.all_links))
        steps = (step for link in links for step in link.steps)
        return sum(len(step.forest.sizes) for step in steps if not isinstance(step, LookUp))

    def given_first(self, given: list[int], free: list[int]) -> bool:
        """Whether it starts with the one set and then the other, and alone moves both."""
        order = [link.variable for link in self.links[: len(given) + len(free)]]
        is_whole = all(self.features[j].margin is not RESIDUAL_MARGIN for j in order)
        return is_whole and [sorted(order[: len(given)]), sorted(order[len(given) :])] == [
            given,
            free,
        ]

    def leading(self, variables: Collection[int]) -> list[int]:
        """The chain's variables, up to the last of these."""
        order = [link.variable for link in self.links]
        return order[: max(map(order.index, variables)) + 1]

    def weigh(self, points: Floats, given: Collection[int]) -> Floats:
        """The log density of the `given` variables, with the other leading ones as residuals.

        It leaves all the leading variables as residuals.
        """
        parents, total = Parents(self.features, points.shape[1]), np.zeros(points.shape[1])
        for link in self.links[: len(self.leading(given))]:
            values = points[link.variable]
            if link.variable in given:
                spot = self.features[link.variable].locate(values)
                total += link.forward(values, spot, parents)
            else:
                spot = link.inverse(values.copy(), parents)
            parents.note(link.variable, spot)
        return total
