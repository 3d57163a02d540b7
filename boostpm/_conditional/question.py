"""Which conditional questions can be answered accurately, and by which method."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from .._common.checks import listed
from .._common.types import Floats
from .._passes import Pass
from .._version1.rejection import Rejection
from .one_free import OneFree
from .weighting import Weighting


class Method(Protocol):
    """`conditions` are distinct, and are the given variables by rows."""

    def log_marginal(self, conditions: Floats) -> Floats:
        """The log density of each condition; NaN where it cannot be had accurately."""

    def draw(self, conditions: Floats, counts: Sequence[int], rng: np.random.Generator) -> Floats:
        """So many points for each condition in turn; NaN where there are none to be had."""


class Question:
    def __init__(self, work: Pass, given_columns: Sequence[int]) -> None:
        columns = work.columns
        self.given = [v for v, place in enumerate(columns.varying) if place in given_columns]
        free = [v for v in range(len(columns.varying)) if v not in self.given]
        if not free:
            raise ValueError("given has every column that varies; leave out the one to predict.")
        self._method: Method
        if len(free) == 1:
            self._method = OneFree(work, self.given, free[0])
        elif set(self.given) <= set(columns.discrete):
            self._method = (Rejection if work.fit._version1 else Weighting)(work, self.given)
        else:
            names = listed(columns.names[columns.varying[v]] for v in free)
            raise ValueError(
                f"given leaves {names} free. What is "
                "supported: one free column, or any number of them if only factors and counts are "
                "given. Give more columns, or fit a table that has only the columns in question."
            )

    def log_marginal(self, conditions: Floats) -> Floats:
        """The log density of the given variables, which `conditions` holds by rows."""
        distinct, which = np.unique(conditions, axis=1, return_inverse=True)
        return self._method.log_marginal(distinct)[which.ravel()]

    def draw(self, conditions: Floats, rng: np.random.Generator) -> Floats:
        """One point for each row of `conditions`."""
        distinct, which, counts = np.unique(
            conditions, axis=1, return_inverse=True, return_counts=True
        )
        grouped = self._method.draw(distinct, counts.tolist(), rng)
        points = np.empty_like(grouped)
        points[:, np.argsort(which.ravel(), kind="stable")] = grouped
        return points


def refuse_given_gaps(missing: bool, given: object) -> None:
    if missing and given:
        raise ValueError("given is about complete rows; leave out missing=True.")
