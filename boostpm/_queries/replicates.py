"""Fits a fit's method again to half of its rows, and scores that on the other half."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._chain.chain import Chain
from .._columns.columns import Columns
from .._columns.kinds import Factor
from .._columns.kinds.factor import LEAST_SHARE
from .._columns.reading.training import Dequantiser, UsedRows, without_copies
from .._common.blas import single_threaded_blas
from .._common.hashing import fingerprint
from .._common.measure import Batch
from .._common.moments import effective_rows, totals_by
from .._common.rows import RowsInMemory, are_complete
from .._common.settings import Job
from .._common.types import Floats
from .._common.workers import Workers
from .._model.fit_model import fit_model
from .._model.given import mean_terms
from .._model.model import Model
from .._model.record import Evidence, Record
from .._model.summary import importance_of
from ..fit import BoostFit
from .call import Call

UNSEEN_ROWS = 0.25  # of a level that a half lacks


def training_rows(fit: BoostFit, used: UsedRows, rng: np.random.Generator) -> RowsInMemory:
    """Treats the fitted rows as the fit did. Copies must be merged before they are halved."""
    rows = used.expanded(used.points.shape[1], fit.n_rows).in_memory()
    if fit.control.as_recorded:
        rows = without_copies(fit._columns, rows, were_counted=fit._record.is_counted)
    Dequantiser.of(fit._columns, rows.points, fit.control).spread(rows.points, rng)
    return rows


class Replicate(NamedTuple):
    """Holds the parts of a fit, which pass between processes as they are, and its importance."""

    columns: Columns
    model: Model
    record: Record
    importance: Floats


def replicate(
    columns: Columns, record: Record, rows: RowsInMemory, key: int, k: int, workers: Workers
) -> Replicate:
    """Fits the half `k` of the rows. Each two in turn are complementary."""
    half, other = map(rows.subset, rows.folds(2, key + k // 2).split(k % 2))
    job = Job(record.settings_of_plan, np.random.default_rng([key, k]), workers)
    fit = refitted(columns, record, half, len(half.shares) / len(rows.shares), job)
    with Call(fit, workers.n_threads, False) as call, single_threaded_blas:
        return Replicate(fit._columns, fit._model, fit._record, held_out_importance(call, other))


def refitted(
    columns: Columns, record: Record, half: RowsInMemory, share: float, job: Job
) -> BoostFit:
    """The `half` has this share of the fit's rows. Levels, cells and limits stay those of all."""
    began, columns = time.perf_counter(), with_shares(columns, half)
    columns = columns.led_by(record.settings.control.order)  # which is not saved with them
    model, history = fit_model(half, columns, job)
    n_rows = max(round(share * record.n_rows), 1)
    record = replace(
        record,
        history=replace(history, plan=replace(history.plan, reason="the whole fit has that")),
        n_rows=n_rows,
        n_omitted=0,
        seconds=time.perf_counter() - began,
        fingerprint=fingerprint(half.points[: len(columns.varying)]),
        n_clusters=record.n_clusters
        and (len(half.shares) if half.clusters is None else int(half.clusters.max()) + 1),
        evidence=Evidence.of(half, n_rows, len(columns.varying)),
    )
    return BoostFit(columns, model, record)


def with_shares(columns: Columns, half: RowsInMemory) -> Columns:
    """Gives the factors the shares of their levels in a half."""
    varying = [columns.columns[j] for j in columns.varying]
    for j, (column, values) in enumerate(zip(varying, half.points, strict=False)):
        if isinstance(column, Factor):
            has_value = ~np.isnan(values)
            codes, weights = values[has_value].astype(np.intp), half.shares[has_value]
            totals = totals_by(codes, weights, len(column.levels))
            unseen = np.minimum(UNSEEN_ROWS / effective_rows(half.shares), column.shares)
            totals = np.where(totals > 0, totals, unseen)
            shares = np.maximum(totals / totals.sum(), LEAST_SHARE)
            varying[j] = replace(column, shares=tuple(shares.tolist()))
    return columns.changed(varying)


def held_out_importance(call: Call, rows: RowsInMemory) -> Floats:
    """Returns stages by columns, on rows that the fit has not seen; NaN if none is complete."""
    model, columns = call.model, call.columns
    if columns.given:
        assert isinstance(model.chain, Chain)
        terms = mean_terms(model.chain, rows, model.given, call)
        improvement = model.chain.credited(terms, len(model.measures))[1]
    else:
        rows = rows.on(list(range(n_variables := len(model.domain))))
        rows = rows.subset(np.flatnonzero(are_complete(rows.points, n_variables)))
        if rows.points.size == 0:
            return np.full((2, len(columns.names)), np.nan)
        batch = Batch.of(rows.points, rows.shares)
        for measure in model.measures:
            call.checkpoint()
            measure.forward(batch)
        improvement = batch.improvement
    found = importance_of(columns, call.fit._record.history, improvement)
    return np.array([found.marginal, found.dependence])
