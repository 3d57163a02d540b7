"""Counts the pairs of a key and a value, and turns the counts into a look-up's boosts.

With its key, a value has the chance (count - discount) / (rows + strength) and its share of the
rest, as in a Pitman-Yor process. So a pair's boost is (count - discount) / (rest * chance). The
rest is the strength and the key's rows that the discounted counts leave; the chance is the value's
mean among the key's rows under the earlier steps.
"""

from typing import NamedTuple

import numpy as np

from ..._common.budget import BATCH_CELLS
from ..._common.moments import totals_by
from ..._common.types import Floats, Mask, Places
from ..._kernels.common.distinct import distinct_places, turns_among_ties
from ..fitting.rows import LinkRows
from ..links import Link
from .step import LookUp

DISCOUNTS, STRENGTHS = np.array([0, 0.5, 0.9]), np.geomspace(1e-2, 1e5, 16)
MOST_RECALLED = 64  # values of one key, since each takes time in every row that has the key
ROWS_PER_KEY = 1000  # are enough for its mean chances
RAKING_STEPS = 5
LEAST_CHANCE = 1e-12  # below this, a difference of a CDF is rounding


class Entries(NamedTuple):
    """Has one entry for each of some rows and each pair of that row's key."""

    rows: Places  # among those rows
    pairs: Places
    chances: Floats


class Pairs:
    """Keeps the commonest pairs of each key, in the order of their keys and values."""

    def __init__(
        self, rows: LinkRows, keys: Floats, groups: Places, has_cell: Mask, weights: Floats
    ) -> None:
        self._rows, self._keys, self._groups, self._weights = rows, keys, groups, weights
        pairs, which, _ = distinct_places(groups * len(rows.values) + rows.which)
        key_of, value_of = np.divmod(pairs.astype(np.intp), len(rows.values))
        counts = totals_by(which, weights * has_cell)
        order, ranks = np.argsort(-counts, kind="stable"), np.empty(len(pairs), np.intp)
        ranks[order] = turns_among_ties(key_of[order])
        is_kept = (counts > 0) & (ranks < min(MOST_RECALLED, max(BATCH_CELLS // len(groups), 1)))
        self._key_of, self._value_of = key_of[is_kept], value_of[is_kept]
        self._counts = counts[is_kept]
        self._ends = np.empty((2, len(rows.values)))
        self._ends[:, rows.which] = rows.position.lower, rows.position.upper
        self._sizes = totals_by(groups, weights, len(keys))
        # Some rows of each key, evenly spaced, stand for all of them.
        counted = np.flatnonzero(weights)
        steps = -(-np.bincount(theirs := groups[counted]) // ROWS_PER_KEY)
        self._sample = counted[turns_among_ties(theirs) % steps[theirs] == 0]
        theirs, weights = groups[self._sample], weights[self._sample]
        self._scaled = weights * self._sizes[theirs] / totals_by(theirs, weights)[theirs]

    def left_out_gains(self, link: Link, validation: Places) -> Floats:
        """Returns discounts by strengths, for some rows that are left out in turn."""
        expected = self._expected(self._entries(link, self._sample))
        (rows, pairs, chances), n = self._entries(link, validation), len(validation)
        weights = self._weights[validation]
        is_own = self._value_of[pairs] == self._rows.which[validation][rows]
        others = (self._sizes[self._groups[validation]] - weights).clip(1e-300)
        means = np.maximum((expected[pairs] - chances * weights[rows]) / others[rows], LEAST_CHANCE)
        without_row = self._counts[pairs] - is_own * weights[rows]
        gains = np.empty((len(DISCOUNTS), len(STRENGTHS)))
        for k, discount in enumerate(DISCOUNTS):
            counts = np.maximum(without_row - discount, 0)
            rest = STRENGTHS[:, None] + np.maximum(others - totals_by(rows, counts, n), 0)
            own, total = (totals_by(rows, counts / means * x, n) for x in (is_own, chances))
            gains[k] = np.log((rest + own) / (rest + total)) @ self._rows.weights[validation]
        return gains

    def look_up(self, link: Link, parent: int, discount: float, strength: float) -> LookUp:
        counts, entries = (self._counts - discount).clip(0), self._entries(link, self._sample)
        rest = strength + (self._sizes - totals_by(self._key_of, counts, len(self._keys))).clip(0)
        means = np.maximum(self._expected(entries) / self._sizes[self._key_of], LEAST_CHANCE)
        boosts = self._raked(counts / (rest[self._key_of] * means), entries)
        used, sizes = np.unique(self._key_of[kept := boosts > 0], return_counts=True)
        values = self._rows.values[self._value_of[kept]]
        return LookUp(self._rows.feature, parent, self._keys[used], sizes, values, boosts[kept])

    def _raked(self, boosts: Floats, entries: Entries) -> Floats:
        """Cuts the boosts of a value that would exceed its share of the rows, as a heap would."""
        cells, counts = self._ends[1] - self._ends[0], self._rows.shares * self._rows.weights.sum()
        values, extra = self._value_of[entries.pairs], boosts[entries.pairs] * entries.chances
        factors, n = np.ones(len(cells)), len(self._sample)
        for _ in range(RAKING_STEPS):
            rest = self._scaled / (1 + totals_by(entries.rows, factors[values] * extra, n))
            recalled = totals_by(values, extra * rest[entries.rows], len(cells))
            room = counts + 1 - cells * rest.sum()  # a rare value needs a spare row
            factors = (room / (recalled + 1e-300)).clip(1e-6, 1)
        return boosts * factors[self._value_of]

    def _entries(self, link: Link, rows: Places) -> Entries:
        parents, n_pairs = self._rows.parents, np.bincount(self._key_of, minlength=len(self._keys))
        if len(rows) < parents.n_rows:
            parents = parents.subset(self._rows.variables, rows)
        firsts, sizes = (
            (n_pairs.cumsum() - n_pairs)[self._groups[rows]],
            n_pairs[self._groups[rows]],
        )
        lower, upper = self._ends[:, self._value_of]
        chances = link.kernel.masses(parents.table, lower, upper, firsts, sizes)
        pairs = np.arange(len(chances)) + (firsts + sizes - sizes.cumsum()).repeat(sizes)
        return Entries(np.arange(len(rows)).repeat(sizes), pairs, chances)

    def _expected(self, of_sample: Entries) -> Floats:
        """Returns each pair's total chance among all the rows of its key."""
        amounts = of_sample.chances * self._scaled[of_sample.rows]
        return totals_by(of_sample.pairs, amounts, len(self._counts))
