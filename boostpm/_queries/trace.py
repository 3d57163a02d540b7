"""Follows the mean log density of new rows through the measures of a fit."""

from typing import NamedTuple, cast

import numpy as np

from .._chain.chain import Chain
from .._chain.conditional import ConditionalChain
from .._columns.columns import Encoded
from .._common.checks import warn
from .._common.measure import DEPENDENCE
from .._common.types import Floats, TableLike
from .._model.model import Model
from .call import Call
from .conditional import along_modelled


class Totals(NamedTuple):
    n_rows: int
    n_impossible: int
    path: Floats  # the sum of the rows' log densities after each measure
    improvement: Floats  # its last value, by stage and variable
    of_chain: Floats  # the chain's part of that, by variable


def trace(call: Call, newdata: TableLike) -> tuple[Floats, Floats, Floats]:
    """Returns the means of a path, an improvement and the chain's part, as in `Totals`."""
    columns, table = call.columns, call.columns.read(newdata)
    if columns.given:
        blocks = [totals_given(call, columns.encode(table, slice(None)))]
    else:
        blocks = call.by_blocks(
            table.n_rows,
            lambda rows: joint_totals(call, columns.encode(table, rows)),
            call.model.points_per_row,
        )
    if not any(block.n_rows for block in blocks):
        raise ValueError("newdata has no row without missing values to take a mean over.")
    n_rows, n_zero, path, improvement, of_chain = (
        np.sum(x, axis=0) for x in zip(*blocks, strict=True)
    )
    if n_rows < table.n_rows:
        warn(f"Left out {table.n_rows - n_rows:,} of {table.n_rows:,} rows for missing values.")
    if n_zero:
        warn(f"The fit gives density 0 to {n_zero:,} of the rows, so their mean log is -inf.")
    return path / n_rows, improvement / n_rows, of_chain / n_rows


def joint_totals(call: Call, encoded: Encoded) -> Totals:
    points = encoded.points.compress(~encoded.missing, axis=1)
    ruled_out, path = np.where(encoded.impossible[~encoded.missing], -np.inf, 0), []
    of_chain = before = np.zeros(len(points))
    batches = call.model.trace(points, call.checkpoint)
    for measure, batch in zip(call.model.measures, batches, strict=True):
        log_density = batch.log_density + ruled_out
        path.append(log_density.sum())
        if measure is call.model.chain:
            of_chain = batch.improvement[DEPENDENCE] - before
        before = batch.improvement[DEPENDENCE].copy()
    n_zero = np.isinf(log_density).sum()
    return Totals(len(ruled_out), n_zero, np.array(path), batch.improvement, of_chain)


def totals_given(call: Call, encoded: Encoded) -> Totals:
    columns, chain = call.columns, cast(Chain, call.model.chain)
    is_used = ~encoded.gaps[columns.modelled].any(axis=0)
    terms = along_modelled(call, columns.points_of(encoded)[:, is_used], ConditionalChain.log_terms)
    n_zero = (np.isinf(terms).any(axis=(0, 1)) | encoded.impossible[is_used]).sum()
    path, improvement = chain.credited(terms.sum(axis=2), len(call.model.measures))
    path -= np.inf if n_zero else 0
    return Totals(is_used.sum(), n_zero, path, improvement, improvement[DEPENDENCE])


def path_by_column(model: Model, path: Floats, of_chain: Floats) -> Floats:
    """Puts an entry for each modelled variable's link in place of the chain's one."""
    chain = cast(Chain, model.chain)
    place = next(k for k, measure in enumerate(model.measures) if measure is chain)
    gains = chain.link_gains(np.nan_to_num(of_chain, posinf=0, neginf=0))[len(model.given) : -1]
    return np.insert(path, place, path[place - 1] + gains.cumsum())
