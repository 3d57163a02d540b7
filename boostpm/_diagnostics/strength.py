"""How strongly two columns of any kinds depend on each other, on the scale of a correlation."""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy

from .._common.empirical import entropy
from .._common.types import Floats
from .classes import Classes, crosstab

# Sparser cells would show dependence where there is none.
ROWS_PER_CELL, MOST_RANGES = 16, 24
RAREST_LEVEL = 0.002
# The noise level is passed by this chance in the rows, plus so many deviations in the draws.
NOISE_CHANCE, NOISE_DEVIATIONS = 0.02, 2


def strengths(values: Floats, are_factors: Sequence[bool], n_rows: Floats) -> tuple[Floats, Floats]:
    """Linfoot's informational correlation, sqrt(1 - exp(-2 I)), of each pair of columns.

    It is divided by the most that the coarser column allows, so that a copy of a boolean has 1 too.
    Also returns the most that a fit to `n_rows` of each pair would show by chance.
    """
    n_ranges = int(np.clip(np.sqrt(values.shape[1] / ROWS_PER_CELL), 2, MOST_RANGES))
    classes = [
        Classes.of([column], *((1, RAREST_LEVEL) if is_factor else (n_ranges, 1 / n_ranges)))
        for column, is_factor in zip(values, are_factors, strict=True)
    ]
    codes = [of_column.codes(column) for of_column, column in zip(classes, values, strict=True)]
    # A fit gives a number about one slope, and a factor an effect for each level.
    freedoms = [
        max(len(np.unique(x)) - 1, 1) if f else 1 for x, f in zip(codes, are_factors, strict=True)
    ]
    result = np.array([np.eye(len(codes)), np.zeros((len(codes), len(codes)))])
    shuffled = np.random.default_rng(0).permutation(n_draws := values.shape[1])
    for i, j in itertools.combinations(range(len(codes)), 2):
        shape = len(classes[i]), len(classes[j])
        table = crosstab(codes[i], codes[j], shape)
        # Chance alone gives a table some information, and a shuffled one shows how much.
        by_chance = entropy(crosstab(codes[i], codes[j][shuffled], shape))
        most = by_chance - max(entropy(table.sum(axis=0)), entropy(table.sum(axis=1)))
        # Without dependence 2 n I is chi-squared, in the fitted rows and in the draws alike.
        of_draws = NOISE_DEVIATIONS * np.sqrt((shape[0] - 1) * (shape[1] - 1)) / n_draws
        freedom = freedoms[i] * freedoms[j]
        noise = of_draws + scipy.special.chdtri(freedom, NOISE_CHANCE) / (2 * n_rows[i, j])
        informations = np.array([max(by_chance - entropy(table), 0), noise])
        shares = (
            np.abs(np.expm1(-2 * informations) / np.expm1(-2 * most)) if most > 1e-9 else [0, 1]
        )
        result[:, i, j] = result[:, j, i] = np.sqrt(np.minimum(shares, 1))
    return result[0], result[1]
