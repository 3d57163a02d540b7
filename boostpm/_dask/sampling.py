"""Training rows from a Dask collection: a fresh, bounded sample for each round of trees."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import dask
import numpy as np
from dask.delayed import delayed

from .._columns.columns import Columns
from .._columns.detection.structure import with_structure
from .._columns.reading.source import TrainingTable
from .._columns.reading.survey import Survey, combine, survey
from .._columns.reading.suspects import report_suspects
from .._columns.reading.training import Dequantiser, used_rows, without_copies
from .._common.budget import SAMPLE_CELLS
from .._common.measure import Measure, subtract
from .._common.rows import RowsInMemory
from .._common.settings import Settings
from .._common.types import Floats, TableLike
from .lazy import as_node, by_rows, no_rows

Rows = tuple[Floats, Floats | None]

# A draw has several times the rows that a tree is grown on, or a round's trees would fit the
# noise of their draw.
DEFAULT_TREE_ROWS, ROWS_PER_TREE_ROW = 100_000, 8
# Rows that go through the measures together; fewer would leave most nodes with none.
TASK_ROWS = 25_000


class Partitions:
    def __init__(
        self, data: Any, weights: TableLike | None, omits: str, settings: Settings
    ) -> None:
        if not settings.early_stop:
            raise ValueError(
                "early_stop=False grows every tree on all the rows, which a Dask collection "
                "never gathers; leave it on, and limit the fit with max_trees."
            )
        if weights is not None and not isinstance(weights, str):
            raise TypeError(
                "With a Dask collection, weights must be the name of one of its columns."
            )
        self.parts = list(np.ravel(by_rows(data, "data").to_delayed()))
        self.no_rows = no_rows(data)
        self.weights, self.omits = weights, omits
        surveys = dask.compute(*(delayed(survey_of)(part, weights, omits) for part in self.parts))
        self.survey = combine(surveys)
        self.sizes = [found.n_used for found in surveys]


@dataclass(frozen=True)
class Reading:
    """Turns a partition into points."""

    weights: str | None
    omits: str
    columns: Columns
    survey: Survey
    is_observed: bool = False  # whether to keep just the values, of the rows that have some

    def rows(self, part: TableLike) -> RowsInMemory:
        table = TrainingTable.read(part, self.weights, self.omits)
        rows = RowsInMemory(*used_rows(table, self.columns, self.survey))
        return rows.observed(len(self.columns.varying)) if self.is_observed else rows


class PartitionedRows:
    """Draws samples that depend on the seed and partitions alone, so a lost task can be rerun."""

    is_whole = False

    def __init__(
        self, partitions: Partitions, columns: Columns, settings: Settings, rng: np.random.Generator
    ) -> None:
        n_rows = partitions.survey.n_used
        wanted = ROWS_PER_TREE_ROW * (settings.control.tree_rows or DEFAULT_TREE_ROWS)
        self._size = min(wanted, SAMPLE_CELLS // len(columns.varying), n_rows)
        self._parts, self._sizes, self._rng = partitions.parts, partitions.sizes, rng
        self._how = Reading(partitions.weights, partitions.omits, columns, partitions.survey)
        self._reading = as_node(self._how)
        self._sent: list[Any] = []  # runs of measures, which the cluster keeps
        self._n_sent = 0
        pilot, weights = joined(*dask.compute(*(task for group in self._picks() for task in group)))
        report_suspects(partitions.no_rows, columns, pilot, partitions.survey)
        # Copies can be merged only if all the rows have come, and those then serve as they are.
        self.merged: Rows | None = None
        if settings.control.as_recorded and self._size == n_rows:
            merged = without_copies(columns, pilot, weights)
            self.merged = merged if merged[0] is not pilot else None
        columns = with_structure(columns, RowsInMemory(pilot, weights), settings.control)
        dequantiser = Dequantiser.of(columns, pilot, settings.control)
        self.columns, self._dequantiser = dequantiser.columns, as_node(dequantiser)

    def draw(self, measures: Sequence[Measure]) -> RowsInMemory:
        if len(measures) < self._n_sent:
            self._sent, self._n_sent = [], 0
        if len(measures) > self._n_sent:
            self._sent += dask.persist(as_node(tuple(measures[self._n_sent :])))
            self._n_sent = len(measures)
        tasks = [
            delayed(residuals_of)(
                group, self._dequantiser, self._sent, int(self._rng.integers(2**63))
            )
            for group in self._picks()
        ]
        return RowsInMemory(*joined(*dask.compute(*tasks)))

    def observed(self, n_variables: int) -> Self:
        result = copy.copy(self)
        result._reading = as_node(replace(self._how, is_observed=True))
        result._sizes = dask.compute(
            *(delayed(size_of)(part, result._reading) for part in self._parts)
        )
        result._size, result._sent, result._n_sent = min(self._size, sum(result._sizes)), [], 0
        return result

    def _picks(self) -> list[list[Any]]:
        """Tasks that pick a simple random sample out of the partitions, in groups."""
        starts = np.cumsum([0, *self._sizes])
        chosen = np.sort(self._rng.choice(starts[-1], self._size, replace=False))
        firsts = np.searchsorted(chosen, starts)
        groups: dict[int, list[Any]] = {}
        for k, part in enumerate(self._parts):
            rows = chosen[firsts[k] : firsts[k + 1]] - starts[k]
            if len(rows):
                task = delayed(pick)(part, self._reading, rows)
                groups.setdefault(firsts[k] // TASK_ROWS, []).append(task)
        return list(groups.values())


def survey_of(part: TableLike, weights: str | None, omits: str) -> Survey:
    return survey(TrainingTable.read(part, weights, omits))


def size_of(part: TableLike, reading: Reading) -> int:
    return reading.rows(part).points.shape[1]


def pick(part: TableLike, reading: Reading, rows: Any) -> Rows:
    found = reading.rows(part)
    if rows[-1] >= found.points.shape[1]:
        raise ValueError("A partition of data changed between two readings; persist it first.")
    chosen = found.subset(rows)
    return chosen.points, chosen.weights


def residuals_of(
    picks: Sequence[Rows], dequantiser: Dequantiser, runs: Sequence[Sequence[Measure]], seed: int
) -> Rows:
    points, weights = joined(*picks)
    dequantiser.spread(points, np.random.default_rng(seed))
    subtract((measure for run in runs for measure in run), points)
    return points, weights


def joined(*parts: Rows) -> Rows:
    weights = [weight for _, weight in parts if weight is not None]
    return np.hstack([points for points, _ in parts]), np.hstack(weights) if weights else None
