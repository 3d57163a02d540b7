"""Chooses the few variables of a wide table that tell most about each one."""

import numpy as np

from .._common.moments import covariance
from .._common.rows import RowsInMemory
from .._common.types import Floats, Places
from .._common.variable import Domain, sums_in
from .._kernels.common.distinct import distinct_places
from .._model.shapley import LEAST_SHRINKAGE, features_of

# With all the others, the time would grow with the square of the columns.
MOST_PREDICTORS = 10


def best_predictors(points: Floats, domain: Domain) -> list[list[int]]:
    """Lists other variables for each one. Among them are all the terms of its sums."""
    every = range(len(domain))
    if len(every) <= MOST_PREDICTORS + 1:
        return [[k for k in every if k != j] for j in every]
    codes, shares = [distinct_places(x)[1] for x in points], RowsInMemory(points, None).shares
    blocks, owners, _ = features_of(codes, domain, shares)
    matrix, sums, found = covariance(np.vstack(blocks), shares), sums_in(domain), []
    for j in every:
        terms = {k for rule in sums if j in rule.variables for k in rule.variables}
        found.append(sorted((forward_selection(matrix, owners, j) | terms) - {j}))
    return found


def forward_selection(matrix: Floats, owners: Places, variable: int) -> set[int]:
    """Takes next the feature that most lowers the residual sum of squares (Efroymson, 1960).

    Unlike the strongest correlations, that passes over a variable which repeats an earlier one.
    """
    is_own, chosen = owners == variable, set[int]()
    # These are the covariances and variances that the features so far leave.
    cross, variances = matrix[is_own], matrix.diagonal() + LEAST_SHRINKAGE
    cholesky, is_open = np.empty((0, len(owners))), ~is_own
    while len(chosen) < MOST_PREDICTORS and is_open.any():
        best = np.flatnonzero(is_open)[((cross**2).sum(axis=0) / variances)[is_open].argmax()]
        row = (matrix[best] - cholesky[:, best] @ cholesky) / np.sqrt(variances[best])
        cross, variances = cross - np.outer(row[is_own], row), variances - row**2
        cholesky, is_open[best] = np.vstack([cholesky, row]), False
        chosen.add(int(owners[best]))
    return chosen
