"""Learns step by step how to fill a sample's gaps, so that other rows can be filled likewise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .._chain.chain import CHAIN_COST
from .._chain.margins import WholeMargin
from .._common.rows import RowsInMemory
from .._common.settings import Job, Settings
from .._common.sums import Sum, keep_sums
from .._common.types import Floats, Mask, Places
from .._common.variable import Domain, sums_in
from .._common.workers import Workers, row_blocks
from .equations import Equations
from .first_normal import first_normal
from .streams import Streams

# Each step learns from at most so many rows, or cells.
MOST_ROWS, MOST_CELLS, FEWEST_ROWS = 20_000, 1 << 21, 1000


class Step(Protocol):
    def fill(self, points: Floats, is_gap: Mask, streams: Streams) -> None:
        """Draws the gaps in place. Any step but the first needs them filled already."""


@dataclass(frozen=True)
class Completion:
    steps: tuple[Step, ...]
    sums: Sequence[Sum]  # which a filled row keeps after each step

    def fill(self, points: Floats, is_gap: Mask, seed: int, workers: Workers) -> None:
        def fill_block(rows: Places) -> None:
            some, gaps = points.take(rows, axis=1), is_gap[:, rows]
            for number, step in enumerate(self.steps):
                workers.checkpoint()
                step.fill(some, gaps, Streams.of(seed, rows).at(number))
                keep_sums(some, self.sums, gaps)
            points[:, rows] = some

        incomplete = np.flatnonzero(is_gap.any(axis=0))
        blocks = row_blocks(len(points), len(incomplete), CHAIN_COST)
        workers.map(fill_block, [incomplete[block] for block in blocks])


class Completer:
    """Holds a sample of rows whose gaps the working normal has filled, and redraws those."""

    def __init__(
        self, rows: RowsInMemory, margins: Sequence[WholeMargin], domain: Domain, job: Job
    ) -> None:
        self._rows, self._margins, self.domain, self._job = rows, margins, domain, job
        most = int(np.clip(MOST_CELLS // len(domain), FEWEST_ROWS, MOST_ROWS))
        n_rows = rows.points.shape[1]
        self._sampled = np.sort(job.rng.choice(n_rows, min(most, n_rows), replace=False))
        self.sample = rows.subset(self._sampled)
        self.is_gap = np.isnan(self.sample.points)
        self._normal = first_normal(self.sample, margins, domain, job)
        self.completion = Completion((), sums_in(domain))
        self.add(self._normal)

    def add(self, step: Step) -> None:
        self.completion = replace(self.completion, steps=(*self.completion.steps, step))
        self.redraw(step, self.is_gap)

    def redraw(self, step: Step, is_redrawn: Mask) -> None:
        """Takes some gaps of the sample through a step, which other rows will not take."""
        alone = replace(self.completion, steps=(step,))
        alone.fill(self.sample.points, is_redrawn, self._seed(), self._job.workers)

    def add_equations(self, variables: Sequence[int], settings: Settings) -> None:
        """Redraws the gaps of these variables by chained equations."""
        job = replace(self._job, settings=settings)
        known = self._margins, self.domain, self._normal
        self.add(Equations.of(self.sample, self.is_gap, variables, *known, job))

    def completed(self) -> RowsInMemory:
        """Returns all the rows that the sample came from, filled."""
        points = self._rows.points.copy()
        points[:, self._sampled] = self.sample.points
        self.fill(points)
        return replace(self._rows, points=points)

    def fill(self, points: Floats) -> None:
        """Takes other rows through all the steps."""
        self.completion.fill(points, np.isnan(points), self._seed(), self._job.workers)

    def _seed(self) -> int:
        return int(self._job.rng.integers(2**63))
