"""The fitted density."""

from collections.abc import Iterable
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from ._columns.columns import Columns
from ._columns.reading.support import column_positions
from ._common.checks import listed, true_or_false, warn
from ._common.labels import Name
from ._common.types import Floats, Mask, TableLike
from ._frames.read import Table, is_dask
from ._queries.call import Call
from ._queries.conditional import Conditional
from ._queries.conditions import are_possible, warn_if_far, warn_if_lost
from ._queries.trace import path_by_column, trace
from .fit import BoostFit, check_fit


def predict_density(
    fit: BoostFit,
    newdata: TableLike,
    *,
    log: bool = False,
    given: Name | Iterable[Name] | None = None,
    columns: Name | Iterable[Name] | None = None,
    missing: bool = False,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Evaluate the fitted density.

    With factors or counts it is their probability times the density of the other columns.

    Parameters
    ----------
    fit : BoostFit
    newdata : array, list of rows, frame, series, mapping of columns or Dask collection
        Columns are matched by name if both tables have names, and otherwise by position.
    log : bool
        Whether to return the log density, which does not underflow with many columns.
    given : column name or list of names, optional
        The columns to condition on; the density is then that of the others. The first such
        question may take a few seconds, and the fit then keeps what it has worked out.
    columns : column name or list of names, optional
        The columns whose density is wanted. Those that are neither here nor in `given` are
        integrated out, and `newdata` need not have them.
    missing : bool
        If True, the probability that a row has just its gaps, times the density of its other
        values given those gaps. A gap in a column that had none in the fit has probability 0.
    n_threads, progress : optional
        As in `boost_pm`.

    Returns
    -------
    numpy.ndarray
        One value a row: 0 outside the support, NaN for a row with a missing value unless
        `missing` is True. For a Dask collection, a lazy array or series.

    Examples
    --------
    >>> import numpy as np, boostpm as bp
    >>> fit = bp.boost_pm(np.random.default_rng(1).normal(size=5000), rng=1)
    >>> bp.predict_density(fit, [0.0, 2.0, np.nan]).round(1)
    array([0.4, 0.1, nan])
    """
    with Call(fit, n_threads, progress) as call:
        true_or_false("log", log)
        given_places, places = asked_columns(call.columns, given, columns)
        is_whole = set(places) >= set(call.columns.varying)
        if true_or_false("missing", missing) and not is_whole:
            raise ValueError("given and columns are about complete rows; leave out missing=True.")
        if is_dask(newdata):
            from ._dask.lazy import lazy_densities

            evaluate = partial(
                predict_density,
                log=log,
                given=[fit.names[j] for j in given_places],
                columns=None if columns is None else [fit.names[j] for j in places],
                missing=missing,
                n_threads=1,
                progress=False,
            )
            return lazy_densities(evaluate, fit, newdata)
        if columns is None or is_whole:
            table = call.columns.read(newdata)
        else:
            # A bare array of just these columns is clear only if they were listed in their order.
            wanted = given_places + places
            table = call.columns.read_some(newdata, wanted, [wanted] * (wanted == sorted(wanted)))[
                0
            ]
        if is_whole:
            log_density = of_whole_rows(call, table, missing)
        else:
            log_density = of_some_columns(call, table, given_places, places)
    if log:
        return log_density
    with np.errstate(over="ignore"):
        np.exp(log_density, out=log_density)
    if np.fmax.reduce(log_density, initial=0) == np.inf:
        warn("Some densities are too large for a float; use log=True.")
    return log_density


def asked_columns(fitted: Columns, given: Any, columns: Any) -> tuple[list[int], list[int]]:
    """Returns the positions of the given columns, and of those whose density is wanted."""
    given_places = [
        *dict.fromkeys([*fitted.given, *column_positions(given, fitted.names, "given")])
    ]
    places = [j for j in range(len(fitted.names)) if j not in given_places]
    if columns is not None:
        places = column_positions(columns, fitted.names, "columns")
        if both := [fitted.names[j] for j in places if j in given_places]:
            raise ValueError(f"columns has {listed(both)}, which is given; leave it out of one.")
        if not fitted.variables(places):
            raise ValueError("columns must name at least one column that is not constant.")
    fitted.refuse_all_given(given_places)
    return given_places, places


def of_whole_rows(call: Call, table: Table, missing: bool) -> Floats:
    fit, columns, log_density = call.fit, call.columns, np.empty(table.n_rows)

    def evaluate(rows: slice) -> Mask:
        encoded = columns.encode(table, rows)
        if missing and call.model.with_gaps:
            points = np.vstack([columns.points_of(encoded), encoded.gaps[columns.gappy]])
            log_density[rows] = np.add(*call.model.log_density_with_gaps(points, call.checkpoint))
        else:
            log_density[rows] = call.model.log_density(encoded.points, call.checkpoint)
        log_density[rows][encoded.impossible] = -np.inf
        if missing:
            encoded.gaps[columns.gappy] = False
        log_density[rows][encoded.missing] = -np.inf if missing else np.nan
        return encoded.gaps.sum(axis=1) > 0

    unknown = call.by_blocks(table.n_rows, evaluate, call.model.points_per_row)
    if missing and np.any(unknown):
        warn(
            f"newdata has gaps in {listed(compress(fit.names, np.any(unknown, axis=0)))}, "
            "where the fitted rows had none. Their probability is 0."
        )
    return log_density


def of_some_columns(call: Call, table: Table, given_places: list[int], places: list[int]) -> Floats:
    columns, result, asked = call.columns, np.full(table.n_rows, np.nan), given_places + places
    conditional = Conditional(call, columns.variables(given_places), columns.variables(places))
    given, rows = conditional.question.given, conditional.question.given_rows
    selected, encoded = columns.encode_some(table, sorted(asked))
    points, is_known = selected.points_of(encoded), ~encoded.gaps[selected.modelled].any(axis=0)
    is_asked = is_known & are_possible(columns, points[rows], given)
    warn_if_far(columns, points[rows][:, is_asked], given)
    result[is_asked] = conditional.log_density(points[:, is_asked])
    result[is_asked & encoded.impossible] = -np.inf
    warn_if_lost(result[is_known])
    return result


def score_path(
    fit: BoostFit, newdata: TableLike | None = None, *, by_column: bool = False
) -> Floats:
    """Follow the mean log density as the measures of a fit are added.

    Parameters
    ----------
    fit : BoostFit
    newdata : table, optional
        By default the training rows. Rows that lack a modelled value are left out, with a warning.
    by_column : bool
        Whether the chain gets an entry for each column that it models, in the order of
        ``summary(fit).order``. That entry adds what the column gains from those before it. A fit
        that a version before 0.3.0 saved needs `newdata` for this.

    Returns
    -------
    numpy.ndarray
        The score after each step: the start, each column's marginal, the chain if there is one,
        then each measure of the dependence stage.

    Examples
    --------
    >>> import boostpm as bp
    >>> truth = bp.datasets.scenario("B", n_columns=2)
    >>> fit = bp.boost_pm(truth.sample(2000, rng=1), control=bp.Control.paper(), rng=1)
    >>> path = bp.score_path(fit, truth.sample(2000, rng=2))
    >>> bool(path[0] < path[-1])
    True
    """
    check_fit(fit)
    is_split = true_or_false("by_column", by_column) and fit._model.chain
    path, of_chain = fit._record.history.path.copy(), fit._record.history.of_chain
    if newdata is not None:
        with Call(fit, None, None) as call:
            path, _, of_chain = trace(call, newdata)
    if not is_split:
        return path
    if of_chain is None:
        raise ValueError(
            "by_column=True needs newdata for a fit that a version before 0.3.0 saved; pass the "
            "training rows, or new ones."
        )
    return path_by_column(fit._model, path, of_chain)
