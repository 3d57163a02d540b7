"""A table and draws of a fit, in one form: columns by rows of floats."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._columns.columns import Columns
from .._columns.reading.support import column_positions
from .._common.budget import AMPLE_ROWS
from .._common.labels import Name
from .._common.types import Places, Seed
from .._frames.read import Table
from .._queries.fitted_rows import values_in
from ..fit import BoostFit, check_fit
from ..simulation import simulate

MOST_CELLS = 20_000_000  # bounds the time and memory of a check


def choose_columns(
    fit: BoostFit, columns: Name | Iterable[Name] | None, most: int, *, with_given: bool = True
) -> tuple[list[int], int]:
    """Returns the positions to show, and the number of columns that they were chosen from."""
    check_fit(fit)
    among = range(len(fit.names)) if with_given else fit._columns.modelled
    usable = set(among) & set(fit._columns.varying)
    if columns is not None:
        places = column_positions(columns, fit.names, "columns")
        if not places:
            raise ValueError("columns is empty; name at least one, or leave it out.")
        for j in set(places) - usable:
            reason = "constant" if j in among else "given"
            raise ValueError(f"Column {fit.names[j]!r} is {reason}; plot another.")
        return places, len(places)
    if len(usable) <= most:
        return sorted(usable), len(usable)
    return [j for j in fit._summary()._by_dependence() if j in usable][:most], len(among)


def rows_of(columns: Columns, table: Table, rows: Places) -> Table:
    return Table([series[rows] for series in table.columns], columns.names, "dict")


def as_mapping(table: Table) -> dict[object, object]:
    """Turns a table from `rows_of` or `draws_like` into input for the public functions."""
    return dict(zip(table.names or (), table.columns, strict=True))


def n_draws(fit: BoostFit) -> int:
    return min(AMPLE_ROWS, MOST_CELLS // len(fit.names))


def draws_like(
    fit: BoostFit,
    table: Table | None,
    *,
    missing: bool = False,
    rng: Seed = 0,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Table:
    """Draws rows, whose given columns repeat the table's in turn or come from a rough model."""
    columns, n, given = fit._columns, n_draws(fit), None
    if table is None:
        fit = replace(fit, _columns=replace(columns, given=()))
    elif columns.given:
        n -= n % table.n_rows
        given = {fit.names[j]: table.columns[j][np.arange(n) % table.n_rows] for j in columns.given}
    draws = simulate(
        fit, n, given=given, missing=missing, rng=rng, n_threads=n_threads, progress=progress
    )
    return replace(columns.match(draws), names=fit.names, index=None)


@dataclass(frozen=True)
class Samples:
    """Holds some rows of a table in random order, and at least as many draws."""

    data: Table
    draws: Table

    @classmethod
    def of(
        cls,
        fit: BoostFit,
        table: Table,
        rng: np.random.Generator,
        n_threads: int | None = None,
        progress: bool | None = None,
    ) -> Self:
        """The draws have gaps if the data do. If the fit can draw none, those rows are dropped."""
        columns = fit._columns
        has_gap = np.isnan(values_in(columns, table, columns.modelled)).any(axis=0)
        missing = bool(has_gap.any() and fit._model.with_gaps and not fit.given)
        rows = rng.permutation(np.flatnonzero(~has_gap | missing))[: n_draws(fit)]
        if len(rows) == 0:
            raise ValueError("data has no complete row; give some, or fill the gaps first.")
        data = rows_of(columns, table, rows)
        draws = draws_like(
            fit, data, missing=missing, rng=rng, n_threads=n_threads, progress=progress
        )
        return cls(data, draws)
