"""Passes of rows through a fit's measures, a block at a time so that memory stays small."""

import copy
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Self, TypeAlias, TypeVar, cast

import numpy as np

from .._chain.chain import CHAIN_COST, Chain
from .._columns.columns import Columns, Encoded
from .._common.checks import warn
from .._common.measure import Batch, subtract
from .._common.progress import Progress
from .._common.types import Floats, TableLike
from .._common.workers import Workers, row_blocks
from .._storage.version1.cell_means import cell_size, fill_cells, log_cell_means
from ..fit import BoostFit, check_fit

Result = TypeVar("Result")
# Of a block: its rows, those of density 0, and the sums of their score paths and improvements.
Totals: TypeAlias = tuple[int, int, Floats, Floats]


class Pass:
    """One call's work with a fit: its threads, its progress bar and its checks for Ctrl-C."""

    def __init__(self, fit: BoostFit, n_threads: int | None, progress: bool | None) -> None:
        check_fit(fit)
        self.fit = fit
        self.workers, self.progress = Workers(n_threads), Progress(progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self.workers, self.progress:
            pass

    @property
    def columns(self) -> Columns:
        return self.fit._columns

    @property
    def averaged(self) -> list[int]:
        """The variables whose cells are averaged over. A chain has their probabilities exactly."""
        return self.columns.discrete if self.fit._version1 else []

    def of(self, fit: BoostFit) -> Self:
        """The same call's work with another fit."""
        result = copy.copy(self)
        result.fit = fit
        return result

    def alone(self) -> Self:
        """For a task that is one of many, with no threads or progress bar of its own."""
        result = copy.copy(self)
        result.workers, result.progress = self.workers.alone(), Progress(False)
        return result

    def by_blocks(
        self, n_rows: int, work: Callable[[slice], Result], copies: int = 1, cost: int = 1
    ) -> list[Result]:
        """`work` makes `copies` points of each row, which cost as much as the fit's or `cost`."""

        def run(rows: slice) -> Result:
            result = work(rows)
            self.progress.advance(rows.stop - rows.start)
            return result

        self.progress.begin("rows", n_rows)
        cost = copies * (CHAIN_COST if self.fit._history.chain else cost)
        return self.workers.map(run, row_blocks(len(self.columns.columns), n_rows, cost))

    def forward(self, points: Floats) -> Floats:
        """Replace points with their residuals, and return their log density."""
        return subtract(self.fit._measures, points, self.workers.checkpoint)

    def inverse(self, points: Floats) -> None:
        """Replace residuals with the points that they came from."""
        for measure in reversed(self.fit._measures):
            self.workers.checkpoint()
            measure.inverse(points)

    def log_density(self, points: Floats, averaged: Sequence[int]) -> Floats:
        """Averaged over each row's cell in the `averaged` variables. May overwrite `points`."""
        self.columns.move_off_bounds(points)
        return log_cell_means(self.forward(fill_cells(points, averaged)), averaged)

    def log_density_with_gaps(self, chain: Chain, encoded: Encoded) -> Floats:
        points = self.columns.points_of(encoded)
        terms = chain.log_terms(np.vstack([points, encoded.gaps[self.columns.gappy]])).sum(axis=0)
        # One term at a time, since the order within a sum may depend on the number of rows.
        of_values, of_flags = (reduce(np.add, own) for own in np.split(terms, [len(points)]))
        if self._has_side_chain:
            is_complete = ~np.isnan(points).any(axis=0)
            of_values[is_complete] = self.forward(points.compress(is_complete, axis=1))
        return of_values + of_flags

    def inverse_with_gaps(self, chain: Chain, points: Floats) -> None:
        """`points` has a uniform for each variable and then for each flag."""
        values = points[: len(chain.links)]
        uniforms = values.copy()
        chain.draw_with_gaps(points)
        if self._has_side_chain:
            is_complete = ~np.isnan(values).any(axis=0)
            self.inverse(complete := uniforms.compress(is_complete, axis=1))
            values[:, is_complete] = complete

    @property
    def _has_side_chain(self) -> bool:
        """Whether the chain of gaps serves only the rows that have some."""
        return self.fit._gaps is not self.fit._measures[-1]

    def trace(self, newdata: TableLike) -> tuple[Floats, Floats]:
        """The mean log density after each measure, and its final value by stage and variable."""
        table = self.columns.read(newdata)
        trace = self._trace_given if self.columns.given else self._trace_joint
        totals = self.by_blocks(
            table.n_rows,
            lambda rows: trace(self.columns.encode(table, rows)),
            cell_size(self.averaged),
        )
        if not any(total[0] for total in totals):
            raise ValueError("newdata has no row without missing values to take a mean over.")
        n_rows, n_zero, path, improvement = (np.sum(x, axis=0) for x in zip(*totals, strict=True))
        if n_rows < table.n_rows:
            warn(f"Left out {table.n_rows - n_rows:,} of {table.n_rows:,} rows for missing values.")
        if n_zero:
            warn(f"The fit gives density 0 to {n_zero:,} of the rows, so their mean log is -inf.")
        return path / n_rows, improvement / n_rows

    def _trace_joint(self, encoded: Encoded) -> Totals:
        points = encoded.points.compress(~encoded.missing, axis=1)
        ruled_out = np.where(encoded.impossible[~encoded.missing], -np.inf, 0)
        self.columns.move_off_bounds(points)
        batch = Batch.of(fill_cells(points, self.averaged))
        path = np.empty(len(self.fit._measures))
        for step, measure in enumerate(self.fit._measures):
            self.workers.checkpoint()
            measure.forward(batch)
            log_density = log_cell_means(batch.log_density, self.averaged) + ruled_out
            path[step] = log_density.sum()
        improvement = batch.improvement / cell_size(self.averaged)
        return len(log_density), int(np.isinf(log_density).sum()), path, improvement

    def _trace_given(self, encoded: Encoded) -> Totals:
        columns, chain = self.columns, cast(Chain, self.fit._measures[-1])
        points, given = columns.points_of(encoded), columns.given_variables
        is_used = ~(
            encoded.gaps[columns.modelled].any(axis=0) | columns.are_unforeseen(points, given)
        )
        terms = chain.log_terms(np.vstack([points, encoded.gaps[columns.gappy]])[:, is_used], given)
        n_zero = int((np.isinf(terms).any(axis=(0, 1)) | encoded.impossible[is_used]).sum())
        path, improvement = chain.credited(terms.sum(axis=2), len(self.fit._measures))
        return int(is_used.sum()), n_zero, path - (np.inf if n_zero else 0), improvement
