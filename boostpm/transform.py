"""The composed tree-CDF, which takes the fitted distribution to the uniform, and its inverse."""

from typing import Any

import numpy as np

from ._chain.conditional import ConditionalChain
from ._common.checks import listed, private_generator
from ._common.types import Floats, Seed, TableLike
from ._frames.numbers import as_floats
from ._frames.read import Table, is_dask
from ._queries.call import Call
from ._queries.conditional import along_modelled
from .fit import BoostFit


def residuals(
    fit: BoostFit, newdata: TableLike, *, rng: Seed = None, n_threads: int | None = None
) -> Any:
    """Map rows into the unit cube, where they are uniform if the fit is right.

    Parameters
    ----------
    fit : BoostFit
    newdata : table
        As in `predict_density`.
    rng : optional
        For factors and counts alone, whose residuals are randomised within their cells.
    n_threads : int, optional
        As in `boost_pm`.

    Returns
    -------
    numpy.ndarray
        Rows by columns. A row with a missing value or an unseen level is NaN, a value outside
        the support is taken at the bound, and a constant column is 0.5. For a Dask collection,
        a lazy array or frame. A fit with `given` has residuals for the other columns alone.

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(2000, rng=1)
    >>> bp.residuals(bp.boost_pm(rows, rng=1), rows).mean(axis=0).round(1)
    array([0.5, 0.5])
    """
    with Call(fit, n_threads, None) as call:
        columns, key = call.columns, int(private_generator(rng).integers(2**63))
        if is_dask(newdata):
            from ._dask.lazy import lazy_residuals

            return lazy_residuals(residuals, fit, newdata, key)
        table = columns.read(newdata)
        if columns.given:
            return residuals_given(call, table, np.random.default_rng(key))
        result = np.full((table.n_rows, len(fit.names)), 0.5)

        def move(rows: slice) -> None:
            encoded = columns.encode(table, rows)
            has_no_cell = np.isinf(encoded.points[columns.discrete]).any(axis=0)
            columns.spread_over_cells(encoded.points, np.random.default_rng([key, rows.start]))
            call.model.forward(encoded.points, call.checkpoint)
            result[rows, columns.varying] = encoded.points.T
            result[rows][encoded.missing | has_no_cell] = np.nan

        call.by_blocks(table.n_rows, move)
    return result


def residuals_given(call: Call, table: Table, rng: np.random.Generator) -> Floats:
    columns, encoded = call.columns, call.columns.encode(table, slice(None))
    free = columns.modelled_variables
    points, cells = columns.points_of(encoded), [j for j in columns.discrete if j in free]
    is_lost = encoded.gaps[columns.modelled].any(axis=0) | np.isinf(points[cells]).any(axis=0)
    columns.spread_over_cells(points, rng)

    def move(chain: ConditionalChain, points: Floats) -> Floats:
        chain.log_terms(points)
        return points

    result = np.full((table.n_rows, len(columns.names)), 0.5)
    result[:, columns.varying] = along_modelled(call, points, move).T
    result[is_lost] = np.nan
    return result[:, columns.modelled]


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
        Of the kind that was fitted, with numbers as in ``simulate(raw=True)``.
        A row with NaN in it stays missing.

    Examples
    --------
    >>> import numpy as np, boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(500, rng=1)
    >>> fit = bp.boost_pm(rows, rng=1)
    >>> np.allclose(bp.inverse_residuals(fit, bp.residuals(fit, rows)), rows)
    True
    """
    with Call(fit, n_threads, None) as call:
        columns = call.columns
        if columns.given:
            raise ValueError(
                f"The fit does not model {listed(fit.given)}, so residuals stand for no whole row. "
                "Use predict with type='quantile', or simulate with given."
            )
        table = columns.match(u, "u")
        result = np.empty((table.n_rows, len(fit.names)))
        for j, name in enumerate(fit.names):
            values = result[:, j] = as_floats(table.columns[j], name)
            outside = values[(values < 0) | (values > 1)]
            if len(outside):
                raise ValueError(f"u must lie in [0, 1], but column {name!r} has {outside[0]}.")

        def move(rows: slice) -> None:
            missing = np.isnan(result[rows]).any(axis=1)
            points = np.ascontiguousarray(np.nan_to_num(result[rows, columns.varying].T))
            call.model.inverse(points, call.checkpoint)
            columns.decode(points, result[rows])
            result[rows][missing] = np.nan

        call.by_blocks(table.n_rows, move)
    return columns.write(result, as_recorded=False, index=table.index)
