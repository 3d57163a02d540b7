"""Fits a chain to rows with gaps. A variable's gaps have a flag, which comes just before it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._common.progress import Progress
from ..._common.types import Floats
from ..._measures.cells import NumberMargin
from ..._measures.chain.curves import NO_HOLES
from ..._measures.chain.links import Chain, Link
from ..._measures.chain.parents import scores_of
from ..._measures.chain.regression import Regression
from ..._measures.margins import LevelMargin
from ..._measures.variable import Domain
from ..control import Settings
from ..ensemble import Ensemble
from ..stopping import Outcome
from .margins import fit_chain_margins
from .order import after_causes, chain_order, skews
from .regression import fit_regression
from .rows import ChainRows, LinkRows
from .stage import chain_sample, fit_links

# Of a chain that serves only the few rows with gaps.
SIDE_ROWS = 3000


class GapFitter:
    """It fits the margins at once. The ensemble, which stays empty, has a flag for each owner."""

    def __init__(
        self,
        ensemble: Ensemble,
        start: str,
        domain: Domain,
        owners: Sequence[int | None],
        settings: Settings,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self._domain, self._owners, self._rng, self._progress = domain, owners, rng, progress
        variables = list(range(len(domain)))
        fitted, outcomes = fit_chain_margins(
            ensemble, variables, start, domain, settings, rng, progress
        )
        self.marginals = tuple(outcomes.values())
        self._sample = sample = chain_sample(ensemble, settings, rng)
        flags = [flag_margin(own, sample.shares) for own in sample.points[len(domain) :]]
        self._margins: list[LevelMargin | NumberMargin] = [*fitted.values(), *flags]
        for margin, values in zip(self._margins, sample.points, strict=True):
            seen = values[is_seen := ~np.isnan(values)]
            margin.forward(seen)
            values[is_seen] = seen
        self._rows = ChainRows(sample, self._margins, settings, ensemble.workers)
        self.skews = skews(self._rows, len(domain))

    def main_chain(self) -> tuple[Chain, Outcome]:
        return self._fit(self._rows, self._parents())

    def side_chain(self) -> Chain:
        """Its flags ignore the values, so another fit can stand in for it on complete rows."""
        first = self._sample.subset(np.arange(min(SIDE_ROWS, len(self._rows.weights))))
        rows = ChainRows(first, self._margins, self._rows.settings, self._rows.workers)
        parents, first_flag = self._parents(), len(self._domain)
        for flag in range(first_flag, len(parents)):
            parents[flag] = [j for j in parents[flag] if j >= first_flag]
        return self._fit(rows, parents)[0]

    def _parents(self) -> dict[int, list[int]]:
        order = chain_order(self._rows, self._domain, range(len(self._domain)))
        is_skewed = {
            j: own for j, own in zip(self._owners, self.skews, strict=True) if j is not None
        }
        n_gaps = self._rows.parents.is_gap[: len(order)].sum(axis=1).tolist()
        return with_flags(after_causes(order, is_skewed, n_gaps), self._owners)

    def _fit(self, rows: ChainRows, parents: dict[int, list[int]]) -> tuple[Chain, Outcome]:
        guesses = {
            j: fit_guess(rows, j, parents[j], self._rng) for j in parents if j in self._owners
        }
        links, outcome = fit_links(rows, parents, self._rng, self._progress)
        links = tuple(replace(link, guess=guesses.get(link.variable)) for link in links)
        return Chain(rows.features, links, tuple(self._owners)), outcome


def flag_margin(flags: Floats, shares: Floats) -> LevelMargin:
    """A sample may lack one of the two values, though the table has both."""
    least = 0.5 / len(flags)
    share = float(np.clip(flags @ shares, least, 1 - least))
    return LevelMargin((1 - share, share))


def with_flags(order: Sequence[int], owners: Sequence[int | None]) -> dict[int, list[int]]:
    """Each variable and flag in turn, with those that it may use."""
    flags = dict(enumerate(owners, len(order)))
    parents: dict[int, list[int]] = {}
    for variable in [*order, None]:
        earlier = list(parents)
        for flag in (flag for flag, owner in flags.items() if owner == variable):
            parents[flag] = list(parents)
        if variable is not None:
            parents[variable] = earlier
    return parents


def fit_guess(
    rows: ChainRows, variable: int, earlier: list[int], rng: np.random.Generator
) -> Regression | None:
    """Also notes the guesses at the variable's gaps, for the later links to use."""
    feature, is_gap = rows.features[variable], rows.parents.is_gap[variable].copy()
    if not (earlier and feature.is_ordered) or is_gap.all():
        return None
    rows.workers.checkpoint()
    own = LinkRows(rows, variable, earlier, rng)
    every_row, scores = np.arange(len(own.weights)), scores_of(own.spot.middle)
    guess = fit_regression(own, NO_HOLES, every_row, scores).regression
    guessed = Link(variable, [], np.empty(0), (), guess).guessed(rows.parents)
    spot = feature.locate(np.where(is_gap, guessed, rows.spots[variable].middle))
    rows.parents.note(variable, spot, is_gap)
    return guess
