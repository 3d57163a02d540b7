"""Copies of rows. One that is held out says nothing about new rows, so copies become weights."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._common.hashing import row_keys
from ..._common.rows import RowsInMemory
from ..._common.types import Floats, Mask, Places
from ..._kernels.common.distinct import turns_among_ties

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
# The repeats of no more distinct rows may have a common factor by chance, or by design.
FEWEST_STACKED = 7


def merge_copies(
    rows: RowsInMemory, is_number: Sequence[bool], *, were_counted: bool = False
) -> RowsInMemory:
    """Rows that `were_counted` come in runs, and may have round counts, without being copies."""
    points, n_rows, keys = rows.points, rows.points.shape[1], row_keys(rows.points)
    if (np.diff(np.sort(keys)) == 0).sum() <= HARMLESS_SHARE * n_rows:
        return rows
    _, firsts, which, repeats = np.unique(keys, True, True, True)
    distinct = points.take(firsts, axis=1)
    n_values = np.array([len(np.unique(values)) for values in distinct])
    fine = np.flatnonzero(np.logical_and(is_number, n_values > MANY_VALUES)).tolist()
    times = 1 if were_counted else np.gcd.reduce(repeats)
    # A balanced design repeats each row often, and its columns allow few others.
    is_design = times >= len(repeats) and np.log(n_values).sum() < np.log(n_rows / CHANCE_MATCHES)
    if times > 1 and (fine or (len(repeats) > FEWEST_STACKED and not is_design)):
        # The table is stacked on itself, and keeps such repeats as it had before.
        order, starts = which.argsort(kind="stable"), repeats.cumsum() - repeats
        turns = turns_among_ties(which)
        once = merged(rows, order[starts[which] + turns % (repeats // times)[which]])
        return merge_copies(once, is_number)
    if not fine:
        return rows
    is_copied = are_copied(distinct, repeats, fine)[which]
    others = np.arange(n_rows) if were_counted else firsts_of_runs(which, points[fine])
    result = merged(rows, np.where(is_copied, firsts[which], others))
    return result if result.points.shape[1] < (1 - HARMLESS_SHARE) * n_rows else rows


def merged(rows: RowsInMemory, originals: Places) -> RowsInMemory:
    """Gives each row's weight to its original."""
    totals = np.bincount(originals, rows.weights)[remaining := np.unique(originals)]
    weights = totals / totals.max() if np.ptp(totals) else None
    return replace(rows.subset(remaining), weights=weights)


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
    log_chances = np.zeros((2, len(repeats)))
    for j, values in enumerate(distinct):
        _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
        log_chances[int(j in fine)] += np.log(counts[which] / len(repeats))
    matches = repeats.sum() * np.exp(log_chances[1] + log_chances[0].clip(np.log(LEAST_CHANCE)))
    return (matches < CHANCE_MATCHES) & (repeats <= HEAP_TIMES * np.median(repeats))
