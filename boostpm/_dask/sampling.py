"""Training rows from a Dask collection: a fresh, bounded sample for each round of trees."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import dask
import numpy as np
from dask.delayed import delayed

from .._columns.columns import Columns
from .._columns.reading.design import Design, RowDesign, is_flag, is_name
from .._columns.reading.source import TrainingTable
from .._columns.reading.survey import Survey, combine, survey
from .._columns.reading.training import Dequantiser, UsedRows, used_rows
from .._common.budget import SAMPLE_CELLS
from .._common.measure import Measure, subtract
from .._common.rows import RowsInMemory
from .._common.settings import Settings
from .._common.types import TableLike
from .lazy import as_node, by_rows, no_rows

# A draw has several times the rows that a tree is grown on, or a round's trees would fit the
# noise of their draw.
DEFAULT_TREE_ROWS, ROWS_PER_TREE_ROW = 100_000, 8
# Rows that go through the measures together; fewer would leave most nodes with none.
TASK_ROWS = 25_000


class Partitions:
    def __init__(self, data: Any, design: Design, omits: str, settings: Settings) -> None:
        if not settings.early_stop:
            raise ValueError(
                "early_stop=False grows every tree on all the rows, which a Dask collection "
                "never gathers; leave it on, and limit the fit with max_trees."
            )
        for argument, option in design._asdict().items():
            if not (option is None or is_name(option) or (is_flag(option) and not option)):
                raise TypeError(
                    f"With a Dask collection, {argument} must be the name of one of its columns."
                )
        self.parts = list(np.ravel(by_rows(data, "data").to_delayed()))
        self.no_rows = no_rows(data)
        self.design, self.omits = design, omits
        surveys = dask.compute(*(delayed(survey_of)(part, design, omits) for part in self.parts))
        self.survey = combine(surveys)
        self.sizes = [found.n_used for found in surveys]


@dataclass(frozen=True)
class Reading:
    """Turns a partition into points."""

    design: Design
    omits: str
    columns: Columns
    survey: Survey
    is_observed: bool = False  # whether to keep just the values, of the rows that have some

    def rows(self, part: TableLike) -> UsedRows:
        table = TrainingTable.read(part, self.design, self.omits, is_part=True)
        rows = used_rows(table, self.columns).expanded(self.survey.n_listed, self.survey.n_used)
        if not self.is_observed:
            return rows
        values = replace(rows, points=rows.points[: len(self.columns.varying)])
        return values.subset(np.flatnonzero(~np.isnan(values.points).all(axis=0)))


class PartitionedRows:
    """Draws samples that depend on the seed and partitions alone, so a lost task can be rerun."""

    is_whole = False

    def __init__(
        self, partitions: Partitions, columns: Columns, settings: Settings, rng: np.random.Generator
    ) -> None:
        wanted = ROWS_PER_TREE_ROW * (settings.control.tree_rows or DEFAULT_TREE_ROWS)
        self._most = min(wanted, SAMPLE_CELLS // len(columns.varying))
        self._parts, self._rng, found = partitions.parts, rng, partitions.survey
        how = Reading(partitions.design, partitions.omits, columns, found)
        self._read(how, partitions.sizes if found.n_used == found.n_listed else None)

    def _read(self, how: Reading, sizes: Sequence[int] | None = None) -> None:
        self._how, self._reading = how, as_node(how)
        tasks = (delayed(size_of)(part, self._reading) for part in self._parts)
        self._sizes = sizes or dask.compute(*tasks)
        self._sent: list[Any] = []  # runs of measures, which Dask's workers keep
        self._n_sent = 0

    @property
    def has_all_rows(self) -> bool:
        return self._most >= sum(self._sizes)

    def first_sample(self) -> UsedRows:
        """Returns rows as they were read, from which the jitter can be worked out."""
        return joined(*dask.compute(*(task for group in self._picks() for task in group)))

    def with_jitter(self, dequantiser: Dequantiser) -> Self:
        self._dequantiser = as_node(dequantiser)
        return self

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
        return joined(*dask.compute(*tasks)).in_memory()

    def observed(self, n_variables: int) -> Self:
        result = copy.copy(self)
        result._read(replace(self._how, is_observed=True))
        return result

    def _picks(self) -> list[list[Any]]:
        """Tasks that pick a simple random sample out of the partitions, in groups."""
        starts = np.cumsum([0, *self._sizes])
        chosen = np.sort(self._rng.choice(starts[-1], min(self._most, starts[-1]), replace=False))
        firsts = np.searchsorted(chosen, starts)
        groups: dict[int, list[Any]] = {}
        for k, part in enumerate(self._parts):
            rows = chosen[firsts[k] : firsts[k + 1]] - starts[k]
            if len(rows):
                task = delayed(pick)(part, self._reading, rows)
                groups.setdefault(firsts[k] // TASK_ROWS, []).append(task)
        return list(groups.values())


def survey_of(part: TableLike, design: Design, omits: str) -> Survey:
    return survey(TrainingTable.read(part, design, omits))


def size_of(part: TableLike, reading: Reading) -> int:
    return reading.rows(part).points.shape[1]


def pick(part: TableLike, reading: Reading, rows: Any) -> UsedRows:
    found = reading.rows(part)
    if rows[-1] >= found.points.shape[1]:
        raise ValueError("A partition of data changed between two readings; persist it first.")
    return found.subset(rows)


def residuals_of(
    picks: Sequence[UsedRows],
    dequantiser: Dequantiser,
    runs: Sequence[Sequence[Measure]],
    seed: int,
) -> UsedRows:
    rows = joined(*picks)
    dequantiser.spread(rows.points, np.random.default_rng(seed))
    subtract((measure for run in runs for measure in run), rows.points)
    return rows


def joined(*parts: UsedRows) -> UsedRows:
    weights = np.hstack([part.design.weights for part in parts])
    labels = [part.design.labels for part in parts if part.design.labels is not None]
    design = RowDesign(weights, None, np.hstack(labels) if labels else None)
    return UsedRows(np.hstack([part.points for part in parts]), design)
