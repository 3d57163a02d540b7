"""Shapley values of the total dependence, in a working model that is quick to condition.

Each variable gets a few features, which are taken to be jointly normal. What a variable shares with
those before it in some order is then -sum(log L_kk) over its features, where L is the Cholesky
factor of their correlations. Its Shapley (1953) value is the mean of that over the orders.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._common.empirical import entropy
from .._common.moments import MOST_CORRELATED, covariance, effective_rows, totals_by
from .._common.rows import RowsInMemory
from .._common.types import Floats, Places
from .._common.variable import FEW_VALUES, Domain, Variable
from .._kernels.common.distinct import distinct_counts, distinct_places
from .._kernels.common.normal import normal_scores

# Orders are tried until their matrices have so many entries, within these limits.
MOST_ENTRIES, ORDERS_RANGE = 1e5, (16, 200)
# Correlations are shrunk by this share, which keeps an identity finite, and more on few rows.
LEAST_SHRINKAGE = 1e-3
# A variable may name groups, as a subject's id does, if its values have so many rows each.
ROWS_PER_GROUP = 1.5
MOST_TABULATED = 4e6  # cells, which bounds the time of setting such variables against all


class Sharing(NamedTuple):
    values: Floats  # each variable's mean information about those before it, over the orders
    pairs: Floats  # roughly, the mutual information of each pair


def shapley_values(rows: RowsInMemory, domain: Domain, rng: np.random.Generator) -> Sharing:
    """What rows in shuffled order would show is taken off, as due to chance."""
    shares, d = rows.shares, len(domain)
    codes = [distinct_places(values)[1] for values in rows.points]
    blocks, owners, entropies = features_of(codes, domain, shares)
    affordable = MOST_ENTRIES / max(len(owners), 1) ** 2
    places = places_in_orders(d, int(np.clip(affordable, *ORDERS_RANGE)), rng)
    shuffled = [block[:, rng.permutation(len(shares))] for block in blocks]
    matrix, by_chance = (covariance(np.vstack(each), shares) for each in (blocks, shuffled))
    n_rows = effective_rows(shares)
    gains = informations(matrix, n_rows, owners, places)
    gains -= informations(by_chance, n_rows, owners, places)

    by_groups = informations_of_groups(np.array(codes), rng)
    for j in np.flatnonzero(by_groups.any(axis=1)):
        best_single = (by_groups[j] * (places < places[:, [j]])).max(axis=1)
        gains[:, j] = np.maximum(gains[:, j], best_single)
    belongs = np.eye(d)[owners]
    # Twice the square that chance gives a correlation leaves few pairs to pass by chance.
    pairs = belongs.T @ (matrix**2 - 2 / n_rows) @ belongs / 2
    return Sharing(np.minimum(gains, entropies).mean(axis=0).clip(0), np.maximum(pairs, by_groups))


def places_in_orders(d: int, most: int, rng: np.random.Generator) -> Places:
    """Returns each variable's place in all orders, or in `most` random ones."""
    if math.factorial(d) <= most:
        return np.array(list(itertools.permutations(range(d))))
    places = rng.permuted(np.tile(np.arange(d), (most // 2, 1)), axis=1)
    return np.vstack([places, -places])  # each order's reverse cancels much of its noise


def features_of(
    codes: list[Places], domain: Domain, shares: Floats
) -> tuple[tuple[Floats, ...], Places, tuple[float, ...]]:
    """Returns each variable's block of features, each feature's variable, and the entropies."""
    described = zip(codes, domain, strict=True)
    most = min(FEW_VALUES, MOST_CORRELATED // len(domain))  # rarer levels share a feature
    blocks, entropies = zip(*(features(*each, shares, most) for each in described), strict=True)
    return blocks, np.repeat(np.arange(len(domain)), list(map(len, blocks))), entropies


def features(
    codes: Places, variable: Variable, shares: Floats, most_levels: int
) -> tuple[Floats, float]:
    """Returns a variable's uncorrelated features of variance 1, and the entropy of its values.

    A number has its normal score, and that folded, which shows effects that turn and uneven
    spreads.
    """
    masses = totals_by(codes, shares) + 1e-300
    masses /= masses.sum()
    if variable.shares:
        table = 1.0 * (np.argsort(-masses, kind="stable")[:most_levels, None] == range(len(masses)))
    else:
        scores = normal_scores(masses.cumsum() - masses / 2)
        table = np.array([scores, np.abs(scores)])
    variances, directions = np.linalg.eigh(covariance(table, masses))
    varies = variances > 1e-9
    table = (directions[:, varies] / np.sqrt(variances[varies])).T @ table
    return (table - (table @ masses)[:, None])[:, codes], entropy(masses)


def informations(matrix: Floats, n_rows: float, owners: Places, places: Places) -> Floats:
    """Returns, for each order, the mutual information of each variable and the earlier ones."""
    shrinkage = LEAST_SHRINKAGE + min(len(matrix) / n_rows, 1) ** 2 / 2
    matrix = (1 - shrinkage) * matrix + shrinkage * np.eye(len(matrix))
    orders = places[:, owners].argsort(axis=1, kind="stable")
    size = max(int(MOST_ENTRIES) // max(matrix.size, 1), 1)
    batches = (orders[first : first + size] for first in range(0, len(orders), size))
    factors = (np.linalg.cholesky(matrix[each[:, :, None], each[:, None]]) for each in batches)
    log_spreads = np.vstack([np.log(factor.diagonal(0, 1, 2)) for factor in factors])
    cells = owners[orders] + places.shape[1] * np.arange(len(places))[:, None]
    return totals_by(cells.ravel(), -log_spreads.ravel(), places.size).reshape(places.shape)


def informations_of_groups(codes: Places, rng: np.random.Generator) -> Floats:
    """Cross-tabulates each variable of many repeated values with all, which features would miss.

    What chance gives is taken off the mutual information, unless one variable all but follows from
    the other.
    """
    d, n_rows = codes.shape
    sizes, result = codes.max(axis=1) + 1, np.zeros((d, d))
    repeating = np.flatnonzero(sizes * ROWS_PER_GROUP <= n_rows)
    groups = repeating[sizes[repeating] > FEW_VALUES]
    most = int(MOST_TABULATED / max(len(groups) * len(repeating), 1))
    codes = codes[:, rng.permutation(n_rows)[:most]].astype(np.int32)
    singles = np.array([entropy_of(each) for each in codes])
    for j in groups:
        joint, by_chance = (
            np.array([entropy_of(codes[k] * n_rows + each) for k in repeating])
            for each in (codes[j], codes[j, ::-1])
        )
        smaller, larger = np.sort(np.broadcast_arrays(singles[j], singles[repeating]), axis=0)
        found, most_found = (by_chance - joint).clip(0), np.maximum(by_chance - larger, 0.1)
        result[j, repeating] = found + (found / most_found) ** 4 * (smaller - found)
    return np.maximum(result, result.T) * (1 - np.eye(d))


def entropy_of(codes: Places) -> float:
    return entropy(distinct_counts(codes)[1] / len(codes))
