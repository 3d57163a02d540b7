"""What the training rows hold, in a form that can be added up over the parts of a table."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._common.types import TableLike
from .factors import MAX_LEVELS, Level, declared_categories, factorise, storage_of
from .match import default_names
from .numeric import as_floats
from .read import Name, read_table
from .weights import split_off_weights


@dataclass(frozen=True)
class ColumnSurvey:
    """All but `n_missing` describe the complete rows."""

    n_missing: int
    least: float = np.inf
    most: float = -np.inf
    fraction: float | None = None  # some value that is not a whole number
    storage: str | None = None
    level_rows: Counter[Level] = field(default_factory=Counter)
    level_weights: Counter[Level] = field(default_factory=Counter)
    categories: tuple[Level, ...] = ()


@dataclass(frozen=True)
class Survey:
    """Rows of weight 0 are not counted anywhere."""

    columns: tuple[ColumnSurvey, ...]
    names: tuple[Name, ...]
    named: bool
    container: str
    n_rows: int
    n_complete: int
    lightest: float
    heaviest: float

    @property
    def is_weighted(self) -> bool:
        return self.lightest < self.heaviest


def survey(data: TableLike, weights: TableLike | None) -> Survey:
    if isinstance(data, str | os.PathLike):
        raise TypeError("data must be a table; read the file first, as with pandas.read_csv.")
    table, row_weights = split_off_weights(read_table(data, "data"), weights)
    names = table.names or default_names(len(table.columns))
    row_weights = np.ones(table.n_rows) if row_weights is None else row_weights
    counted = row_weights > 0
    complete = counted.copy()

    read = []
    for column, name in zip(table.columns, names, strict=True):
        storage = storage_of(column)
        values, levels = factorise(column) if storage else (as_floats(column, name), [])
        missing = values == len(levels) if storage else np.isnan(values)
        complete &= ~missing
        read.append((values, levels, ColumnSurvey(int((missing & counted).sum()), storage=storage)))

    kept = row_weights[complete]
    columns = []
    for column, (values, levels, found) in zip(table.columns, read, strict=True):
        own = values[complete]
        if found.storage:
            found = replace(
                found,
                level_rows=tally(levels, np.bincount(own, minlength=len(levels))),
                level_weights=tally(levels, np.bincount(own, kept, len(levels))),
                categories=tuple(declared_categories(column)),
            )
        elif len(own):
            fraction = next(iter(own[own != np.rint(own)][:1].tolist()), None)
            found = replace(found, least=float(own.min()), most=float(own.max()), fraction=fraction)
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
    return replace(
        surveys[0],
        columns=tuple(map(combine_column, zip(*(part.columns for part in surveys), strict=True))),
        n_rows=sum(part.n_rows for part in surveys),
        n_complete=sum(part.n_complete for part in surveys),
        lightest=min(part.lightest for part in surveys),
        heaviest=max(part.heaviest for part in surveys),
    )


def combine_column(parts: Sequence[ColumnSurvey]) -> ColumnSurvey:
    return ColumnSurvey(
        sum(part.n_missing for part in parts),
        min(part.least for part in parts),
        max(part.most for part in parts),
        next((part.fraction for part in parts if part.fraction is not None), None),
        next((part.storage for part in parts if part.storage), None),
        sum((part.level_rows for part in parts), Counter()),
        sum((part.level_weights for part in parts), Counter()),
        tuple(dict.fromkeys(level for part in parts for level in part.categories)),
    )
