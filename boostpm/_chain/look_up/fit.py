"""Fits the step that recalls which values went with each value of one parent."""

import numpy as np

from ..._common.budget import BATCH_CELLS, CHOOSING_ROWS
from ..._common.moments import totals_by
from ..._common.types import Floats, Mask, Places
from ..._common.variable import FEW_VALUES
from ..._kernels.chain.left_out import LeftOutGains
from ..fitting.rows import FittedStep, LinkRows
from ..links import Link
from .step import LookUp

# With its key, a value has the chance (count - discount) / (rows + strength) and its share of the
# rest, as in a Pitman-Yor process.
DISCOUNTS, STRENGTHS = np.array([0, 0.5, 0.9]), np.geomspace(1e-2, 1e5, 16)
# What the held-out rows must gain: in all, and each.
CHANCE_GAIN, LEAST_GAIN = 4.0, 0.005
MOST_KEYS = 0.9  # for each row; a parent with more has next to nothing to recall
MOST_RECALLED = 64  # values of one key, since each takes time in every row that has the key
RAKING_STEPS = 5
NARROWEST_CELL, LEAST_CHANCE = 1e-9, 1e-12  # below these, differences of a CDF are rounding


def fit_look_up(rows: LinkRows, earlier: list[FittedStep]) -> FittedStep | None:
    """A quick score, which ignores the other parents of a recalled row, picks the key."""
    has_cell = rows.position.upper - rows.position.lower > NARROWEST_CELL
    first = rows.n_training * rows.settings.early_stop
    validation = np.arange(first, len(has_cell))[:CHOOSING_ROWS]
    if not rows.settings.control.level_effects or not has_cell.any() or len(validation) == 0:
        return None
    keys = {j: rows.keys_of(j) for j in rows.variables}
    candidates = [j for j, (distinct, _) in keys.items() if may_be_key(len(distinct), rows)]
    if not candidates:
        return None
    link = rows.link_with([x.of_training_rows for x in earlier])
    n_rows = rows.weights[validation].sum()
    parents = rows.parents.between(first, first + len(validation))
    lower, upper = link.cdf_at_ends(rows.position.of_rows(validation), parents)
    chances = np.maximum(upper - lower, LEAST_CHANCE)[0]
    # A row that is left out must not be recalled by the rest of its cluster.
    counted = rows.weights * (rows.clusters is None or np.arange(len(has_cell)) < (first or np.inf))
    scored = rows.weights[validation]
    quick = LeftOutGains(
        rows.which, counted, has_cell, first, chances, scored, DISCOUNTS, STRENGTHS
    )
    gains, least = np.empty(len(candidates)), max(CHANCE_GAIN, LEAST_GAIN * n_rows)
    for k, j in enumerate(candidates):
        rows.workers.checkpoint()
        gains[k] = quick.of(keys[j][1]).max()
    if not gains.max() > least:
        return None
    # Values that merely repeat gain under any key, even a tossed coin.
    lead = gains.max() - quick.of(np.zeros(len(has_cell), np.intp)).max(initial=0)
    if not lead > least:
        return None
    parent = candidates[gains.argmax()]
    pairs = Pairs(rows, *keys[parent], has_cell, counted)
    if not (gains := pairs.left_out_gains(link, validation)).max() > least:
        return None
    discount, strength = np.unravel_index(gains.argmax(), gains.shape)
    final = rows.link_with([x.step for x in earlier])
    pairs = pairs if rows.clusters is None else Pairs(rows, *keys[parent], has_cell, rows.weights)
    step = pairs.look_up(final, parent, DISCOUNTS[discount], STRENGTHS[strength])
    by_parent = np.equal(rows.variables, parent) * lead / n_rows
    return FittedStep(step, step, by_parent)


def may_be_key(n_keys: int, rows: LinkRows) -> bool:
    """Trees do as well where both variables have few values."""
    return max(n_keys, len(rows.values)) > FEW_VALUES and n_keys <= MOST_KEYS * len(rows.weights)


class Pairs:
    """Counts the pairs of a key and a value. A last pair, without rows, fills up its tables.

    A pair's boost is (count - discount) / (rest * chance). The rest is the strength and the key's
    rows that the discounted counts leave; the chance is the value's mean among the key's rows under
    the earlier steps. Where those ignore all else, that gives the Pitman-Yor process.
    """

    def __init__(
        self, rows: LinkRows, keys: Floats, groups: Places, has_cell: Mask, weights: Floats
    ) -> None:
        self._rows, self._keys, self._groups, self._weights = rows, keys, groups, weights
        pairs, self._which = np.unique(groups * len(rows.values) + rows.which, return_inverse=True)
        self._key_of, self._value_of = np.divmod(pairs, len(rows.values))
        counts = totals_by(self._which, weights * has_cell)
        order, ranks = np.lexsort((-counts, self._key_of)), np.empty(len(pairs), np.intp)
        ranks[order] = np.arange(len(pairs)) - self._key_of.searchsorted(self._key_of[order])
        is_kept = (counts > 0) & (ranks < min(MOST_RECALLED, max(BATCH_CELLS // len(groups), 1)))
        by_key = np.full((ranks[is_kept].max(initial=0) + 1, len(keys)), len(pairs))
        by_key[ranks[is_kept], self._key_of[is_kept]] = np.flatnonzero(is_kept)
        self._by_row = by_key.take(groups, axis=1)  # the pairs of each row's key, commonest first
        self._counts = np.append(counts * is_kept, 0)
        self._sizes = totals_by(groups, weights, len(keys))

    def left_out_gains(self, link: Link, validation: Places) -> Floats:
        """Returns discounts by strengths, for some rows that are left out in turn."""
        chances, expected = self._chances(link)
        pairs, chances = self._by_row[:, validation], chances[:, validation]
        weights, is_own = self._weights[validation], pairs == self._which[validation]
        others = (self._sizes[self._groups[validation]] - weights).clip(1e-300)
        means = np.maximum((expected[pairs] - chances * weights) / others, LEAST_CHANCE)
        gains = np.empty((len(DISCOUNTS), len(STRENGTHS)))
        for k, discount in enumerate(DISCOUNTS):
            counts = (self._counts[pairs] - is_own * weights - discount).clip(0)
            rest = STRENGTHS[:, None] + (others - counts.sum(axis=0)).clip(0)
            ratios = counts / means
            own, total = (ratios * is_own).sum(axis=0), (ratios * chances).sum(axis=0)
            gains[k] = np.log((rest + own) / (rest + total)) @ self._rows.weights[validation]
        return gains

    def look_up(self, link: Link, parent: int, discount: float, strength: float) -> LookUp:
        counts = (self._counts[:-1] - discount).clip(0)
        rest = strength + (self._sizes - totals_by(self._key_of, counts, len(self._keys))).clip(0)
        chances, expected = self._chances(link)
        means = np.maximum(expected[:-1] / (self._sizes[self._key_of] + 1e-300), LEAST_CHANCE)
        boosts = self._raked(counts / (rest[self._key_of] * means), chances)
        used, sizes = np.unique(self._key_of[kept := boosts > 0], return_counts=True)
        values = self._rows.values[self._value_of[kept]]
        return LookUp(self._rows.feature, parent, self._keys[used], sizes, values, boosts[kept])

    def _raked(self, boosts: Floats, chances: Floats) -> Floats:
        """Cuts the boosts of a value that would exceed its share of the rows, as a heap would."""
        rows, n_rows = self._rows, self._rows.weights.sum()
        cells, factors = np.empty(len(rows.values)), np.ones(len(rows.values))
        cells[rows.which] = rows.position.upper - rows.position.lower
        values = np.append(self._value_of, 0)[self._by_row]
        extra = np.append(boosts, 0)[self._by_row] * chances
        for _ in range(RAKING_STEPS):
            rest = rows.weights / (1 + (factors[values] * extra).sum(axis=0))
            recalled = totals_by(values.ravel(), (extra * rest).ravel(), len(cells))
            room = rows.shares * n_rows + 1 - cells * rest.sum()  # a rare value needs a spare row
            factors = (room / (recalled + 1e-300)).clip(1e-6, 1)
        return boosts * factors[self._value_of]

    def _chances(self, link: Link) -> tuple[Floats, Floats]:
        """Returns each row's chances of its key's values, and their total for each pair."""
        rows, ends = self._rows, np.zeros((2, len(self._counts)))
        ends[:, self._which] = rows.position.lower, rows.position.upper
        points = ends.take(self._by_row, axis=1).reshape(-1, len(rows.weights))
        lower, upper = np.split(link.cdf(points, rows.parents), 2)
        chances = (upper - lower).clip(0)
        totals = totals_by(self._by_row.ravel(), (chances * self._weights).ravel(), ends.shape[1])
        return chances, totals
