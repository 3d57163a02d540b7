"""The two halves of a fit, which cross-validation shares: reading the table, and boosting."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ._boosting.control import Settings
from ._boosting.ensemble import Ensemble, RowsInMemory, TrainingRows
from ._boosting.incomplete import fit_incomplete
from ._boosting.race import choose_route
from ._boosting.stagewise import History, fit_stagewise
from ._common.blas import single_threaded_blas
from ._common.checks import one_of
from ._common.progress import Progress
from ._common.types import TableLike
from ._common.workers import Workers
from ._frames.labels import Name
from ._frames.read import is_dask
from ._measures.chain.links import Chain
from ._measures.protocol import Measure
from ._table.columns import Columns
from ._table.copies import fingerprint
from ._table.describe import describe
from ._table.source import TrainingTable
from ._table.support import Support
from ._table.survey import Survey, survey
from ._table.suspects import report_suspects
from ._table.training import Spreader, used_rows, without_copies
from .fit import BoostFit


@dataclass(frozen=True)
class Training:
    columns: Columns
    survey: Survey
    rows: TrainingRows
    fingerprint: int | None = None


def read_training(
    data: TableLike,
    support: Support,
    weights: TableLike | None,
    discrete: Name | Iterable[Name] | None,
    given: Name | Iterable[Name] | None,
    nan_policy: str,
    settings: Settings,
    rng: np.random.Generator,
) -> Training:
    one_of("nan_policy", nan_policy, ("use", "omit", "raise"))
    omits = "none" if nan_policy == "use" else "all"
    if is_dask(data):
        from ._dask.sampling import PartitionedRows, Partitions

        partitions = Partitions(data, weights, omits, settings)
        if nan_policy == "use" and partitions.survey.has_only_blank_rows:
            partitions = Partitions(data, weights, "blank", settings)
        described = describe(
            partitions.no_rows, partitions.survey, support, discrete, given, nan_policy
        )
        sampled = PartitionedRows(partitions, described, settings, rng)
        if sampled.merged is None:
            return Training(sampled.columns, partitions.survey, sampled)
        found, rows, mark = partitions.survey, sampled.merged, None
    else:
        table = TrainingTable.read(data, weights, omits)
        found = survey(table)
        if nan_policy == "use" and found.has_only_blank_rows:
            found = survey(table := replace(table, omits="blank"))
        described = describe(data, found, support, discrete, given, nan_policy)
        rows = used_rows(table, described, found)
        del table  # its codes may be as large as the data
        report_suspects(data, described, rows[0], found)
        mark = fingerprint(rows[0][: len(described.varying)])
        if settings.control.as_recorded:
            rows = without_copies(described, *rows)
    spreader = Spreader.of(described, rows[0], settings.control)
    spreader.spread(rows[0], rng)
    return Training(spreader.columns, found, RowsInMemory(*rows), mark)


def fit_training(
    training: Training,
    settings: Settings,
    rng: np.random.Generator,
    workers: Workers,
    progress: Progress,
    began: float,
) -> BoostFit:
    measures, history, gaps = fit_rows(
        training.rows, training.columns, settings, rng, workers, progress
    )
    return BoostFit(
        n_rows=training.survey.n_used,
        _columns=training.columns,
        _measures=measures,
        _settings=settings,
        _history=history,
        _n_omitted=training.survey.n_rows - training.survey.n_used,
        _weighted=training.survey.is_weighted,
        _seconds=time.perf_counter() - began,
        _gaps=gaps,
        _fingerprint=training.fingerprint,
    )


def fit_rows(
    rows: TrainingRows,
    columns: Columns,
    settings: Settings,
    rng: np.random.Generator,
    workers: Workers,
    progress: Progress,
) -> tuple[tuple[Measure, ...], History, Chain | None]:
    """The measures, their history, and the chain of any gaps."""
    progress.begin("start")
    domain, owners, given = columns.domain, columns.owners, columns.given_variables
    with single_threaded_blas:
        if owners or given:
            measures, history, chain = fit_incomplete(
                rows, domain, owners, given, settings, rng, workers, progress
            )
            return tuple(measures), history, chain if owners else None
        ensemble = Ensemble(rows, workers)
        route = choose_route(ensemble, domain, settings, rng)
        history = fit_stagewise(ensemble, route, domain, settings, rng, progress)
        return tuple(ensemble.measures), history, None
