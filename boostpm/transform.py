"""The composed tree-CDF, which takes the fitted distribution to the uniform, and its inverse."""

import numpy as np

from ._common.types import Floats, TableLike
from ._common.workers import Workers
from ._passes import for_each_block, forward, inverse
from ._table.numeric import as_floats
from .fit import BoostFit, check_fit


def residuals(fit: BoostFit, newdata: TableLike, *, n_threads: int | None = None) -> Floats:
    """Map rows into the unit cube, where they are uniform if the fit is right.

    Parameters
    ----------
    fit : BoostFit
    newdata : table
        As in `predict_density`.
    n_threads : int, optional
        As in `boost_pm`.

    Returns
    -------
    numpy.ndarray
        Rows by columns. A row with a missing value is NaN, a value outside the support is
        taken at the bound, and a constant column is 0.5.

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(2000, rng=1)
    >>> bp.residuals(bp.boost_pm(rows, rng=1), rows).mean(axis=0).round(1)
    array([0.5, 0.5])
    """
    check_fit(fit)
    columns = fit._columns
    table = columns.match(newdata)
    result = np.full((table.n_rows, len(fit.names)), 0.5)

    def move(rows: slice, workers: Workers) -> None:
        encoded = columns.encode(table, rows)
        forward(fit, encoded.points, workers)
        result[rows, columns.varying] = encoded.points.T
        result[rows][encoded.missing] = np.nan

    for_each_block(fit, table.n_rows, move, n_threads, None)
    return result


def inverse_residuals(fit: BoostFit, u: TableLike, *, n_threads: int | None = None) -> TableLike:
    """Map points of the unit cube back to rows: the inverse of `residuals`.

    Parameters
    ----------
    fit : BoostFit
    u : array
        Rows by columns, with values in [0, 1]; quasi-random points, for example.
    n_threads : int, optional
        As in `boost_pm`.

    Returns
    -------
    table
        Of the kind that was fitted. A row with NaN in it stays missing.

    Examples
    --------
    >>> import numpy as np, boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(500, rng=1)
    >>> fit = bp.boost_pm(rows, rng=1)
    >>> np.allclose(bp.inverse_residuals(fit, bp.residuals(fit, rows)), rows)
    True
    """
    check_fit(fit)
    columns = fit._columns
    table = columns.match(u, "u")
    result = np.empty((table.n_rows, len(fit.names)))
    for j, name in enumerate(fit.names):
        values = result[:, j] = as_floats(table.columns[j], name)
        outside = values[(values < 0) | (values > 1)]
        if len(outside):
            raise ValueError(f"u must lie in [0, 1], but column {name!r} has {outside[0]:g}.")

    def move(rows: slice, workers: Workers) -> None:
        missing = np.isnan(result[rows]).any(axis=1)
        points = np.ascontiguousarray(np.nan_to_num(result[rows, columns.varying].T))
        inverse(fit, points, workers)
        columns.decode(points, result[rows])
        result[rows][missing] = np.nan

    for_each_block(fit, table.n_rows, move, n_threads, None)
    return columns.as_fitted(result)
