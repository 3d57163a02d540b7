"""For chains in which a gap is information: a missingness indicator comes just before its value."""

from collections.abc import Sequence

import numpy as np

from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.types import Floats
from .fit_tilt import fit_tilt
from .margins import LevelMargin, WholeMargin, forward_around_gaps
from .rows import ChainRows, LinkRows

# Values predict gaps if the validation rows gain so many nats in all, which chance hardly gives,
# and this share of what there is to gain.
CHANCE_GAIN, LEAST_SHARE = 4.0, 0.01


def indicated_rows(sample: RowsInMemory, margins: Sequence[WholeMargin], job: Job) -> ChainRows:
    """`sample` is in random order, and has the values and then the indicators."""
    points = sample.points.copy()
    indicators = [indicator_margin(is_gap, sample.shares) for is_gap in points[len(margins) :]]
    for margin, values in zip([*margins, *indicators], points, strict=True):
        forward_around_gaps(margin, values)
    residuals = RowsInMemory(points, sample.weights)
    return ChainRows(residuals, [*margins, *indicators], job.settings, job.workers)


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


def values_predict(sample: RowsInMemory, margins: Sequence[WholeMargin], job: Job) -> bool:
    """Tells whether complete values predict the one indicator that follows them."""
    rows, indicator = indicated_rows(sample, margins, job), len(margins)
    parents = rows.closest(list(range(indicator)), indicator, job.settings.budget)
    step = fit_tilt(link_rows := LinkRows(rows, indicator, parents, job.rng), [])
    gain, entropy = (
        step.by_parent.sum() if step else 0,
        -link_rows.shares @ np.log(link_rows.shares),
    )
    return bool(
        gain * rows.weights[rows.n_training :].sum() > CHANCE_GAIN and gain > LEAST_SHARE * entropy
    )
