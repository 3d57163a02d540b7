"""One call's work with a fit, which goes a block of rows at a time to keep memory small."""

import copy
from collections.abc import Callable
from typing import Self, TypeVar

import numpy as np

from .._chain.chain import CHAIN_COST
from .._columns.columns import Columns
from .._common.types import Floats
from .._common.workers import Workers, row_blocks
from .._model.model import Model
from ..fit import BoostFit, check_fit

Result = TypeVar("Result")


class Work:
    """Holds a fit beside the threads, the progress bar and the checks for Ctrl-C of one call."""

    def __init__(self, fit: BoostFit, n_threads: int | None, progress: bool | None) -> None:
        check_fit(fit)
        self.fit, self.workers = fit, Workers(n_threads, progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.workers.__exit__()

    @property
    def columns(self) -> Columns:
        return self.fit._columns

    @property
    def model(self) -> Model:
        return self.fit._model

    def checkpoint(self) -> None:
        self.workers.checkpoint()

    def of(self, fit: BoostFit) -> Self:
        """Returns the same call's work with another fit."""
        result = copy.copy(self)
        result.fit = fit
        return result

    def alone(self) -> Self:
        """Returns the work of a task that is one of many, without threads or a progress bar."""
        result = copy.copy(self)
        result.workers = self.workers.alone()
        return result

    def without_progress(self) -> Self:
        """Returns the work of one step of a task that counts for itself."""
        result = copy.copy(self)
        result.workers = self.workers.alone(self.workers.n_threads)
        return result

    def by_blocks(
        self, n_rows: int, work: Callable[[slice], Result], copies: int = 1, cost: int = 1
    ) -> list[Result]:
        """`work` makes `copies` points of each row, which cost as much as the fit's or `cost`."""

        def run(rows: slice) -> Result:
            result = work(rows)
            self.workers.progress.advance(rows.stop - rows.start)
            return result

        self.workers.progress.begin("rows", n_rows)
        cost = copies * (CHAIN_COST if self.model.chain else cost)
        return self.workers.map(run, row_blocks(len(self.columns.columns), n_rows, cost))

    def log_density(self, points: Floats) -> Floats:
        """Scores complete rows, by blocks."""
        result = np.empty(points.shape[1])

        def evaluate(rows: slice) -> None:
            result[rows] = self.model.log_density(points[:, rows].copy(), self.checkpoint)

        self.by_blocks(len(result), evaluate, self.model.points_per_row)
        return result

    def inverse(self, points: Floats) -> None:
        """Replaces residuals with the points that they came from, by blocks."""
        self.by_blocks(
            points.shape[1], lambda rows: self.model.inverse(points[:, rows], self.checkpoint)
        )
