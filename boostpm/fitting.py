"""Fitting a distribution to a sample."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ._columns.columns import Columns
from ._columns.detection.structure import with_structure
from ._columns.reading.dependent_rows import count_clusters, report_counts, report_dependence
from ._columns.reading.describe import describe
from ._columns.reading.design import Design
from ._columns.reading.source import TrainingTable
from ._columns.reading.support import Support
from ._columns.reading.survey import Survey, survey
from ._columns.reading.suspects import report_suspects
from ._columns.reading.training import Dequantiser, used_rows, without_copies
from ._common.checks import one_of, private_generator
from ._common.hashing import fingerprint
from ._common.labels import Name
from ._common.rows import TrainingRows
from ._common.settings import Job, Settings
from ._common.types import Seed, TableLike
from ._common.workers import Workers
from ._frames.read import is_dask
from ._model.fit_model import fit_model
from ._model.record import Evidence, Record
from ._model.unused import report_unused
from .control import Control, or_default
from .fit import BoostFit


def boost_pm(
    data: TableLike,
    *,
    given: Name | Iterable[Name] | None = None,
    support: Support = None,
    weights: TableLike | None = None,
    freq_weights: TableLike | None = None,
    cluster: TableLike | None = None,
    discrete: Name | Iterable[Name] | None = None,
    nan_policy: str = "use",
    c0: float = 0.1,
    gamma: float = 0.5,
    max_trees: int = 5000,
    two_stage: bool = True,
    early_stop: bool = True,
    control: Control | None = None,
    rng: Seed = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> BoostFit:
    """Learn the distribution of a sample by unsupervised tree boosting.

    Ctrl-C stops this and any other call. While a fit runs, BLAS is held to one thread: in the whole
    process, or under OpenMP and MKL in the fit's own threads.

    Parameters
    ----------
    data : array, list of rows, frame, series, mapping of columns or Dask collection
        One row an observation. A 1-D array is one variable. Categorical, text and boolean
        columns are factors.
    given : column name or list of names, optional
        Columns to condition on. The fit is then the distribution of the others given these: a
        regression, or a classification. New data may have gaps and new levels in them.
    support : pair, sequence of pairs or mapping, optional
        One ``(low, high)`` for all columns, one pair a column, or a mapping from column name
        to pair. Bounds are closed; None or an infinite value leaves a side open.
    weights : array or str, optional
        A weight of at least 0 for each row, or the name of the column that holds them. Their
        overall scale does not matter, so they add no evidence.
    freq_weights : array or str, optional
        A whole number for each row, or the name of their column, as in a contingency table. The
        fit is as if each row stood there so many times.
    cluster : array, str or bool, optional
        For rows that are not independent: a label for each row, or the name of their column, which
        is then not modelled. True finds clusters from the order of the rows, as for a series. The
        fit then describes new clusters. By default, rows that are plainly like their neighbours
        get a warning, which False silences.
    discrete : column name or list of names, optional
        The integer columns to treat as counts. A count is at least 0, unless the data or
        `support` go lower.
    nan_policy : {"use", "omit", "raise"}
        Whether rows with missing values count, with their gaps drawn as if those were missing at
        random; are left out, with a warning; or are refused.
    c0 : float
        The learning rate, in (0, 1]. Smaller is slower and often a little more accurate.
    gamma : float
        How much more small nodes of the paper's trees are shrunk than large ones; at least 0.
    max_trees : int
        The most trees in the dependence stage, and in each of the chain's forests.
    two_stage : bool
        Whether to fit each column's marginal before their dependence.
    early_stop : bool
        Whether a stage ends once held-out rows stop gaining. If False, every tree uses all
        rows and each stage runs to its limit.
    control : Control, optional
        The finer settings. ``Control.paper()`` gives the published algorithm. A setting that
        the fit cannot follow or has no use for gets a warning.
    rng : int or numpy.random.Generator, optional
        Anything that `numpy.random.default_rng` takes. The same seed gives the same fit.
    n_threads : int, optional
        By default, the cores that the process may use, capped by ``OMP_NUM_THREADS`` and by a
        container's CPU quota. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar. By default one appears in a terminal or notebook when
        the work takes more than a moment.

    Returns
    -------
    BoostFit

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(2000, rng=1)
    >>> fit = bp.boost_pm(rows, support=(0, 1), rng=1)
    >>> bp.predict_density(fit, [[0.25, 0.25], [0.9, 0.9], [2.0, 0.5]]) > 1
    array([ True, False, False])
    """
    began = time.perf_counter()
    settings = Settings(c0, gamma, max_trees, two_stage, early_stop, or_default(control))
    stream = private_generator(rng)
    with Workers(n_threads, progress) as workers:
        job = Job(settings, stream, workers)
        design = Design(weights, freq_weights, cluster)
        training = read_training(data, support, design, discrete, given, nan_policy, job)
        fit = fit_training(training, job, began)
    report_unused(settings, fit._record.history)
    return fit


@dataclass(frozen=True)
class Training:
    columns: Columns
    survey: Survey
    rows: TrainingRows
    fingerprint: int | None
    design: Design
    n_clusters: int | None
    evidence: Evidence


def read_training(
    data: TableLike,
    support: Support,
    design: Design,
    discrete: Name | Iterable[Name] | None,
    given: Name | Iterable[Name] | None,
    nan_policy: str,
    job: Job,
) -> Training:
    one_of("nan_policy", nan_policy, ("use", "omit", "raise"))
    control, omits = job.settings.control, "none" if nan_policy == "use" else "all"
    partitions, mark = None, None
    if is_dask(data):
        from ._dask.sampling import PartitionedRows, Partitions

        partitions = Partitions(data, design, omits, job.settings)
        if nan_policy == "use" and partitions.survey.has_only_blank_rows:
            partitions = Partitions(data, design, "blank", job.settings)
        data, found = partitions.no_rows, partitions.survey
        columns = describe(data, found, support, discrete, given, nan_policy).led_by(control.order)
        sampled = PartitionedRows(partitions, columns, job.settings, job.rng)
        used = sampled.first_sample()
    else:
        table = TrainingTable.read(data, design, omits)
        found = survey(table)
        if nan_policy == "use" and found.has_only_blank_rows:
            found = survey(table := replace(table, omits="blank"))
        columns = describe(data, found, support, discrete, given, nan_policy).led_by(control.order)
        used = used_rows(table, columns)
        del table  # its codes may be as large as the data
        mark = fingerprint(used.points[: len(columns.varying)], used.design.counts)
    used = used.with_clusters_found() if design.finds_clusters else used
    n_clusters = count_clusters(used.design)
    report_suspects(data, columns, used.points, found)
    if design.freq_weights is None:
        report_counts(used.points, used.design.weights)
    rows = listed = used.expanded(found.n_listed, found.n_used).in_memory()
    is_sample = bool(partitions and not sampled.has_all_rows)
    # Copies can be merged only if all the rows have come, and those then serve as they are.
    if control.as_recorded and not is_sample:
        rows = without_copies(columns, rows, were_counted=design.freq_weights is not None)
    report_dependence(columns, rows, design, bool(partitions))
    columns = with_structure(columns, rows, control, job.workers.progress)
    dequantiser = Dequantiser.of(columns, rows.points, control)
    evidence = Evidence.of(rows, found.n_used, len(columns.varying), is_sample=is_sample)
    source: TrainingRows = rows
    if partitions and rows is listed:
        source = sampled.with_jitter(dequantiser)
    else:
        dequantiser.spread(rows.points, job.rng)
    return Training(dequantiser.columns, found, source, mark, design, n_clusters, evidence)


def fit_training(training: Training, job: Job, began: float) -> BoostFit:
    model, history = fit_model(training.rows, training.columns, job)
    found, design = training.survey, training.design
    record = Record(
        job.settings,
        history,
        found.n_used,
        found.n_rows - found.n_used,
        found.is_weighted,
        time.perf_counter() - began,
        training.fingerprint,
        design.named(),
        design.freq_weights is not None,
        training.n_clusters,
        training.evidence,
    )
    return BoostFit(training.columns, model, record)
