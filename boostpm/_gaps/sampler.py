"""Draws gaps from any density, by iterated sampling and importance resampling.

Among proposals x_i from a density q, one of which is the current filling, a step picks x_i in
proportion to p(x_i) / q(x_i). That leaves p invariant (Andrieu, Doucet and Holenstein, 2010).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._common.empirical import ordinal_ranks
from .._common.types import Floats, Mask, Places
from .along_sums import Term, TermProposals
from .normal import WorkingNormal
from .proposals import EVEN_SHARE, Proposals
from .streams import Streams, uniforms_of

MOST_PROPOSALS = 256  # for a factor with many levels


@dataclass(frozen=True, eq=False)
class Sampler:
    """Redraws gaps that are filled already. The copies of a row choose by stratified uniforms."""

    log_density: Callable[[Floats], Floats]  # of complete points, which it may overwrite
    normal: WorkingNormal
    count: int  # of proposals for each move
    terms: tuple[Term, ...] = ()  # of the sums that are not exact
    together: int = 4  # the most gaps that move at once; with more, most proposals would miss

    @property
    def of_terms(self) -> list[int]:
        return [term.variable for term in self.terms]

    def fill(self, points: Floats, is_gap: Mask, streams: Streams) -> None:
        """Moves each gap once: the terms of sums alone, and the others in random groups."""
        is_gap = is_gap.copy()
        for k, term in enumerate(self.terms):
            if len(rows := np.flatnonzero(is_gap[term.variable])):
                of_term, some = streams.at(1 + len(points) + k), points.take(rows, axis=1)
                found = term.proposals(some, of_term.keys[rows])
                chosen = self._chosen(some, found, of_term.at(0).stratified()[rows, None])
                points[term.variable, rows] = chosen[:, 0]
        is_gap[self.of_terms] = False
        keys = uniforms_of(streams.at(0).of_rows, len(points)).repeat(streams.m, axis=0)
        shuffled = ordinal_ranks(np.where(is_gap, keys.T, 1), axis=0)
        n_groups = -(-is_gap.sum(axis=0) // self.together)
        groups = np.where(is_gap, shuffled % n_groups.clip(1), -1)
        for group in range(n_groups.max(initial=0)):
            self._move(points, groups == group, streams.at(1 + group))

    def share(self, points: Floats, is_gap: Mask, streams: Streams) -> None:
        """Moves all the gaps of a row at once. Its copies choose among the same proposals."""
        m, rows = streams.m, np.flatnonzero(is_gap[:, :: streams.m].any(axis=0))
        if len(rows):
            firsts = points.take(m * rows, axis=1)
            found = Proposals(
                self.normal, firsts, is_gap[:, m * rows], streams.of_rows[rows], self.count
            )
            chosen = self._chosen(firsts, found, streams.stratified().reshape(-1, m)[rows])
            points[found.variables[:, None], m * rows[found.rows, None] + np.arange(m)] = chosen

    def _move(self, points: Floats, is_moved: Mask, streams: Streams) -> None:
        counts, keys, uniforms = self._counts(is_moved), streams.keys, streams.stratified()
        for size in np.unique(counts[counts > 0]).tolist():
            rows = np.flatnonzero(counts == size)
            some = points.take(rows, axis=1)
            found = Proposals(self.normal, some, is_moved[:, rows], keys[rows], size)
            chosen = self._chosen(some, found, uniforms[rows, None])
            points[found.variables, rows[found.rows]] = chosen[:, 0]

    def _counts(self, is_moved: Mask) -> Places:
        """Gives each row that moves its proposals, or enough to try each level of a factor."""
        counts = np.where(is_moved.any(axis=0), self.count, 0)
        for j, factor in self.normal.scales.factors.items():
            enough = min(2 ** np.ceil(np.log2(len(factor.shares) / EVEN_SHARE)), MOST_PROPOSALS)
            counts = np.maximum(counts, int(enough) * is_moved[j])
        return counts

    def _chosen(self, points: Floats, found: Proposals | TermProposals, uniforms: Floats) -> Floats:
        """Picks a proposal for each of a row's uniforms, by the importance weights."""
        firsts = np.flatnonzero(np.diff(found.rows, prepend=-1))
        # A row's last cell stands for its widest axis, along which the choice is then stratified.
        lasts = np.append(firsts[1:], len(found.rows)) - 1
        order = found.ranks[lasts].argsort(axis=1)[found.rows]
        values = np.take_along_axis(found.values, order, 1)
        of_proposals = np.add.reduceat(np.take_along_axis(found.log_densities, order, 1), firsts)
        # Neighbours in one cell or level are scored once.
        is_new = np.logical_or.reduceat(np.diff(values, prepend=np.nan) != 0, firsts)
        which = is_new.cumsum().reshape(is_new.shape) - 1
        distinct = points.repeat(is_new.sum(axis=1), axis=1)
        distinct[found.variables[:, None], which[found.rows]] = values
        with np.errstate(invalid="ignore"):
            log_weights = self.log_density(distinct)[which] - of_proposals
        # Where the density rules all of them out, they are equally likely.
        log_weights[~np.isfinite(log_weights)] = -1e300
        running = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
        targets = uniforms * running[:, -1:]
        chosen = np.transpose([(running < each[:, None]).sum(axis=1) for each in targets.T])
        return np.take_along_axis(values, chosen[found.rows], 1)
