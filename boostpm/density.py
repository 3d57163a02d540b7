"""The fitted density."""

import numpy as np

from ._common.checks import flag
from ._common.types import Floats, TableLike
from ._common.workers import Workers
from ._passes import for_each_block, forward, trace
from .fit import BoostFit, check_fit


def predict_density(
    fit: BoostFit,
    newdata: TableLike,
    *,
    log: bool = False,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Floats:
    """Evaluate the fitted density.

    Parameters
    ----------
    fit : BoostFit
    newdata : array, list of rows, frame, series or mapping of columns
        Columns are matched by name if both tables have names, and otherwise by position.
    log : bool
        Whether to return the log density, which does not underflow with many columns.
    n_threads, progress : optional
        As in `boost_pm`.

    Returns
    -------
    numpy.ndarray
        One value a row: 0 outside the support, NaN for a row with a missing value.

    Examples
    --------
    >>> import numpy as np, boostpm as bp
    >>> fit = bp.boost_pm(np.random.default_rng(1).normal(size=5000), rng=1)
    >>> bp.predict_density(fit, [0.0, 2.0, np.nan]).round(1)
    array([0.4, 0.1, nan])
    """
    check_fit(fit)
    flag("log", log)
    columns = fit._columns
    table = columns.match(newdata)
    log_density = np.empty(table.n_rows)

    def evaluate(rows: slice, workers: Workers) -> None:
        encoded = columns.encode(table, rows)
        columns.move_off_bounds(encoded.points)
        log_density[rows] = forward(fit, encoded.points, workers)
        log_density[rows][encoded.impossible] = -np.inf
        log_density[rows][encoded.missing] = np.nan

    for_each_block(fit, table.n_rows, evaluate, n_threads, progress)
    return log_density if log else np.exp(log_density, out=log_density)


def score_path(fit: BoostFit, newdata: TableLike | None = None) -> Floats:
    """Follow the mean log density as the measures of a fit are added.

    Parameters
    ----------
    fit : BoostFit
    newdata : table, optional
        By default the training rows. Rows with missing values are left out, with a warning.

    Returns
    -------
    numpy.ndarray
        The score after each step: the start, each column's marginal, then each measure of
        the dependence stage.

    Examples
    --------
    >>> import boostpm as bp
    >>> truth = bp.datasets.scenario("B", n_columns=2)
    >>> fit = bp.boost_pm(truth.sample(2000, rng=1), support=(0, 1), rng=1)
    >>> path = bp.score_path(fit, truth.sample(2000, rng=2))
    >>> bool(path[0] < path[2] < path[-1])
    True
    """
    check_fit(fit)
    return fit._history.path.copy() if newdata is None else trace(fit, newdata)[0]
