"""Copies of rows. One that is held out says nothing about new rows, so copies become weights."""

from collections.abc import Sequence

import numpy as np

from ..._common.hashing import row_keys
from ..._common.types import Floats, Mask, Places

# A column of numbers with more values than this is fine enough to tell copies from chance.
MANY_VALUES = 32
# The other columns may go together, so all of them count for no more than this.
LEAST_CHANCE = 0.05
# A row is a copy if fewer rows than this would match it by chance.
CHANCE_MATCHES = 0.5
# A row with so many times the usual repeats is a heap, such as one of all zeros.
HEAP_TIMES = 20
# A heap also comes back, in more than this share of the runs of equal rows, and this number.
RETURNING_SHARE, RETURNS = 0.05, 3
# Sorting makes runs too. It shows in a column whose steps up or down lead by this share of all.
SORTED_STEPS = 0.5
# A smaller share of copies does little harm.
HARMLESS_SHARE = 0.1


def merge_copies(
    points: Floats, weights: Floats | None, is_number: Sequence[bool]
) -> tuple[Floats, Floats | None]:
    n_rows, keys = points.shape[1], row_keys(points)
    if (np.diff(np.sort(keys)) == 0).sum() <= HARMLESS_SHARE * n_rows:
        return points, weights
    _, firsts, which, repeats = np.unique(keys, True, True, True)
    distinct = points.take(firsts, axis=1)
    fine = [j for j, x in enumerate(distinct) if is_number[j] and len(np.unique(x)) > MANY_VALUES]
    if not fine:
        return points, weights
    # Each row's weight goes to the first of its copies.
    is_copied = are_copied(distinct, repeats, fine)[which]
    first_copies = np.where(is_copied, firsts[which], firsts_of_runs(which, points[fine]))
    remaining = np.unique(first_copies)
    if n_rows - len(remaining) <= HARMLESS_SHARE * n_rows:
        return points, weights
    totals = np.bincount(first_copies, weights)[remaining]
    return points.take(remaining, axis=1), totals / totals.max() if np.ptp(totals) else None


def firsts_of_runs(which: Places, fine: Floats) -> Places:
    """Finds the row that each row repeats in a run, as a Metropolis sampler does, or else itself.

    `which` numbers the distinct rows, and `fine` has the columns of many values.
    """
    rows, firsts = np.arange(len(which)), np.flatnonzero(np.diff(which, prepend=-1))
    steps = np.sign(np.nan_to_num(np.diff(fine[:, firsts])))
    if (np.abs(steps.mean(axis=1)) > SORTED_STEPS).any():
        return rows
    lengths, returns = np.diff(firsts, append=len(which)), np.bincount(which[firsts])
    is_heap = returns[which[firsts]] > max(RETURNING_SHARE * len(firsts), RETURNS)
    is_heap |= lengths > HEAP_TIMES * np.quantile(lengths, 0.9)
    return np.where(is_heap.repeat(lengths), rows, firsts.repeat(lengths))


def are_copied(distinct: Floats, repeats: Places, fine: list[int]) -> Mask:
    if np.gcd.reduce(repeats) > 1:  # a table that is stacked on itself
        return np.full(len(repeats), True)
    log_chances = np.zeros((2, len(repeats)))
    for j, values in enumerate(distinct):
        _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
        log_chances[int(j in fine)] += np.log(counts[which] / len(repeats))
    matches = repeats.sum() * np.exp(log_chances[1] + log_chances[0].clip(np.log(LEAST_CHANCE)))
    return (matches < CHANCE_MATCHES) & (repeats <= HEAP_TIMES * np.median(repeats))
