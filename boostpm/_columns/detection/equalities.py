"""Finds the pairs of numbers that are sometimes equal, as a payment and its bill are."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from ..._common.budget import AMPLE_ROWS, CHOOSING_ROWS
from ..._common.sums import MOST_EQUALLED
from ..._common.types import Floats

# Equal rows are this share of all, and so many. They are so many times those that just miss, or
# that chance would give. A value with the last share of the rows is a heap, and shows nothing.
LEAST_SHARE, FEWEST_ROWS, TIMES_CHANCE, COMMON = 0.02, 10, 4, 0.04


def equalities(points: Floats, steps: Mapping[int, float]) -> Iterator[list[int]]:
    """Yields the commonest pairs first. Each begins with the finer grid, or the smaller values."""
    sizes, n_rows = {j: np.abs(np.nan_to_num(points[j])).mean() for j in steps}, points.shape[1]
    ranked = sorted(steps, key=lambda j: (-steps[j], -sizes[j]))
    values = points[ranked, :: n_rows // AMPLE_ROWS + 1]
    first, found = values[:, :: values.shape[1] // CHOOSING_ROWS + 1], []
    for k in range(1, len(ranked)):
        shares = ((first[:k] == first[k]) & (first[k] != 0)).mean(axis=1)
        for other in np.argsort(-shares, kind="stable")[: 2 * MOST_EQUALLED]:
            if shares[other] > LEAST_SHARE and (n_equal := clearly_equal(values[[k, other]])):
                found.append((-n_equal, ranked[k], ranked[other]))
    n_found = Counter[int]()
    for _, *pair in sorted(found):
        n_found[pair[0]] += 1
        if n_found[pair[0]] <= MOST_EQUALLED:
            yield pair


def clearly_equal(pair: Floats) -> int:
    """Counts the rows in which two variables are equal, or returns 0 if chance explains those."""
    pair = pair[:, ~np.isnan(pair).any(axis=0)]
    distinct, places = np.unique(pair, return_inverse=True)
    places, n_rows = places.reshape(pair.shape), pair.shape[1]
    counts = np.array([np.bincount(each, minlength=len(distinct)) for each in places])
    is_rare = counts.max(axis=0) <= max(COMMON * n_rows, FEWEST_ROWS)
    apart = (places[0] - places[1])[is_rare[places].all(axis=0)]
    below, n_equal, above = (int((apart == gap).sum()) for gap in (-1, 0, 1))
    chance = max(below, above, counts.prod(axis=0) @ is_rare / n_rows)
    return n_equal * (n_equal >= max(FEWEST_ROWS, LEAST_SHARE * n_rows, TIMES_CHANCE * chance))
