"""For chains in which a gap is information: a missingness indicator comes just before its value."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._common.budget import AMPLE_ROWS, ROUGH, Budget
from ..._common.rows import RowsInMemory
from ..._common.settings import DEFAULTS, Job
from ..._common.types import Floats
from ..._common.variable import Domain
from ..chain import Chain
from ..margins.whole import LevelMargin, WholeMargin, forward_around_gaps
from ..tilt.fit import fit_tilt
from .builder import build_chain
from .chain_rows import ChainRows
from .order import chain_order
from .plan import FULL_LINKS, ROUGH_LINKS, LinkPlan
from .rows import LinkRows

MOST_TRIED = 3  # indicators, in the test of whether values predict gaps
QUICK = DEFAULTS.within(ROUGH)
# A chain that serves only the incomplete rows has so many rows, or so many for each of those.
SIDE_ROWS, ROWS_PER_INCOMPLETE = 3000, 4
AMONG_INDICATORS = Budget(most_parents=8)  # gaps that go together are nearly copies


def chain_with_gaps(
    sample: RowsInMemory,
    margins: Sequence[WholeMargin],
    domain: Domain,
    indicated: Sequence[int | None],
    job: Job,
) -> tuple[Chain, bool]:
    """Fits the distribution of rows with their gaps, and tells whether the gaps are at random."""
    rows, n_variables = indicated_rows(sample, margins, domain, job, FULL_LINKS), len(domain)
    if are_random := not values_predict_gaps(rows, indicated, job.rng):
        n_incomplete = int(sample.points[n_variables:].any(axis=0).sum())
        rows = rows.fewer(
            max(SIDE_ROWS, ROWS_PER_INCOMPLETE * n_incomplete), rows.settings, rows.plan
        )
    parents = with_indicators(chain_order(rows, range(n_variables), indicated), indicated)
    for indicator in range(n_variables, len(parents)) if are_random else ():
        others = [j for j in parents[indicator] if j >= n_variables]
        parents[indicator] = rows.closest(others, indicator, AMONG_INDICATORS)
    return build_chain(rows, parents, job.rng, indicated=indicated)[0], are_random


def indicated_rows(
    sample: RowsInMemory, margins: Sequence[WholeMargin], domain: Domain, job: Job, plan: LinkPlan
) -> ChainRows:
    """`sample` has the values and then the indicators."""
    points = sample.points.copy()
    indicators = [indicator_margin(is_gap, sample.shares) for is_gap in points[len(margins) :]]
    for margin, values in zip([*margins, *indicators], points, strict=True):
        forward_around_gaps(margin, values)
    residuals = replace(sample, points=points)
    return ChainRows(residuals, [*margins, *indicators], domain, job, plan)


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


def values_predict_gaps(
    rows: ChainRows, indicated: Sequence[int | None], rng: np.random.Generator
) -> bool:
    """Tries quick links from the other variables to the indicators that seem most tied to them."""
    n_variables = len(rows.features) - len(indicated)
    few = rows.fewer(AMPLE_ROWS, QUICK, ROUGH_LINKS)
    others = {
        k: [j for j in range(n_variables) if j != variable]
        for k, variable in enumerate(indicated, n_variables)
    }
    strongest = {k: few.strengths(k)[others[k]].max() for k in others if others[k]}
    for k in sorted(strongest, key=strongest.__getitem__)[-MOST_TRIED:]:
        link_rows = LinkRows(few, k, few.closest(others[k], k, QUICK.budget), rng)
        if step := fit_tilt(link_rows, []):
            gains = link_rows.validation_scores([step.of_training_rows])
            # These rows chose the trees too, and several indicators are tried.
            if link_rows.verdict(gains, standard_errors=2) > 0:
                return True
    return False
