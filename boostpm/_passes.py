"""Passes of rows through a fit's measures, a block at a time so that memory stays small."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Self, TypeVar

import numpy as np

from ._common.checks import warn
from ._common.progress import Progress
from ._common.types import Floats, TableLike
from ._common.workers import Workers, row_blocks
from ._measures.protocol import Batch, subtract
from .fit import BoostFit, check_fit

Result = TypeVar("Result")

CELL_POINTS = 64


class Pass:
    """One call's work with a fit: its threads, its progress bar and its checks for Ctrl-C."""

    def __init__(self, fit: BoostFit, n_threads: int | None, progress: bool | None) -> None:
        check_fit(fit)
        self.fit, self.columns = fit, fit._columns
        self._workers, self._progress = Workers(n_threads), Progress(progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._workers, self._progress:
            pass

    def by_blocks(
        self, n_rows: int, work: Callable[[slice], Result], copies: int = 1
    ) -> list[Result]:
        """`copies` is how many points `work` makes of each row."""

        def run(rows: slice) -> Result:
            result = work(rows)
            self._progress.advance(rows.stop - rows.start)
            return result

        self._progress.begin("rows", n_rows)
        return self._workers.map(run, row_blocks(len(self.columns.columns), n_rows, copies))

    def forward(self, points: Floats) -> Floats:
        """Replace points with their residuals, and return their log density."""
        return subtract(self.fit._measures, points, self._workers.checkpoint)

    def inverse(self, points: Floats) -> None:
        """Replace residuals with the points that they came from."""
        for measure in reversed(self.fit._measures):
            self._workers.checkpoint()
            measure.inverse(points)

    def log_density(self, points: Floats, discrete: Sequence[int]) -> Floats:
        """Averaged over each row's cell in the `discrete` variables. May overwrite `points`."""
        self.columns.move_off_bounds(points)
        return log_cell_means(self.forward(fill_cells(points, discrete)), discrete)

    def trace(self, newdata: TableLike) -> tuple[Floats, Floats]:
        """The mean log density after each measure, and its final value by stage and variable."""
        table, discrete = self.columns.read(newdata), self.columns.discrete

        def trace_block(rows: slice) -> tuple[int, int, Floats, Floats]:
            encoded = self.columns.encode(table, rows)
            points = encoded.points.compress(~encoded.missing, axis=1)
            ruled_out = np.where(encoded.impossible[~encoded.missing], -np.inf, 0)
            self.columns.move_off_bounds(points)
            batch = Batch.of(fill_cells(points, discrete))
            path = np.empty(len(self.fit._measures))
            for step, measure in enumerate(self.fit._measures):
                self._workers.checkpoint()
                measure.forward(batch)
                log_density = log_cell_means(batch.log_density, discrete) + ruled_out
                path[step] = log_density.sum()
            improvement = batch.improvement / cell_size(discrete)
            return len(log_density), int(np.isinf(log_density).sum()), path, improvement

        totals = self.by_blocks(table.n_rows, trace_block, cell_size(discrete))
        if not any(total[0] for total in totals):
            raise ValueError("newdata has no row without missing values to take a mean over.")
        n_rows, n_zero, path, improvement = (np.sum(x, axis=0) for x in zip(*totals, strict=True))
        if n_rows < table.n_rows:
            warn(f"Left out {table.n_rows - n_rows:,} of {table.n_rows:,} rows for missing values.")
        if n_zero:
            warn(f"The fit gives density 0 to {n_zero:,} of the rows, so their mean log is -inf.")
        return path / n_rows, improvement / n_rows


def cell_size(discrete: Sequence[int]) -> int:
    """The number of points that stand for a cell."""
    return CELL_POINTS if discrete else 1


@lru_cache(maxsize=16)
def cell_offsets(n_variables: int, n_points: int) -> Floats:
    """Sobol' points about 0, variables by points. Unscrambled, they are the same everywhere."""
    from scipy.stats import qmc  # slow to import

    return qmc.Sobol(n_variables, scramble=False).random(n_points).T + 0.5 / n_points - 0.5


def fill_cells(points: Floats, discrete: Sequence[int]) -> Floats:
    """Each row in turn as `cell_size` points."""
    if not discrete:
        return points
    size = cell_size(discrete)
    filled = points.repeat(size, axis=1)
    filled[list(discrete)] += np.tile(cell_offsets(len(discrete), size), points.shape[1])
    return filled


def log_cell_means(log_density: Floats, discrete: Sequence[int]) -> Floats:
    if not discrete:
        return log_density
    by_row = log_density.reshape(-1, cell_size(discrete))
    top = by_row.max(axis=1).clip(-1e300)
    with np.errstate(divide="ignore"):
        return top + np.log(np.exp(by_row - top[:, None]).mean(axis=1))
