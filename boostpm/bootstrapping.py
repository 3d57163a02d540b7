"""Fits to random halves of the rows, from which any answer gets a standard error."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ._columns.reading.design import Design
from ._columns.reading.training import UsedRows
from ._common.blas import single_threaded_blas
from ._common.checks import counted, instance_of, private_generator, whole_number
from ._common.display import Report, html_block
from ._common.half_samples import Intervals, intervals
from ._common.processes import Processes
from ._common.types import Floats, Seed, TableLike
from ._queries.call import Call
from ._queries.fitted_rows import design_in, fitted_rows, lacking
from ._queries.replicates import replicate, training_rows
from .fit import BoostFit

MOST_REPLICATES = 10_000  # more would be a mistake, and exhaust the memory
FEWEST_UNITS = 8  # rows or clusters; the halves of fewer are nearly all alike


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """The result of `bootstrap`, for `confint`, `variable_importance` and some of the plots.

    It can be pickled. Like any fit, it holds exact values of the rows.

    Attributes
    ----------
    fit : BoostFit
        The fit to all the rows.
    replicates : tuple of BoostFit
        The fits to halves of them. Each two in turn have complementary halves.

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(200, rng=1)
    >>> bp.bootstrap(bp.boost_pm(rows, rng=1), rows, n=4, rng=1).replicates[0].n_rows
    100
    """

    fit: BoostFit
    replicates: tuple[BoostFit, ...]
    _n_units: int  # the rows or clusters that were halved
    _importances: Floats  # on the other halves: replicates by stages by columns

    def _intervals(self, estimate: Floats, of_halves: Floats, level: float = 0.95) -> Intervals:
        return intervals(estimate, of_halves, self._n_units, level)

    def _report(self) -> Report:
        units = counted(self.fit._record.n_clusters or 0, "cluster")
        units = units if self.fit._record.n_clusters else counted(self.fit.n_rows, "row")
        return Report(f"boostpm bootstrap: {len(self.replicates):,} fits to halves of {units}")

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return html_block(self._report().html())


def bootstrap(
    fit: BoostFit,
    data: TableLike,
    n: int = 20,
    *,
    weights: TableLike | None = None,
    freq_weights: TableLike | None = None,
    cluster: TableLike | None = None,
    rng: Seed = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Bootstrap:
    """Fit again to random halves of the rows, or of their clusters, for standard errors.

    A statistic varies among such halves as much as it would among new samples of the full size.
    Each replicate has the fit's settings, method, support, levels and cells.

    Parameters
    ----------
    fit : BoostFit
    data : table
        The rows that were fitted, in memory.
    n : int
        The number of replicates. With 20, a standard error is itself uncertain by about a fifth,
        which the intervals allow for.
    weights, freq_weights, cluster : optional
        As they were in `boost_pm`. They are needed only if they were arrays.
    rng, n_threads, progress : optional
        As in `boost_pm`. Beyond the first, each of `n_threads` may be a helper process.

    Returns
    -------
    Bootstrap

    Examples
    --------
    >>> import numpy as np, boostpm as bp
    >>> x = np.random.default_rng(1).normal(size=400)
    >>> bp.bootstrap(bp.boost_pm(x, rng=1), x, rng=1)
    boostpm bootstrap: 20 fits to halves of 400 rows
    """
    with Call(fit, n_threads, progress) as call:
        n, stream = whole_number("n", n, 2, MOST_REPLICATES), private_generator(rng)
        used = rows_as_fitted(fit, data, Design(weights, freq_weights, cluster))
        rows, labels = training_rows(fit, used, stream), used.design.labels
        n_units = min(len(rows.shares), fit.n_rows if labels is None else len(np.unique(labels)))
        if n_units < FEWEST_UNITS:
            noun = "distinct row" if labels is None else "cluster"
            raise ValueError(
                f"data has {counted(n_units, noun)}, and it takes {FEWEST_UNITS} to halve them. "
                "A standard error needs more."
            )
        work = partial(replicate, fit._columns, fit._record, rows, int(stream.integers(2**62)))
        with Processes(call, n, rows.points.size) as processes, single_threaded_blas:
            found = processes.map("fits", work, range(n))
    replicates = tuple(BoostFit(each.columns, each.model, each.record) for each in found)
    return Bootstrap(fit, replicates, n_units, np.array([each.importance for each in found]))


def rows_as_fitted(fit: BoostFit, data: TableLike, given: Design) -> UsedRows:
    table, record = fit._columns.match(data, "data"), fit._record
    design = design_in(fit, data, given, is_strict=True)
    if missed := lacking(fit, design):
        raise ValueError(f"The fit had {missed}, which data lacks; pass {missed} here too.")
    if (used := fitted_rows(fit, table, design)) is None:
        raise ValueError(
            f"data are not the {fit.n_rows:,} rows that were fitted; pass just those, as they "
            "were, or fit these first."
        )
    if bool(np.ptp(used.design.weights)) != record.is_weighted:
        raise ValueError("weights are not those of the fit; pass the same here as to boost_pm.")
    if record.design.finds_clusters and (given.cluster is None or given.finds_clusters):
        used = used.with_clusters_found()
    if record.n_clusters not in (None, len(np.unique(np.asarray(used.design.labels)))):
        raise ValueError(
            f"data do not have the fit's {record.n_clusters:,} clusters; pass the same labels, or "
            "for cluster=True the rows in the same order."
        )
    return used


def check_bootstrap(fits: object) -> Bootstrap:
    return instance_of("fits", fits, Bootstrap, "the result of bootstrap(fit, data)")
