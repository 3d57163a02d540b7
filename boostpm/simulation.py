"""Drawing from the fitted distribution."""

import numpy as np

from ._common.checks import generator, whole_number
from ._common.types import Seed, TableLike
from ._common.workers import Workers
from ._passes import for_each_block, inverse
from .fit import BoostFit, check_fit


def simulate(
    fit: BoostFit,
    n: int,
    *,
    rng: Seed = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> TableLike:
    """Draw rows from the fitted distribution.

    Parameters
    ----------
    fit : BoostFit
    n : int
        The number of rows.
    rng, n_threads, progress : optional
        As in `boost_pm`.

    Returns
    -------
    table
        Of the kind that was fitted, with the same columns.

    Examples
    --------
    >>> import boostpm as bp
    >>> fit = bp.boost_pm(bp.datasets.scenario("B", n_columns=2).sample(500, rng=1), rng=1)
    >>> bp.simulate(fit, 1000, rng=2).shape
    (1000, 2)
    """
    check_fit(fit)
    n = whole_number("n", n, 0, 2**48)
    key = generator(rng).integers(2**63, size=2).tolist()
    columns = fit._columns
    draws = np.empty((n, len(fit.names)))

    def draw(rows: slice, workers: Workers) -> None:
        stream = np.random.default_rng([*key, rows.start])
        points = stream.random((len(columns.varying), rows.stop - rows.start))
        inverse(fit, points, workers)
        columns.decode(points, draws[rows])

    for_each_block(fit, n, draw, n_threads, progress)
    return columns.as_fitted(draws)
