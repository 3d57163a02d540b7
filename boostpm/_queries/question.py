"""Chooses how to answer for some variables given others."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from .._common.types import Floats
from .by_links import ByLinks, fitted_links
from .one_free import OneFree
from .rejection import Rejection
from .weighting import Weighting
from .work import Work


class Method(Protocol):
    """`conditions` are distinct, and are the given variables by rows."""

    def log_marginal(self, conditions: Floats) -> Floats:
        """Returns the log density of each condition, or NaN where that is not accurate."""

    def draw(self, conditions: Floats, counts: Sequence[int], rng: np.random.Generator) -> Floats:
        """Draws so many points for each condition in turn, or NaN where none can be had."""


class ByJoint:
    """Answers by the density of whole rows over that of their given values, which have no gaps."""

    def __init__(self, work: Work, given: list[int], method: Method) -> None:
        self._work, self.given, self._method = work, given, method

    def log_density(self, points: Floats) -> Floats:
        distinct, which = np.unique(points[self.given], axis=1, return_inverse=True)
        return (
            log_density_of(self._work, points) - self._method.log_marginal(distinct)[which.ravel()]
        )

    def draw(self, points: Floats, rng: np.random.Generator) -> Floats:
        distinct, which, counts = np.unique(
            points[self.given], axis=1, return_inverse=True, return_counts=True
        )
        grouped = self._method.draw(distinct, counts.tolist(), rng)
        result = np.empty_like(grouped)
        result[:, np.argsort(which.ravel(), kind="stable")] = grouped
        return result


def answerer(work: Work, given: list[int], free: list[int]) -> ByJoint | ByLinks:
    """Chooses how to answer for ascending lists of variables. All others are integrated out."""
    columns = work.columns
    has_all = len(given) + len(free) == len(columns.varying)
    if has_all and not (columns.given or fitted_links(work, given, free)):
        if len(free) == 1:
            return ByJoint(work, given, OneFree(work, given, free[0]))
        if set(given) <= set(columns.discrete):
            return ByJoint(work, given, (Weighting if work.model.chain else Rejection)(work, given))
    return ByLinks(work, given, free)


def log_density_of(work: Work, points: Floats) -> Floats:
    """Scores all the variables that a fit models."""
    columns, result = work.columns, np.empty(points.shape[1])
    if columns.given:
        given, free = columns.given_variables, columns.modelled_variables
        return ByLinks(work, given, free).log_density(points)

    def evaluate(rows: slice) -> None:
        result[rows] = work.model.log_density(points[:, rows].copy(), work.checkpoint)

    work.by_blocks(len(result), evaluate, work.model.points_per_row)
    return result
