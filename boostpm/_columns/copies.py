"""Copies of rows. One that is held out says nothing about new rows, so copies become weights."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._common.types import Floats, Places
from .._common.workers import row_blocks

# A column of numbers with more values than this is fine enough to tell copies from chance.
MANY_VALUES = 32
# The other columns may go together, so all of them count for no more than this.
LEAST_CHANCE = 0.05
# A row is a copy if fewer rows than this would match it by chance.
CHANCE_MATCHES = 0.5
# A row with so many times the usual repeats is a heap, such as one of all zeros.
HEAP_TIMES = 20
# A smaller share of copies does little harm.
HARMLESS_SHARE = 0.1


def merge_copies(
    points: Floats, weights: Floats | None, is_number: Sequence[bool]
) -> tuple[Floats, Floats | None]:
    n_rows, keys = points.shape[1], row_keys(points)
    if (np.diff(np.sort(keys)) == 0).sum() <= HARMLESS_SHARE * n_rows:
        return points, weights
    _, firsts, which, repeats = np.unique(keys, True, True, True)
    is_copied = are_copied(points.take(firsts, axis=1), repeats, is_number)
    # Each row's weight goes to the first of its copies.
    first_copies = np.where(is_copied[which], firsts[which], np.arange(n_rows))
    remaining = np.unique(first_copies)
    if n_rows - len(remaining) <= HARMLESS_SHARE * n_rows:
        return points, weights
    totals = np.bincount(first_copies, weights)[remaining]
    return points.take(remaining, axis=1), totals / totals.max() if np.ptp(totals) else None


def are_copied(distinct: Floats, repeats: Places, is_number: Sequence[bool]) -> NDArray[np.bool_]:
    log_chances, has_fine = np.zeros((2, len(repeats))), False
    for values, has_numbers in zip(distinct, is_number, strict=True):
        _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
        is_fine = has_numbers and len(counts) > MANY_VALUES
        log_chances[int(is_fine)] += np.log(counts[which] / len(repeats))
        has_fine |= is_fine
    if not has_fine or np.gcd.reduce(repeats) > 1:  # the latter is a table stacked on itself
        return np.full(len(repeats), has_fine)
    matches = repeats.sum() * np.exp(log_chances[1] + log_chances[0].clip(np.log(LEAST_CHANCE)))
    return (matches < CHANCE_MATCHES) & (repeats <= HEAP_TIMES * np.median(repeats))


def row_keys(points: Floats) -> NDArray[np.uint64]:
    """Returns a hash of each row."""
    keys = np.zeros(points.shape[1], np.uint64)
    for values in points:
        keys ^= values.view(np.uint64)
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            keys ^= keys >> 31
            keys *= np.uint64(multiplier)
    return keys


def fingerprint(points: Floats) -> int:
    """Returns 32 bits by which the same rows are known again, in any order."""
    blocks = (points[:, rows] for rows in row_blocks(*points.shape))
    keys = (row_keys(np.where(np.isnan(block), np.inf, block) + 0.0) >> 32 for block in blocks)
    return sum(int(block.sum()) for block in keys) % 2**32
