"""The order of the chain."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from .._common.types import Mask
from .._common.variable import Domain
from .rows import ChainRows

MOST_CODES = 12  # a number with no more values is as good as a factor
# Gaps skew a variable if, in some of its bins, they are so many standard errors from their due,
# and if to leave their rows out would move this share of its mass.
SKEW_BINS, SKEW_ERRORS, LEAST_SKEW = 8, 4, 0.003


def chain_order(rows: ChainRows, domain: Domain, chained: Collection[int]) -> list[int]:
    """Factors with most levels first; then counts and other numbers, with fewest values first."""
    is_fine, has_trees = are_fine(rows, domain), len(chained) < len(domain)

    def rank(j: int) -> tuple[int, int]:
        variable, n_values = domain[j], len(rows.distinct[j][0])
        if variable.shares:
            return 0, -n_values
        # Links on a measurement with cells would blur the thin ridges that the trees are to find.
        if has_trees and is_fine[j] and j in chained:
            return 4, n_values
        return (1 if variable.is_discrete else 3 if variable.is_continuous else 2), n_values

    return sorted(range(len(domain)), key=rank)


def are_fine(rows: ChainRows, domain: Domain) -> list[bool]:
    return [
        variable.is_continuous
        or (not variable.is_discrete and len(rows.distinct[j][0]) > MOST_CODES)
        for j, variable in enumerate(domain)
    ]


def skews(rows: ChainRows, n_variables: int) -> Mask:
    """Tells whether the rows with a gap differ in a variable, as indicators by variables."""
    weighted = (rows.parents.values[n_variables:] * rows.weights).astype(np.float32)
    result = np.zeros((len(weighted), n_variables), bool)
    for j in range(n_variables):
        bins = np.where(
            rows.parents.is_gap[j], -1, (SKEW_BINS * rows.positions[j].middle).astype(int)
        )
        members = (bins[:, None] == np.arange(SKEW_BINS)).astype(np.float32)
        sizes, found = rows.weights @ members + 1e-9, weighted @ members
        shares = found.sum(axis=1, keepdims=True) / sizes.sum()
        excess = np.abs(found - shares * sizes)
        excess *= excess > SKEW_ERRORS * np.sqrt(np.abs(shares * (1 - shares)) * sizes + 0.5)
        result[:, j] = excess.sum(axis=1) > LEAST_SKEW * sizes.sum()
    return result


def after_causes(
    order: Sequence[int], is_skewed: Mapping[int, Mask], n_gaps: Sequence[int]
) -> list[int]:
    """Moves each variable behind those with fewer gaps that tell where its own are.

    A link learns from the rows that have its value, which stand for all only given those causes.
    """
    places = np.argsort(order)
    for j in sorted(is_skewed, key=lambda j: n_gaps[j]):
        places[j] = places[is_skewed[j] & np.less(n_gaps, n_gaps[j])].max(initial=places[j])
    return sorted(order, key=lambda j: (places[j], n_gaps[j]))
