"""Evaluates a fit a block of rows at a time, which keeps memory small."""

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


class Call(Workers):
    """Is the workers of one call, with the fit that it asks about."""

    def __init__(self, fit: BoostFit, n_threads: int | None, progress: bool | None) -> None:
        check_fit(fit)
        super().__init__(n_threads, progress)
        self.fit = fit

    @property
    def columns(self) -> Columns:
        return self.fit._columns

    @property
    def model(self) -> Model:
        return self.fit._model

    def of(self, fit: BoostFit) -> Self:
        """Returns the same workers with another fit."""
        result = copy.copy(self)
        result.fit = fit
        return result

    def by_blocks(
        self, n_rows: int, task: Callable[[slice], Result], copies: int = 1, cost: int = 1
    ) -> list[Result]:
        """`task` makes `copies` points of each row, which cost as much as the fit's or `cost`."""

        def run(rows: slice) -> Result:
            result = task(rows)
            self.progress.advance(rows.stop - rows.start)
            return result

        self.progress.begin("rows", n_rows)
        cost = copies * (CHAIN_COST if self.model.chain else cost)
        return self.map(run, row_blocks(len(self.columns.columns), n_rows, cost))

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
