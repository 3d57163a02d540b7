"""Passes of rows through a fit's measures, a block at a time so that memory stays small."""

from collections.abc import Callable

import numpy as np

from ._common.checks import warn
from ._common.progress import Progress
from ._common.types import Floats, TableLike
from ._common.workers import Workers, blocks
from ._measures.protocol import Batch
from .fit import BoostFit

# A block has many rows to each node of a tree, yet stays in the cache.
BLOCK_CELLS, FEWEST_ROWS, MOST_ROWS = 1 << 19, 2048, 1 << 14


def row_blocks(fit: BoostFit, n_rows: int) -> list[slice]:
    return blocks(n_rows, min(max(BLOCK_CELLS // len(fit.names), FEWEST_ROWS), MOST_ROWS))


def for_each_block(
    fit: BoostFit,
    n_rows: int,
    work: Callable[[slice, Workers], None],
    n_threads: int | None,
    progress: bool | None,
) -> None:
    with Workers(n_threads) as workers, Progress(progress) as bar:
        bar.begin("rows", n_rows)

        def run(rows: slice) -> None:
            work(rows, workers)
            bar.advance(rows.stop - rows.start)

        workers.map(run, row_blocks(fit, n_rows))


def forward(fit: BoostFit, points: Floats, workers: Workers) -> Floats:
    """Replace points with their residuals, and return their log density (Proposition 4)."""
    batch = Batch.of(points)
    for measure in fit._measures:
        workers.checkpoint()
        measure.forward(batch)
    return batch.log_density


def inverse(fit: BoostFit, points: Floats, workers: Workers) -> None:
    """Replace residuals with the points that they came from."""
    for measure in reversed(fit._measures):
        workers.checkpoint()
        measure.inverse(points)


def trace(fit: BoostFit, newdata: TableLike) -> tuple[Floats, Floats]:
    """The mean log density after each measure, and its final value by stage and variable."""
    columns = fit._columns
    table = columns.match(newdata)
    totals = {}

    def trace_block(rows: slice, workers: Workers) -> None:
        encoded = columns.encode(table, rows)
        batch = Batch.of(np.ascontiguousarray(encoded.points[:, ~encoded.missing]))
        columns.move_off_bounds(batch.points)
        batch.log_density[encoded.impossible[~encoded.missing]] = -np.inf
        path = np.empty(len(fit._measures))
        for step, measure in enumerate(fit._measures):
            workers.checkpoint()
            measure.forward(batch)
            path[step] = batch.log_density.sum()
        n_ruled_out = np.isinf(batch.log_density).sum()
        totals[rows.start] = (len(batch.log_density), n_ruled_out, path, batch.improvement)

    for_each_block(fit, table.n_rows, trace_block, None, None)
    in_order = [totals[start] for start in sorted(totals)]
    if not any(total[0] for total in in_order):
        raise ValueError("newdata has no row without missing values to take a mean over.")
    n_rows, n_ruled_out, path, improvement = (
        np.sum(parts, axis=0) for parts in zip(*in_order, strict=True)
    )
    if n_rows < table.n_rows:
        warn(f"Left out {table.n_rows - n_rows:,} of {table.n_rows:,} rows for missing values.")
    if n_ruled_out:
        warn(f"The fit gives density 0 to {n_ruled_out:,} of the rows, so their mean log is -inf.")
    return path / n_rows, improvement / n_rows
