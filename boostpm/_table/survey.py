"""What the training rows hold, in a form that can be added up over the parts of a table."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._common.checks import listed
from .._common.types import Flags, Floats, TableLike
from .factors import MAX_LEVELS, Level, declared_categories, factorise, storage_of
from .match import default_names
from .numeric import as_floats, as_numbers, number_type_of
from .read import Name, Table, read_table
from .times import Times, TimeType, are_midnights, as_times
from .weights import split_off_weights


@dataclass(frozen=True)
class ColumnSurvey:
    """All but `n_missing` describe the values of the rows that are used."""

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


@dataclass(frozen=True)
class Survey:
    """Rows of weight 0 are not counted anywhere."""

    columns: tuple[ColumnSurvey, ...]
    names: tuple[Name, ...]
    named: bool
    container: str
    n_rows: int
    n_used: int
    lightest: float
    heaviest: float

    @property
    def is_weighted(self) -> bool:
        return self.lightest < self.heaviest


@dataclass(frozen=True, eq=False)
class TrainingTable:
    """The user's table, read once."""

    table: Table
    values: list[Any]  # numbers; or a factor's codes, with a gap's after all of its levels
    levels: list[list[Level]]
    storages: list[str | None]  # None for numbers
    times: list[TimeType | None]  # where the numbers are seconds
    weights: Floats
    uses_gaps: bool

    @classmethod
    def read(cls, data: TableLike, weights: TableLike | None, nan_policy: str) -> Self:
        if isinstance(data, str | os.PathLike):
            raise TypeError("data must be a table; read the file first, as with pandas.read_csv.")
        table, row_weights = split_off_weights(read_table(data, "data"), weights)
        names = table.names or default_names(len(table.columns))
        times = list(map(as_times, table.columns))
        columns = [
            own.seconds if own else column for own, column in zip(times, table.columns, strict=True)
        ]
        storages = list(map(storage_of, columns))
        values, levels = zip(
            *(
                factorise(column) if storage else (as_numbers(column, name), [])
                for column, name, storage in zip(columns, names, storages, strict=True)
            ),
            strict=True,
        )
        row_weights = np.ones(table.n_rows) if row_weights is None else row_weights
        return cls(
            table,
            list(values),
            list(levels),
            storages,
            [own.type if own else None for own in times],
            row_weights,
            nan_policy == "use",
        )

    @property
    def names(self) -> tuple[Name, ...]:
        return self.table.names or default_names(len(self.table.columns))

    def gaps(self, j: int) -> Flags:
        if self.storages[j]:
            return self.values[j] == len(self.levels[j])
        return np.isnan(as_floats(self.values[j], j))

    @cached_property
    def is_used(self) -> Flags:
        """Rows of weight 0 are not."""
        result = self.weights > 0
        for j in range(0 if self.uses_gaps else len(self.values)):
            result &= ~self.gaps(j)
        return result


def survey(read: TrainingTable) -> Survey:
    table, counted, kept = read.table, read.weights > 0, read.weights[read.is_used]
    names, columns = read.names, []
    for j, (column, levels) in enumerate(zip(table.columns, read.levels, strict=True)):
        is_gap = read.gaps(j)
        found = ColumnSurvey(
            int((is_gap & counted).sum()), storage=read.storages[j], time=read.times[j]
        )
        own, weights = (each[read.is_used & ~is_gap] for each in (read.values[j], read.weights))
        if found.storage:
            found = replace(
                found,
                level_rows=tally(levels, np.bincount(own, minlength=len(levels))),
                level_weights=tally(levels, np.bincount(own, weights, len(levels))),
                categories=tuple(declared_categories(column)),
            )
        elif len(own):
            own = as_floats(own, names[j])
            found = replace(
                found,
                least=float(own.min()),
                most=float(own.max()),
                fraction=next(iter(own[own != np.rint(own)][:1].tolist()), None),
                number_type="float64" if found.time else number_type_of(column),
                are_midnights=found.time is not None and are_midnights(Times(own, found.time)),
            )
        columns.append(found)
    return Survey(
        tuple(columns),
        names,
        table.names is not None,
        table.container,
        int(counted.sum()),
        len(kept),
        float(kept.min(initial=np.inf)),
        float(kept.max(initial=0)),
    )


def tally(levels: Sequence[Level], totals: np.ndarray[Any, Any]) -> Counter[Level]:
    """Of the levels that occur; one more than the limit is enough to refuse the column."""
    return Counter({levels[k]: totals[k].item() for k in np.flatnonzero(totals)[: MAX_LEVELS + 1]})


def combine(surveys: Sequence[Survey]) -> Survey:
    names = surveys[0].names
    by_name = [dict(zip(part.names, part.columns, strict=True)) for part in surveys]
    if odd := {name for part in by_name for name in part.keys() ^ set(names)}:
        raise ValueError(f"Only some partitions of data have {listed(odd)}; add it or drop it.")
    return replace(
        surveys[0],
        columns=tuple(combine_column([part[name] for part in by_name]) for name in names),
        n_rows=sum(part.n_rows for part in surveys),
        n_used=sum(part.n_used for part in surveys),
        lightest=min(part.lightest for part in surveys),
        heaviest=max(part.heaviest for part in surveys),
    )


def combine_column(parts: Sequence[ColumnSurvey]) -> ColumnSurvey:
    filled = [part for part in parts if part.least <= part.most]
    number_types = {part.number_type for part in filled}
    return ColumnSurvey(
        sum(part.n_missing for part in parts),
        min(part.least for part in parts),
        max(part.most for part in parts),
        next((part.fraction for part in parts if part.fraction is not None), None),
        number_types.pop() if len(number_types) == 1 else "float64",
        next((part.storage for part in parts if part.storage), None),
        sum((part.level_rows for part in parts), Counter()),
        sum((part.level_weights for part in parts), Counter()),
        tuple(dict.fromkeys(level for part in parts for level in part.categories)),
        next((part.time for part in filled if part.time), None),
        bool(filled) and all(part.are_midnights for part in filled),
    )
