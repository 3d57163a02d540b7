"""Filling the gaps of a table with draws."""

from functools import partial

import numpy as np

from ._columns.columns import Columns, Encoded
from ._columns.match import as_one_row, is_whole_row
from ._columns.reading.design import Design, RowDesign
from ._common.checks import private_generator, true_or_false, whole_number
from ._common.types import Floats, Seed, TableLike
from ._frames.fill import Filling, filled
from ._frames.read import Table, is_dask, read_table
from ._queries.call import Call
from ._queries.conditions import warn_if_far
from ._queries.imputation.imputed import as_filled, imputed
from ._queries.imputation.refits import design_of_refits, refitted_completions
from .fit import BoostFit
from .simulation import is_recorded

MOST_TABLES = 1000  # more would be a mistake, and exhaust the memory


def impute(
    fit: BoostFit,
    data: TableLike,
    *,
    m: int | None = None,
    refit: bool | None = None,
    weights: TableLike | None = None,
    freq_weights: TableLike | None = None,
    cluster: TableLike | None = None,
    raw: bool | None = None,
    rng: Seed = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> TableLike:
    """Fill each gap with a draw, given the other values of its row.

    Gaps are taken to be missing at random. For multiple imputation, pass the rows that were
    fitted and `m`, analyse each table, and combine the results with `pool`.

    Parameters
    ----------
    fit : BoostFit
        Usually that of `data`.
    data : table or Dask collection
        With all the fitted columns. Any others are kept as they are, and inform no draw. One row
        may be a pandas series or a vector.
    m : int, optional
        The number of completed tables.
    refit : bool, optional
        Whether each table comes from fits of its own to `data`, so that the tables differ by the
        uncertainty of the fit too, as Rubin's rules require. By default they do if `m` is above 1
        and `data` are the fitted rows. Otherwise all tables come from `fit`, and each gap's draws
        are stratified across them: their mean is a better guess, but pooled intervals are too
        short.
    weights, freq_weights, cluster : optional
        For the refits, as in `boost_pm`. By default they come from the columns that the fit took
        them from.
    raw : bool, optional
        As in `simulate`.
    rng, n_threads, progress : optional
        As in `boost_pm`.

    Returns
    -------
    table, or a list of `m` tables
        A copy of `data` with its index, its types and every value that it had. A column whose
        type cannot hold a draw is widened, or refused if that would change one of its values.
        A Dask collection gets lazy tables, which are independent and never widened.

    Examples
    --------
    >>> import numpy as np, boostpm as bp
    >>> x, error = np.random.default_rng(1).normal(size=(2, 300))
    >>> fit = bp.boost_pm(np.column_stack([x, x + error / 20]), rng=1)
    >>> bp.impute(fit, [[1.0, np.nan], [np.nan, -1.0]], rng=1).round()
    array([[ 1.,  1.],
           [-1., -1.]])
    """
    with Call(fit, n_threads, progress) as call:
        n_tables = 1 if m is None else whole_number("m", m, 1, MOST_TABLES)
        key, as_recorded = int(private_generator(rng).integers(2**63)), is_recorded(fit, raw)
        refit = None if refit is None else true_or_false("refit", refit)
        given = Design(weights, freq_weights, cluster)
        if is_dask(data):
            from ._dask.lazy import lazy_imputation

            if refit or any(option is not None for option in given):
                raise ValueError(
                    "refit and weights need data in memory, as cluster does; compute the Dask "
                    "collection, or a sample of it, or leave them out."
                )
            fill = partial(impute, raw=raw, n_threads=1, progress=False)
            tables = [lazy_imputation(fill, fit, data, [key, k]) for k in range(n_tables)]
            return tables[0] if m is None else tables
        columns, table = call.columns, read_table(data, "data")
        row, is_row = table, is_whole_row(table, columns.names, columns.left_out)
        if is_row:
            table = read_table(data := as_one_row(table), "data")
        places = columns.places_in(table, "data")
        encoded = columns.encode(columns.read(data, "data"), slice(None))
        design = design_of_refits(fit, data, n_tables, refit, given)
        draws = drawn_gaps(call, encoded, n_tables, design, as_recorded, key)

    tables = [
        filled(table, fillings_of(columns, places, encoded, rows, as_recorded)) for rows in draws
    ]
    if is_row:
        tables = [like_row(each, row) for each in tables]
    return tables[0] if m is None else tables


def like_row(table: TableLike, row: Table) -> TableLike:
    """Undoes `as_one_row`. A series keeps its name, and its type unless a column has widened."""
    if row.container != "pandas series":
        return table[0]
    is_kept = (table.dtypes == row.source.dtype).all()
    return (table if is_kept else table.astype(object)).iloc[0].rename(row.source.name)


def fillings_of(
    columns: Columns, places: list[int], encoded: Encoded, draws: Floats, as_recorded: bool
) -> dict[int, Filling]:
    """`draws` completes the rows that have gaps, and `places` finds the columns in their table."""
    fillings, incomplete = {}, encoded.missing
    parts = zip(places, columns.columns, encoded.gaps, draws.T, strict=True)
    for place, column, is_gap, values in parts:
        if is_gap.any():
            typed = column.typed(values[is_gap[incomplete]], as_recorded=as_recorded)
            grid = column.recording and column.recording.grid
            step = grid.step if grid else 0
            fillings[place] = Filling(column.name, np.flatnonzero(is_gap), typed, step)
    return fillings


def drawn_gaps(
    call: Call, encoded: Encoded, m: int, design: RowDesign | None, as_recorded: bool, seed: int
) -> Floats:
    """Returns tables by the rows that have gaps by columns. With `design`, each is refitted."""
    columns, every = call.columns, call.columns.points_of(encoded)
    points = every[:, encoded.missing]
    warn_if_far(columns, points, list(range(len(points))))
    if design is None or not np.isnan(points).any():
        completed = imputed(call, points, m, seed, as_recorded)
    else:
        draws = refitted_completions(call, every, design, encoded.missing, m, seed)
        completed = as_filled(call, points, draws, as_recorded)
    result = np.empty((m, points.shape[1], len(columns.names)))
    for k, out in enumerate(result):
        columns.decode(completed[..., k], out)
    return result
