"""Fits the normal that fills the gaps first, on scales that keep linear relations straight."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._chain.margins.whole import NumberMargin, WholeMargin
from .._common.budget import COMPLETION
from .._common.moments import MOST_CORRELATED
from .._common.rows import RowsInMemory, are_fullest
from .._common.settings import Job
from .._common.types import Floats
from .._common.variable import Domain
from .._smooth.fit_joint import linear_start
from .._trees.start import Margin
from .normal import WorkingNormal
from .scales import Scales
from .streams import Streams

# A number with cells takes an asinh scale too, unless one cell has more than this share.
LARGEST_CELL = 0.1
# The asinh maps are fitted to at least so many rows, and so many for each number.
FEWEST_ROWS, ROWS_PER_NUMBER = 50, 10
MOST_ROWS = 5000  # a normal needs no more, unless it has many coordinates


def first_normal(
    rows: RowsInMemory, margins: Sequence[WholeMargin], domain: Domain, job: Job
) -> WorkingNormal:
    """Normal scores under the `margins` would bend a line, so they serve only coarse numbers."""
    rows = rows.at_most(max(MOST_ROWS, 10 * len(domain)), job.rng)
    fine = {
        j: margin
        for j, margin in enumerate(margins)
        if isinstance(margin, NumberMargin) and is_fine(margin, rows.points[j])
    }
    scales: dict[int, Margin] = dict(enumerate(margins))
    if 0 < len(fine) <= MOST_CORRELATED:
        # A margin that began as the paper's box ends there, and so must the filled values.
        numbers = [replace(domain[j], support=margin.support) for j, margin in fine.items()]
        fullest = fullest_rows(rows.on(list(fine)), Scales.of(list(fine.values()), numbers), job)
        quick_job = replace(job, settings=job.settings.within(COMPLETION))
        scales |= zip(fine, linear_start(fullest, numbers, quick_job).margins, strict=True)
    return WorkingNormal.of(Scales.of(list(scales.values()), domain), rows, job.workers.checkpoint)


def is_fine(margin: NumberMargin, values: Floats) -> bool:
    distinct = np.unique(values[~np.isnan(values)])
    _, lower, upper = margin.position_of(distinct)
    return len(distinct) > 2 and bool((upper - lower).max() <= LARGEST_CELL)


def fullest_rows(rows: RowsInMemory, scales: Scales, job: Job) -> RowsInMemory:
    """Returns the complete rows, which show collinearity best, and if too few fills others."""
    n_wanted = max(FEWEST_ROWS, ROWS_PER_NUMBER * len(rows.points))
    fullest = rows.subset(np.flatnonzero(are_fullest(np.isnan(rows.points), n_wanted)))
    if (is_gap := np.isnan(fullest.points)).any():
        streams = Streams.of(int(job.rng.integers(2**63)), np.arange(is_gap.shape[1]))
        WorkingNormal.of(scales, rows, job.workers.checkpoint).fill(fullest.points, is_gap, streams)
    return fullest
