"""Fits the normal that fills the gaps first, on scales that keep a linear ridge straight."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._chain.margins import NumberMargin, WholeMargin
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
    """Normal scores under the `margins` would bend a ridge, so they serve only coarse numbers."""
    rows, checkpoint = (
        rows.at_most(max(MOST_ROWS, 10 * len(domain)), job.rng),
        job.workers.checkpoint,
    )
    fine = [j for j, each in enumerate(margins) if is_fine(each, rows.points[j])]
    scales: list[Margin] = list(margins)
    if 0 < len(fine) <= MOST_CORRELATED:
        n_wanted = max(FEWEST_ROWS, ROWS_PER_NUMBER * len(fine))
        chosen = np.flatnonzero(are_fullest(np.isnan(rows.points[fine]), n_wanted))
        fullest = rows.on(fine).subset(chosen)
        # A ridge is thinnest among the complete rows. If those are too few, others are filled.
        if (is_gap := np.isnan(fullest.points)).any():
            of_fine = Scales.of([margins[j] for j in fine], [domain[j] for j in fine])
            streams = Streams.of(int(job.rng.integers(2**63)), np.arange(is_gap.shape[1]))
            WorkingNormal.of(of_fine, rows.on(fine), checkpoint).fill(
                fullest.points, is_gap, streams
            )
        # A margin that began as the paper's box ends there, and so must the filled values.
        numbers = [replace(domain[j], support=support_of(margins[j])) for j in fine]
        start = linear_start(
            fullest, numbers, replace(job, settings=job.settings.within(COMPLETION))
        )
        for j, margin in zip(fine, start.margins, strict=True):
            scales[j] = margin
    return WorkingNormal.of(Scales.of(scales, domain), rows, checkpoint)


def is_fine(margin: WholeMargin, values: Floats) -> bool:
    if (
        not isinstance(margin, NumberMargin)
        or len(np.unique(seen := values[~np.isnan(values)])) < 3
    ):
        return False
    _, lower, upper = margin.position_of(seen)
    return bool((upper - lower).max() <= LARGEST_CELL)


def support_of(margin: WholeMargin) -> tuple[float, float]:
    assert isinstance(margin, NumberMargin)
    return margin.support
