"""Finds the thresholds on a number that settle the class of another variable.

All those over 50 have a flag, and all children skip a question. A class that merely grows likely
has no such abrupt edge, and is left to the other steps.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._common.types import Floats, Interval, Mask, Places
from ..._common.variable import HUGE
from ..parents.features import GAP_KEY, FactorFeature, Feature

# Of the rows next to a threshold, so many have other classes. As many would have been beyond it.
EDGE_ROWS, FEWEST_ROWS = 20, 10
FEWEST_VALUES = 3  # beyond a threshold; fewer are codes or a heap
COMMON = 0.04  # a number's value with this share of the rows is a class of its own


class Zero(NamedTuple):
    """Holds a range of each of two variables, which no row has together."""

    classed: int
    of_classes: Interval
    number: int
    of_number: Interval
    is_flag: bool  # whether the class tells no more than the side of one threshold


class Classes(NamedTuple):
    """Divides a variable into its levels, or into its common values and the ranges between them."""

    of_rows: Places
    ends: Floats  # the least and the greatest value, by classes
    is_single: Mask  # whether each is one value

    def all_but(self, kept: int) -> list[Interval]:
        below = [(-HUGE, float(self.ends[1, kept - 1]))] if kept else []
        return below + [(float(least), HUGE) for least in self.ends[0, kept + 1 : kept + 2]]


def classes_of(feature: Feature, values: Floats, which: Places) -> Classes:
    """Takes the distinct values, and each row's place among them. A gap gets any class."""
    values = values[: max(values.searchsorted(GAP_KEY), 1)]
    which = np.minimum(which, len(values) - 1)
    if isinstance(feature, FactorFeature):
        return Classes(which, np.array([values, values]), np.full(len(values), True))
    left, right = feature.margin.cells.around(values)
    is_common = (right > left) & (np.bincount(which) > COMMON * len(which))
    is_first = np.append(True, is_common[1:] | is_common[:-1])
    firsts, reach = np.flatnonzero(is_first), 0.75 * (right - left)
    # A range reaches to the cells that lie next to the common values on either side.
    low = np.append(-HUGE, (values + reach)[firsts[1:] - 1])
    high = np.append((values - reach)[firsts[1:]], HUGE)
    ends = np.where(is_common[firsts], values[firsts], [low, high])
    return Classes((is_first.cumsum() - 1)[which], ends, is_common[firsts])


def settled_runs(
    values: Floats, classes: Places, evidence: Floats, *, is_continuous: bool
) -> Iterator[tuple[int, Interval, bool]]:
    """Takes rows by ascending values. Yields each class, where it is certain, and `is_flag`."""
    changes = np.flatnonzero(classes[1:] != classes[:-1]) + 1
    if len(changes) == 0:
        return
    below = rows_before_edge(values, classes, evidence)
    above = rows_before_edge(-values[::-1], classes[::-1], evidence[::-1])
    runs = [(0, below)] * (below > 0) + [(len(values) - above, len(values))] * (above > 0)
    # Where the classes are bands of the number, the inner ones are as sure as the outer.
    are_apart = bool(runs) and bool((values[changes] > values[changes - 1]).all())
    if are_bands := are_apart and len(changes) < len(np.unique(classes)):
        runs = list(pairwise([0, *changes, len(values)]))
    for first, end in runs:
        # Cells between the two sides stay free, but a continuous number has no room to spare.
        low = values[first - is_continuous : first + 1].mean() if first else -HUGE
        high = values[end - 1 : end + is_continuous].mean() if end < len(values) else HUGE
        yield int(classes[first]), (float(low), float(high)), are_bands and len(runs) == 2


def rows_before_edge(values: Floats, classes: Places, evidence: Floats) -> int:
    """Counts the first rows that have one class, if the others then begin abruptly. Else 0."""
    is_other = classes != classes[0]
    first = int(values.searchsorted(values[is_other.argmax()]))
    if first < FEWEST_ROWS or np.count_nonzero(np.diff(values[:first])) < FEWEST_VALUES - 1:
        return 0
    last = first + evidence[first:-1].cumsum().searchsorted(EDGE_ROWS)
    edge = slice(first, values.searchsorted(values[last], "right"))
    n_others = evidence[edge] @ is_other[edge]
    expected = n_others / evidence[edge].sum() * evidence[:first].sum()
    return first if min(n_others, expected) >= FEWEST_ROWS else 0
