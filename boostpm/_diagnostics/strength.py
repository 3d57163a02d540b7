"""How strongly two columns of any kinds depend on each other, on the scale of a correlation."""

import itertools
from collections.abc import Sequence

import numpy as np

from .._common.empirical import entropy
from .._common.types import Floats
from .classes import Classes, crosstab

# Sparser cells would show dependence where there is none.
ROWS_PER_CELL, MOST_RANGES = 16, 24
RAREST_LEVEL = 0.002


def strengths(values: Floats, are_factors: Sequence[bool]) -> Floats:
    """Linfoot's informational correlation, sqrt(1 - exp(-2 I)), of each pair of columns.

    It is divided by the most that the coarser column allows, so that a copy of a boolean has 1 too.
    """
    n_ranges = int(np.clip(np.sqrt(values.shape[1] / ROWS_PER_CELL), 2, MOST_RANGES))
    classes = [
        Classes.of([column], *((1, RAREST_LEVEL) if is_factor else (n_ranges, 1 / n_ranges)))
        for column, is_factor in zip(values, are_factors, strict=True)
    ]
    codes = [of_column.codes(column) for of_column, column in zip(classes, values, strict=True)]
    result, shuffled = np.eye(len(codes)), np.random.default_rng(0).permutation(values.shape[1])
    for i, j in itertools.combinations(range(len(codes)), 2):
        shape = len(classes[i]), len(classes[j])
        table = crosstab(codes[i], codes[j], shape)
        # Chance alone gives a table some information, and a shuffled one shows how much.
        by_chance = entropy(crosstab(codes[i], codes[j][shuffled], shape))
        most = by_chance - max(entropy(table.sum(axis=0)), entropy(table.sum(axis=1)))
        information = max(by_chance - entropy(table), 0)
        share = abs(np.expm1(-2 * information) / np.expm1(-2 * most)) if most > 1e-9 else 0
        result[i, j] = result[j, i] = np.sqrt(min(share, 1))
    return result
