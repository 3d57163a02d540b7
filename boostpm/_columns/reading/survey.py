"""What the training rows hold, in a form that can be added up over the parts of a table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._common.checks import listed
from ..._common.labels import Level, Name
from ..._frames.factors import MAX_LEVELS, declared_categories
from ..._frames.numbers import as_floats, number_type_of
from ..._frames.times import Times, TimeType, are_midnights
from .source import TrainingColumn, TrainingTable


@dataclass(frozen=True)
class ColumnSurvey:
    """Describes a column's values in the fitted rows, and counts its gaps in all rows."""

    n_missing: int
    least: float = np.inf
    most: float = -np.inf
    fraction: float | None = None  # some value that is not a whole number
    number_type: str = "float64"
    storage: str | None = None  # of a factor
    level_rows: Counter[Level] = field(default_factory=Counter)
    level_weights: Counter[Level] = field(default_factory=Counter)
    categories: tuple[Level, ...] = ()
    time: TimeType | None = None
    are_midnights: bool = False
    omitted_levels: tuple[Level, ...] = ()  # a few that only rows with gaps have
    problem: str | None = None  # why it cannot be read


@dataclass(frozen=True)
class Survey:
    """Describes the training table. A row counts as `freq_weights` says, and not with weight 0."""

    columns: tuple[ColumnSurvey, ...]
    names: tuple[Name, ...]
    named: bool
    container: str
    n_rows: int
    n_used: int
    n_blank: int  # rows without any value
    n_listed: int  # the used rows, each once whatever its count
    lightest: float
    heaviest: float

    @property
    def is_weighted(self) -> bool:
        return self.lightest < self.heaviest

    @property
    def has_only_blank_rows(self) -> bool:
        """Tells whether its only gaps are a spreadsheet's empty rows, which tell nothing."""
        gaps = [column.n_missing for column in self.columns if column.n_missing < self.n_rows]
        return len(gaps) > 1 and 0 < self.n_blank == max(gaps)


def survey(read: TrainingTable) -> Survey:
    design = read.design
    used, counted = design.weights[read.is_used], design.weights > 0
    return Survey(
        tuple(survey_column(column, read) for column in read.columns),
        read.names,
        read.table.names is not None,
        read.table.container,
        design.total(counted),
        design.total(read.is_used),
        design.total(read.is_blank & counted),
        len(used),
        float(used.min(initial=np.inf)),
        float(used.max(initial=0)),
    )


def survey_column(column: TrainingColumn, read: TrainingTable) -> ColumnSurvey:
    is_gap, counted, levels = column.gaps(), read.design.weights > 0, column.levels
    found = ColumnSurvey(
        read.design.total(is_gap & counted),
        storage=column.storage,
        time=column.time,
        problem=column.problem,
    )
    values = column.values[has_value := read.is_used & ~is_gap]
    if column.storage:
        design = read.design.subset(has_value)
        weights = design.weights if design.counts is None else design.weights * design.counts
        sizes = np.bincount(values, design.counts, len(levels)).astype(np.int64)
        others = column.values[counted & ~is_gap & ~read.is_used]
        return replace(
            found,
            level_rows=tally(levels, sizes),
            level_weights=tally(levels, np.bincount(values, weights, len(levels))),
            categories=tuple(declared_categories(column.source)),
            omitted_levels=tuple(levels[k] for k in others[sizes[others] == 0][:3]),
        )
    if len(values) == 0:
        return found
    values = as_floats(values, "data")
    return replace(
        found,
        least=float(values.min()),
        most=float(values.max()),
        fraction=next(iter(values[values != np.rint(values)][:1].tolist()), None),
        number_type="float64" if found.time else number_type_of(column.source),
        are_midnights=found.time is not None and are_midnights(Times(values, found.time)),
    )


def tally(levels: Sequence[Level], totals: np.ndarray[Any, Any]) -> Counter[Level]:
    """Totals the levels that occur. One more than the limit is enough to refuse the column."""
    return Counter({levels[k]: totals[k].item() for k in np.flatnonzero(totals)[: MAX_LEVELS + 1]})


def combine(surveys: Sequence[Survey]) -> Survey:
    names = surveys[0].names
    by_name = [dict(zip(part.names, part.columns, strict=True)) for part in surveys]
    if odd := {name for part in by_name for name in part.keys() ^ set(names)}:
        raise ValueError(f"Only some partitions of data have {listed(odd)}; add it or drop it.")
    return replace(
        surveys[0],
        columns=tuple(combine_column(name, [part[name] for part in by_name]) for name in names),
        n_rows=sum(part.n_rows for part in surveys),
        n_used=sum(part.n_used for part in surveys),
        n_blank=sum(part.n_blank for part in surveys),
        n_listed=sum(part.n_listed for part in surveys),
        lightest=min(part.lightest for part in surveys),
        heaviest=max(part.heaviest for part in surveys),
    )


def combine_column(name: Name, parts: Sequence[ColumnSurvey]) -> ColumnSurvey:
    filled = [part for part in parts if part.least <= part.most or part.level_rows]
    number_types = {part.number_type for part in filled}
    problems = [part.problem for part in parts if part.problem]
    times = [part.time for part in filled if part.time]
    if len({(not part.storage, part.time and kind_of(part.time)) for part in filled}) > 1:
        problems.append(
            f"Column {name!r} differs in type between partitions; give it one with astype."
        )
    return ColumnSurvey(
        sum(part.n_missing for part in parts),
        min(part.least for part in parts),
        max(part.most for part in parts),
        next((part.fraction for part in parts if part.fraction is not None), None),
        number_types.pop() if len(number_types) == 1 else "float64",
        next((part.storage for part in filled), None),
        sum((part.level_rows for part in parts), Counter()),
        sum((part.level_weights for part in parts), Counter()),
        tuple(dict.fromkeys(level for part in parts for level in part.categories)),
        max(times, key=lambda time: (time.spelling or "").count("#"), default=None),
        bool(filled) and all(part.are_midnights for part in filled),
        next((part.omitted_levels for part in parts if part.omitted_levels), ()),
        next(iter(problems), None),
    )


def kind_of(time: TimeType) -> tuple[object, object]:
    """Returns what all partitions must agree on. Text may differ in its detail and its offset."""
    return ("text", bool(time.zone)) if time.spelling else (time.kind, time.zone)
