"""Fits a chain to rows with gaps, or with given variables, which then lead it.

A variable's gaps have a flag, which comes just before it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._common.budget import REGRESSION, ROUGH, STANDARD
from .._common.progress import Progress
from .._common.settings import Settings
from .._common.types import Floats
from .._common.variable import Domain
from .._trees.ensemble import Ensemble
from .._trees.stopping import Outcome
from .builder import chain_sample, fit_links
from .chain import Chain
from .curves import NO_HOLES
from .fit_margins import WholeMargins, fit_chain_margins
from .fit_regression import fit_regression
from .links import Link
from .margins import LevelMargin, NumberMargin
from .order import after_causes, chain_order, skews
from .parents import scores_of
from .regression import Regression
from .rows import ChainRows, LinkRows

# Of a chain that serves only the few rows with gaps.
SIDE_ROWS = 3000
# Of the links of given variables, and of those that follow them.
ROUGH_ROWS, ROUGH_CELLS = (500, 2500), 50_000


class GapFitter:
    """It fits the margins at once. The ensemble, which stays empty, has a flag for each owner."""

    def __init__(
        self,
        ensemble: Ensemble,
        domain: Domain,
        indicated: Sequence[int | None],
        given: list[int],
        settings: Settings,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self._domain, self._indicated, self._rng, self._progress = domain, indicated, rng, progress
        self.start = "box" if settings.control.start == "box" else "smooth"
        self._given, modelled = given, [j for j in range(len(domain)) if j not in given]
        fitted: WholeMargins = {}
        for variables, own in ((modelled, settings), (given, replace(settings, two_stage=False))):
            fitted |= fit_chain_margins(ensemble, variables, self.start, domain, own, rng, progress)
        margins, self.marginals = zip(*map(fitted.__getitem__, sorted(fitted)), strict=True)
        sample = chain_sample(ensemble, settings, rng)
        flags = [flag_margin(own, sample.shares) for own in sample.points[len(domain) :]]
        self._margins: list[LevelMargin | NumberMargin] = [*margins, *flags]
        for margin, values in zip(self._margins, sample.points, strict=True):
            seen = values[is_seen := ~np.isnan(values)]
            margin.forward(seen)
            values[is_seen] = seen
        settings = settings.within(REGRESSION) if given else settings
        self._rows = ChainRows(sample, self._margins, settings, ensemble.workers)
        self.skews = skews(self._rows, len(domain))

    def main_chain(self) -> tuple[Chain, Outcome]:
        """The links of given variables are rough, and serve only to integrate some of them out."""
        parents, given = self._parents(), self._given
        n_rough = max((list(parents).index(j) + 1 for j in given), default=0)
        rough, rest = (dict(list(parents.items())[own]) for own in np.s_[:n_rough, n_rough:])
        guesses = self._guesses(self._rows, parents)
        links, outcome = self._links(self._rows, rest)
        if given:
            n_rows = np.clip(ROUGH_CELLS // n_rough, *ROUGH_ROWS)
            few = self._rows.first(n_rows, self._rows.settings.within(ROUGH))
            links = self._links(few, rough)[0] + links
        return self._chain(links, guesses), outcome

    def side_chain(self) -> Chain:
        """Its flags ignore the values, so another fit can stand in for it on complete rows."""
        rows = self._rows.first(SIDE_ROWS, self._rows.settings)
        parents, first_flag = self._parents(), len(self._domain)
        for flag in range(first_flag, len(parents)):
            parents[flag] = [j for j in parents[flag] if j >= first_flag]
        guesses = self._guesses(rows, parents)
        return self._chain(self._links(rows, parents)[0], guesses)

    def _parents(self) -> dict[int, list[int]]:
        order = chain_order(self._rows, self._domain, range(len(self._domain)))
        is_skewed = {
            j: own for j, own in zip(self._indicated, self.skews, strict=True) if j is not None
        }
        n_gaps = self._rows.parents.is_gap[: len(order)].sum(axis=1).tolist()
        order = sorted(after_causes(order, is_skewed, n_gaps), key=lambda j: j not in self._given)
        return with_flags(order, self._indicated)

    def _guesses(
        self, rows: ChainRows, parents: dict[int, list[int]]
    ) -> dict[int, Regression | None]:
        indicated = (j for j in parents if j in self._indicated)
        return {
            j: fit_guess(rows, j, rows.closest(parents[j], j, STANDARD), self._rng)
            for j in indicated
        }

    def _links(
        self, rows: ChainRows, parents: dict[int, list[int]]
    ) -> tuple[tuple[Link, ...], Outcome]:
        closest = {j: rows.closest(own, j, rows.settings.budget) for j, own in parents.items()}
        return fit_links(rows, closest, self._rng, self._progress)

    def _chain(self, links: Sequence[Link], guesses: dict[int, Regression | None]) -> Chain:
        guessing = tuple(replace(link, guess=guesses.get(link.variable)) for link in links)
        return Chain(self._rows.features, guessing, tuple(self._indicated))


def flag_margin(flags: Floats, shares: Floats) -> LevelMargin:
    """A sample may lack one of the two values, though the table has both."""
    least = 0.5 / len(flags)
    share = float(np.clip(flags @ shares, least, 1 - least))
    return LevelMargin((1 - share, share))


def with_flags(order: Sequence[int], indicated: Sequence[int | None]) -> dict[int, list[int]]:
    """Each variable and flag in turn, with those that it may use."""
    flags = dict(enumerate(indicated, len(order)))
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
