"""Which variables are given and which are free, and what a method of answering can do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from ..._chain.margins.whole import WholeMargin
from ..._common.caching import cached_property
from ..._common.types import Floats


@dataclass(frozen=True)
class Question:
    """Holds two ascending lists of a fit's variables. All the others are integrated out.

    Its points have the variables in question alone, in ascending order.
    """

    given: list[int]
    free: list[int]

    @cached_property
    def variables(self) -> list[int]:
        return sorted(self.given + self.free)

    @cached_property
    def given_rows(self) -> list[int]:
        return np.searchsorted(self.variables, self.given).tolist()

    @cached_property
    def free_rows(self) -> list[int]:
        return np.searchsorted(self.variables, self.free).tolist()

    def widened(self, points: Floats, n_variables: int) -> Floats:
        """Returns points of all the fit's variables, with gaps in those that are left out."""
        result = np.full((n_variables, points.shape[1]), np.nan)
        result[self.variables] = points
        return result


class Curves(Protocol):
    """Holds one free variable's distribution in each of some rows, as residuals of `margin`.

    Arguments and results have a column for each row. An argument may have one for all.
    """

    @property
    def margin(self) -> WholeMargin: ...

    def cdf(self, residuals: Floats) -> Floats: ...

    def quantiles(self, levels: Floats) -> Floats: ...


# Gets the curves of some points, and those points. The last axis of its result is their rows.
Reading: TypeAlias = Callable[[Curves, Floats], Floats]


class Method(Protocol):
    """Answers one question. A row that it cannot answer accurately gets NaN."""

    def log_density(self, points: Floats) -> Floats: ...


class MethodForOne(Method, Protocol):
    def read(self, points: Floats, reading: Reading, copies: int) -> Floats:
        """A `reading` costs as much as so many `copies` of each row."""


class MethodForSeveral(Method, Protocol):
    def draw(self, points: Floats, rng: np.random.Generator) -> Floats: ...
