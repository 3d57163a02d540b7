"""The imputer, which fills gaps for fits and for `impute` alike.

It starts with draws from the working normal, and each later step redraws them. A step is fitted to
a sample as the earlier ones have filled it, as in stochastic EM (Celeux and Diebolt, 1985).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from .._chain.chain import CHAIN_COST
from .._chain.fitting.plan import ROUGH_LINKS, LinkPlan
from .._chain.margins.whole import WholeMargin
from .._common.budget import AMPLE_ROWS, BATCH_CELLS, ROUGH, rows_within
from .._common.hashing import fingerprint
from .._common.measure import Batch
from .._common.rows import RowsInMemory
from .._common.settings import DEFAULTS, Job
from .._common.sums import keep_sums
from .._common.types import Floats, Mask, Places
from .._common.variable import Domain, sums_in
from .._common.workers import Workers, row_blocks
from .equations import Equations
from .first_normal import first_normal
from .normal import WorkingNormal
from .streams import Streams


class Step(Protocol):
    def fill(self, points: Floats, is_gap: Mask, streams: Streams) -> None:
        """Draws the gaps in place. Any step but the first needs them filled already."""


@dataclass(frozen=True, eq=False)
class FilledSample:
    """Holds the rows that an imputer learns from, whose gaps it keeps filled."""

    rows: RowsInMemory
    is_gap: Mask
    places: Places  # among all the rows


@dataclass(frozen=True, eq=False)
class Imputer:
    """Is also a measure, so that Dask's workers can fill the rows that they draw."""

    margins: Sequence[WholeMargin]  # of the observed values
    domain: Domain
    normal: WorkingNormal
    steps: tuple[Step, ...] = ()

    @classmethod
    def start(
        cls, rows: RowsInMemory, margins: Sequence[WholeMargin], domain: Domain, job: Job
    ) -> tuple[Self, FilledSample]:
        most = min(rows_within(BATCH_CELLS, len(domain)), AMPLE_ROWS)
        n_rows = rows.points.shape[1]
        places = np.sort(job.rng.choice(n_rows, min(most, n_rows), replace=False))
        sample = FilledSample(some := rows.subset(places), np.isnan(some.points), places)
        normal = first_normal(some, margins, domain, job)
        return cls(margins, domain, normal).then(normal, sample, job), sample

    def then(self, step: Step, sample: FilledSample, job: Job) -> Self:
        """Redraws the sample's gaps by a further step, and returns the imputer with that."""
        replace(self, steps=(step,)).fill(sample.rows.points, sample.is_gap, job)
        return replace(self, steps=(*self.steps, step))

    def then_equations(
        self, variables: Sequence[int], sample: FilledSample, job: Job, *, is_analysed: bool = False
    ) -> Self:
        """Draws that a user will analyse get full and unshrunk links, and others rough ones."""
        plan = LinkPlan(is_shrunk=False) if is_analysed else ROUGH_LINKS
        job = job if is_analysed else replace(job, settings=DEFAULTS.within(ROUGH))
        known = self.margins, self.domain, self.normal
        step = Equations.of(sample.rows, sample.is_gap, variables, *known, job, plan)
        return self.then(step, sample, job)

    def completed(self, rows: RowsInMemory, sample: FilledSample, job: Job) -> RowsInMemory:
        """Returns the rows that the sample came from, filled."""
        points = rows.points.copy()
        points[:, sample.places] = sample.rows.points
        self.fill(points, np.isnan(points), job)
        return replace(rows, points=points)

    def fill(self, points: Floats, is_gap: Mask, job: Job) -> None:
        self._fill(points, is_gap, int(job.rng.integers(2**63)), job.workers)

    def forward(self, batch: Batch) -> None:
        self._fill(batch.points, np.isnan(batch.points), fingerprint(batch.points), Workers(1))

    def inverse(self, points: Floats) -> None:
        """Leaves the points as they are."""

    def _fill(self, points: Floats, is_gap: Mask, seed: int, workers: Workers) -> None:
        def fill_block(rows: Places) -> None:
            some, gaps = points.take(rows, axis=1), is_gap[:, rows]
            for number, step in enumerate(self.steps):
                workers.checkpoint()
                step.fill(some, gaps, Streams.of(seed, rows).at(number))
                keep_sums(some, sums, gaps)
            points[:, rows] = some

        sums, incomplete = sums_in(self.domain), np.flatnonzero(is_gap.any(axis=0))
        blocks = row_blocks(len(points), len(incomplete), CHAIN_COST)
        workers.map(fill_block, [incomplete[block] for block in blocks])
