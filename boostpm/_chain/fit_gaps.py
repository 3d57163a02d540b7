"""Fits a chain to rows with gaps, or with given variables, which then lead it.

A variable's gaps have a missingness indicator, which comes just before it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._common.budget import REGRESSION
from .._common.settings import Job
from .._common.types import Floats
from .._common.variable import Domain
from .._trees.ensemble import Ensemble
from .._trees.stopping import Outcome
from .builder import build_chain, chain_sample
from .chain import Chain
from .fit_margins import WholeMargins, fit_chain_margins
from .margins import LevelMargin, WholeMargin
from .order import after_causes, chain_order, skews
from .rows import ChainRows

# Of a chain that serves only the few rows with gaps.
SIDE_ROWS = 3000


class GapFitter:
    """Fits the margins at once, from an empty ensemble whose rows end with the indicators."""

    def __init__(
        self,
        ensemble: Ensemble,
        domain: Domain,
        indicated: Sequence[int | None],
        given: list[int],
        job: Job,
    ) -> None:
        self._domain, self._indicated, self._rng = domain, indicated, job.rng
        settings = job.settings
        start = "box" if settings.control.start == "box" else "smooth"
        self._given, modelled = given, [j for j in range(len(domain)) if j not in given]
        fitted: WholeMargins = {}
        for variables, how in ((modelled, settings), (given, replace(settings, two_stage=False))):
            fitted |= fit_chain_margins(
                ensemble, variables, start, domain, replace(job, settings=how)
            )
        margins, self.marginals = zip(*map(fitted.__getitem__, sorted(fitted)), strict=True)
        sample = chain_sample(ensemble, job)
        indicators = [
            indicator_margin(is_gap, sample.shares) for is_gap in sample.points[len(domain) :]
        ]
        self._margins: list[WholeMargin] = [*margins, *indicators]
        for margin, values in zip(self._margins, sample.points, strict=True):
            seen = values[is_seen := ~np.isnan(values)]
            margin.forward(seen)
            values[is_seen] = seen
        settings = settings.within(REGRESSION) if given else settings
        self._rows = ChainRows(sample, self._margins, settings, ensemble.workers)
        self.skews = skews(self._rows, len(domain))

    def main_chain(self) -> tuple[Chain, Outcome]:
        return self._build(self._rows, self._parents())

    def side_chain(self) -> Chain:
        """Fits indicators that ignore the values, so that another fit may serve complete rows."""
        parents, n_variables = self._parents(), len(self._domain)
        for indicator in range(n_variables, len(parents)):
            parents[indicator] = [j for j in parents[indicator] if j >= n_variables]
        return self._build(self._rows.first(SIDE_ROWS, self._rows.settings), parents)[0]

    def _parents(self) -> dict[int, list[int]]:
        order = chain_order(self._rows, self._domain, range(len(self._domain)))
        is_skewed = {
            j: skewed
            for j, skewed in zip(self._indicated, self.skews, strict=True)
            if j is not None
        }
        n_gaps = self._rows.parents.is_gap[: len(order)].sum(axis=1).tolist()
        order = sorted(after_causes(order, is_skewed, n_gaps), key=lambda j: j not in self._given)
        return with_indicators(order, self._indicated)

    def _build(self, rows: ChainRows, parents: dict[int, list[int]]) -> tuple[Chain, Outcome]:
        return build_chain(rows, parents, self._rng, given=self._given, indicated=self._indicated)


def indicator_margin(indicators: Floats, shares: Floats) -> LevelMargin:
    """A sample may lack one of the two values, though the table has both."""
    least = 0.5 / len(indicators)
    share = float(np.clip(indicators @ shares, least, 1 - least))
    return LevelMargin((1 - share, share))


def with_indicators(order: Sequence[int], indicated: Sequence[int | None]) -> dict[int, list[int]]:
    """Maps each variable and indicator, in the chain's order, to its possible parents."""
    indicators = dict(enumerate(indicated, len(order)))
    parents: dict[int, list[int]] = {}
    for variable in [*order, None]:
        earlier = list(parents)
        for indicator in (k for k, column in indicators.items() if column == variable):
            parents[indicator] = list(parents)
        if variable is not None:
            parents[variable] = earlier
    return parents
