"""Detects rows that are like their neighbours, as in a series or a panel, and groups them.

A column's madogram g(k) is the mean distance between the ranks of rows that are k apart. With g for
unrelated rows, we call 1 - g(k) / g its likeness at the lag k. It is 0 in a shuffled table.
"""

import numpy as np

from ..._common.empirical import mid_ranks
from ..._common.types import Floats, Places
from ..._kernels.common.distinct import distinct_counts

# Chance gives a likeness an error of under 1 / sqrt(n), and many columns are tried.
LEAST_DEVIATIONS = 4
FEWEST_CLUSTERS = 20  # fewer leave each fold too few to judge by
BLOCK_HALF_LIVES = 6  # the length of a block, in the lags over which likeness halves
# Neighbours are set beside rows so far apart, or that share of a long table; but even a short one
# spans the second number of such lags. The third is enough rows to compare.
FAR_LAG, FEWEST_LAGS, MOST_MIDDLES = 30, 12, 800
FEWEST_VALUES = 8  # of a column whose values could be learned by heart


def clusters_in_order(points: Floats) -> Places:
    """Cuts the rows into blocks that outlast their likeness, or leaves each on its own.

    Each cut goes to the largest jump nearby, which in a panel is where the next unit begins.
    """
    rows, ranks = np.arange(n_rows := points.shape[1]), np.array([*map(mid_ranks, points)])
    if n_rows <= LEAST_DEVIATIONS**2:  # no likeness could stand out
        return rows
    unrelated = np.array([*map(mean_distance, ranks)])
    lags = 2 ** np.arange(int(np.log2(n_rows)))
    likeness = (
        1 - np.array([np.abs(ranks[:, k:] - ranks[:, :-k]).mean(axis=1) for k in lags]) / unrelated
    )
    is_alike = (likeness[0] > LEAST_DEVIATIONS / np.sqrt(n_rows)) & (np.ptp(ranks, axis=1) > 0)
    if not (is_serial := is_alike & ~np.array([*map(is_sorted, points)])).any():
        return rows
    half_lives = np.append(lags, n_rows)[(likeness > likeness[0] / 2).cumprod(axis=0).sum(axis=0)]
    length = min(BLOCK_HALF_LIVES * half_lives[is_serial].max(), n_rows // FEWEST_CLUSTERS) or 1
    jumps = np.abs(np.diff(ranks[is_alike]))
    jumps = likeness[0, is_alike] / jumps.mean(axis=1) @ jumps
    n_cuts = (n_rows - 1 - length // 2) // length
    windows = length // 2 + np.arange(n_cuts * length).reshape(n_cuts, length)
    cuts = windows[np.arange(n_cuts), jumps[windows].argmax(axis=1)]
    # A few long units would outlast those blocks, but show in a column with a value for each.
    changes = np.diff(ranks[is_serial]) != 0
    n_runs, n_values = changes.sum(axis=1) + 1, [len(np.unique(x)) for x in ranks[is_serial]]
    has_runs = (n_runs == n_values) & (n_runs >= FEWEST_VALUES) & (n_runs <= n_cuts)
    if has_runs.any():
        cuts = np.flatnonzero(changes[(n_runs * has_runs).argmax()])
    return cuts.searchsorted(rows)


def serial_strength(values: Floats) -> float:
    """Returns a (a + s), where s is the share of rows that repeat the last one, beyond chance.

    a is 1 less the size of second differences between neighbours over that between rows a little
    farther apart. So it is about 0 for a trend, or in a table that is sorted by another column.
    """
    values = values[np.isfinite(values)]
    lag = min(max(FAR_LAG, len(values) // FAR_LAG), len(values) // FEWEST_LAGS)
    if lag < 2 or is_sorted(values):
        return 0
    middles = np.arange(lag, len(values) - lag, 1 + len(values) // MOST_MIDDLES)
    ranks = 2 * mid_ranks(values)[middles + np.array([0, 1, lag, -1, -lag])[:, None]]
    near, far = np.abs(ranks[1:3] + ranks[3:] - 2 * ranks[0]).mean(axis=1)
    likeness = 1 - np.abs(ranks[1] - ranks[0]).mean() / mean_distance(ranks[0])
    if near >= far or likeness < LEAST_DEVIATIONS / np.sqrt(len(middles)):
        return 0
    shares = distinct_counts(ranks[0])[1] / len(middles)
    a, s = 1 - near / far, max(np.mean(ranks[0] == ranks[1]) - shares @ shares, 0)
    return float(a * (a + s)) * (len(shares) >= FEWEST_VALUES)


def mean_distance(ranks: Floats) -> float:
    """Returns Gini's mean difference, which is g."""
    places = 2 * np.arange(len(ranks)) + 1 - len(ranks)
    return max(2 * float(np.sort(ranks) @ places) / len(ranks) ** 2, 1e-300)


def is_sorted(values: Floats) -> bool:
    """Allows for a few steps back, as where a table is sorted within each of two groups."""
    rises, falls = (values[1:] > values[:-1]).sum(), (values[1:] < values[:-1]).sum()
    return bool(abs(rises - falls) >= 0.95 * (rises + falls))
