"""Relations with whole coefficients among recorded values: totals, and durations."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .body import Reader, Writer, count, require
from .checks import one_of
from .types import Floats, Mask

# The sum is constant in all the training rows, in most of them, or only far tighter than its terms.
# In the last kind, two values are equal far more often than their neighbours are.
EXACT, USUAL, DURATION, SOMETIMES = KINDS = "exact", "usual", "duration", "sometimes"
MOST_EQUALLED = 3  # parents of one variable, each of which costs about a link's time
MOST_DECIMALS = 15  # that a float can hold


@dataclass(frozen=True, eq=False)
class Sum:
    """The first of its variables has the coefficient 1, and is derived from the others."""

    kind: str
    variables: list[int]
    coefficients: Floats
    constant: float  # the sum's median
    decimals: int
    steps: Floats  # of each variable's grid
    bounds: Floats  # the least and the greatest value that each may be given

    @property
    def has_shares(self) -> bool:
        """Tells whether its variables are the parts of a constant whole."""
        return bool((self.coefficients == 1).all() and self.bounds.min() >= 0)

    def is_solved(self, variable: int, known: Collection[int]) -> bool:
        """Tells whether the variable is its one term that is not known."""
        return variable in self.variables and set(self.variables) <= {variable, *known}

    def broken(self, points: Floats) -> Mask:
        totals = self.coefficients @ points[self.variables]
        return np.abs(totals - self.constant) > self.steps.min() / 2

    def move(self, points: Floats, is_free: Mask) -> None:
        """Makes the sum its constant by moving the free values in turn, within their bounds."""
        for k, j in enumerate(self.variables):
            if len(rows := np.flatnonzero(is_free[k])):
                terms = zip(self.coefficients, points[self.variables][:, rows], strict=True)
                change = (self.constant - sum(c * x for c, x in terms)) / self.coefficients[k]
                if k:
                    change = self.steps[k] * np.rint(change / self.steps[k])
                moved = np.round(points[j, rows] + change, self.decimals) + 0.0
                is_known = np.isfinite(moved)
                points[j, rows[is_known]] = moved[is_known].clip(*self.bounds[k])

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.coefficients, self.constant, self.steps, self.bounds)
        return {"kind": self.kind, "variables": self.variables, "decimals": self.decimals}

    @classmethod
    def load(cls, entry: dict[str, Any], source: Reader) -> Self:
        variables = [count(j) for j in entry["variables"]]
        require(len(set(variables)) == (size := len(variables)) > 1, "a sum")
        coefficients, constant = source.floats(size, low=-1e18, high=1e18), source.floats(1).item()
        require(coefficients[0] == 1 and np.abs(coefficients).min() >= 1, "a sum")
        steps = source.floats(size, low=10.0**-MOST_DECIMALS)
        bounds = np.array([source.interval() for _ in variables])
        kind, decimals = one_of("kind", entry["kind"], KINDS), entry["decimals"]
        return cls(
            kind, variables, coefficients, constant, count(decimals, MOST_DECIMALS), steps, bounds
        )


def keep_sums(points: Floats, sums: Sequence[Sum], is_drawn: Mask) -> None:
    """Moves draws so that the exact sums hold. What the other values determine goes first."""
    is_free = is_drawn.copy()
    for rule in (rule for rule in sums if rule.kind == EXACT):
        settle(points, sums, is_free)
        rule.move(points, is_free[rule.variables])
        is_free[rule.variables] = False


def settle(points: Floats, sums: Sequence[Sum], is_free: Mask) -> None:
    """Sets each free value that is the last one in an exact sum. It is then free no more."""
    has_moved = True
    while has_moved:
        has_moved = False
        for rule in (rule for rule in sums if rule.kind == EXACT):
            is_last = (are_free := is_free[rule.variables]) & (are_free.sum(axis=0) == 1)
            is_last &= np.isfinite(points[rule.variables]).all(axis=0)
            if is_last.any():
                rule.move(points, is_last)
                is_free[rule.variables], has_moved = are_free & ~is_last, True
