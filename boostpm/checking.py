"""Whether a fit can be trusted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._columns.reading.design import Design, RowDesign
from ._common.budget import AMPLE_ROWS
from ._common.checks import private_generator, true_or_false, warn
from ._common.clusters import design_effect, intraclass, numbered, thinned
from ._common.display import Report, html_block
from ._common.empirical import mid_ranks
from ._common.labels import Name
from ._common.results import Tabular, fields_of
from ._common.types import Floats, Places, Seed, TableLike
from ._diagnostics.differences import Difference
from ._diagnostics.examination import JOINTLY, Examination
from ._diagnostics.samples import Samples, as_mapping, rows_of
from ._queries.fitted_rows import are_fitted, design_in, lacking, values_in
from .density import predict_density
from .fit import BoostFit, check_fit

FIGURES = [("distance", float), ("p_value", float), ("at_fault", bool)]
COLUMN_RECORD = [("column", object), *FIGURES, ("residual_distance", float), ("residual_p", float)]
PAIR_RECORD = [("first", object), ("second", object), *FIGURES]


@dataclass(frozen=True, eq=False, repr=False)
class Check(Tabular):
    """The result of `check`. It prints what is worst, and `pandas.DataFrame` takes its `columns`.

    A distance is the share of the rows that would have to move for data and draws to agree. A
    p-value is multiplied by the number of columns, or of pairs.

    Attributes
    ----------
    passed : bool
        Whether there is no fault.
    faults : tuple of str
        Each kind of fault, in words.
    n_rows : int
        The rows that were set beside the draws.
    fitted : bool
        Whether they were taken to be fitted rows.
    score : float
        The mean log density of the complete rows that have a positive one; NaN if none has.
    n_impossible : int
        The rows with density 0.
    columns : numpy.ndarray
        A record for each column, the worst first: ``column``, ``distance``, ``p_value``,
        ``at_fault``, and for new rows the ``residual_distance`` from uniform and ``residual_p``.
    pairs : numpy.ndarray
        Likewise for the dependence in each pair: ``first``, ``second``, ``distance``,
        ``p_value`` and ``at_fault``.
    worst_column, worst_pair
        A name, and a pair of names or None.
    auc, auc_p : float
        How well a classifier tells data from draws, from 0.5 to 1; NaN with under 20 rows.
    joint_residual_distance, joint_residual_p : float
        For the residuals of all the columns jointly, as in `plot_residuals`.

    Examples
    --------
    >>> import boostpm as bp
    >>> truth = bp.datasets.scenario("B", n_columns=2)
    >>> fit = bp.boost_pm(truth.sample(500, rng=1), rng=1)
    >>> result = bp.check(fit, truth.sample(500, rng=2) + [0, 0.2], rng=1)
    >>> result.passed, result.worst_column
    (False, 'x1')
    """

    faults: tuple[str, ...]
    n_rows: int
    fitted: bool
    score: float
    n_impossible: int
    columns: np.ndarray[Any, Any]
    pairs: np.ndarray[Any, Any]
    auc: float
    auc_p: float
    joint_residual_distance: float
    joint_residual_p: float
    _report: Report

    @property
    def passed(self) -> bool:
        return not self.faults

    @property
    def worst_column(self) -> Name:
        return self.columns["column"][0]

    @property
    def worst_pair(self) -> tuple[Name, Name] | None:
        return next(zip(self.pairs["first"], self.pairs["second"], strict=True), None)

    def _fields(self) -> dict[str, Any]:
        return fields_of(self.columns)

    def __repr__(self) -> str:
        return self._report.text()

    def _repr_html_(self) -> str:
        return html_block(self._report.html())


def check(
    fit: BoostFit,
    data: TableLike,
    *,
    fitted: bool | None = None,
    weights: TableLike | None = None,
    freq_weights: TableLike | None = None,
    cluster: TableLike | None = None,
    rng: Seed = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Check:
    """Set a table beside draws of the fit, and say where the two differ.

    It compares each column, the dependence in each pair and how often numbers are extreme at once.
    It lets a classifier try to tell the two apart, and for new rows tests whether the residuals are
    uniform. A difference is a fault only if it is both beyond chance and large. Few rows can show
    only gross faults.

    Parameters
    ----------
    fit : BoostFit
    data : table
        The fitted rows, or better new ones, which show overfitting too. At most 20,000 are
        compared. A fit with `given` is checked in its other columns, given those of `data`.
    fitted : bool, optional
        Whether the rows were fitted. By default the fitted table is recognised, in any order;
        a part of it is not.
    weights, freq_weights, cluster : optional
        As in `boost_pm`, and by default from the columns that the fit took them from. Each row is
        kept with a chance in proportion to its weight. Of clusters, as many rows are compared as
        are about independent.
    rng, n_threads, progress : optional
        As in `boost_pm`.

    Returns
    -------
    Check

    Examples
    --------
    >>> import boostpm as bp
    >>> truth = bp.datasets.scenario("B", n_columns=2)
    >>> fit = bp.boost_pm(truth.sample(500, rng=1), rng=1)
    >>> print(bp.check(fit, truth.sample(500, rng=2), rng=1))  # doctest: +ELLIPSIS
    boostpm check: 500 new rows beside 20,000 draws
    ...
      Verdict:        no fault found
    """
    check_fit(fit)
    stream, table = private_generator(rng), fit._columns.match(data, "data")
    design = design_in(fit, data, Design(weights, freq_weights, cluster))
    if missed := lacking(fit, design):
        warn(f"The fit had {missed}, so its check may mislead unless that gets {missed} too.")
    fitted = are_fitted(fit, table, design) if fitted is None else true_or_false("fitted", fitted)
    table = rows_of(fit._columns, table, rows := unweighted(design, stream))
    log_density = predict_density(
        fit, as_mapping(table), log=True, n_threads=n_threads, progress=progress
    )
    if design.labels is not None:
        values = values_in(fit._columns, table, fit._columns.varying)
        kept = independent(values, numbered(design.labels[rows]), stream)
        table = rows_of(fit._columns, table, kept)
    samples = Samples.of(fit, table, stream, n_threads, progress)
    return as_check(Examination.of(fit, samples, fitted, log_density, stream, n_threads, progress))


def unweighted(design: RowDesign, rng: np.random.Generator) -> Places:
    """Draws a plain sample of the population that the weights and counts describe."""
    if not design.weights.any():
        raise ValueError("data has no row with a positive weight.")
    chances = design.weights / design.weights.max()
    if design.counts is None:
        return np.flatnonzero(rng.random(len(chances)) < chances)
    chances *= min(AMPLE_ROWS / (design.counts @ chances), 1)
    return np.arange(len(chances)).repeat(rng.binomial(design.counts.astype(np.int64), chances))


def independent(values: Floats, clusters: Places | None, rng: np.random.Generator) -> Places:
    """Thins the rows as far as the mean of any column needs, since each column is tested."""
    if clusters is None:
        return np.arange(values.shape[1])
    shares, ranks = np.full(len(clusters), 1 / len(clusters)), np.array([*map(mid_ranks, values)])
    effect = design_effect(intraclass(ranks, shares, clusters).max(), shares, clusters)
    return thinned(clusters, effect, rng)


def as_check(found: Examination) -> Check:
    unknown = Difference(np.nan, np.nan, "", np.nan, np.nan)
    residuals = found.residuals.ranked
    columns = [
        (
            name,
            difference.distance,
            difference.p_value,
            name in found.columns.faults,
            residual.distance,
            residual.p_value,
        )
        for name, difference in found.columns.ranked.items()
        for residual in [residuals.get(name, unknown)]
    ]
    pairs = [
        (*names, difference.distance, difference.p_value, place < len(found.pairs.faults))
        for place, (names, difference) in enumerate(found.pairs.ranked.items())
    ]
    return Check(
        found.faults,
        found.n_rows,
        found.fitted,
        found.score,
        found.n_impossible,
        np.array(columns, COLUMN_RECORD),
        np.array(pairs, PAIR_RECORD),
        found.detection.auc,
        found.detection.p_value,
        residuals.get(JOINTLY, unknown).distance,
        residuals.get(JOINTLY, unknown).p_value,
        found.report(),
    )
