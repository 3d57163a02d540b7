"""Fills any pattern of gaps: each variable is drawn in turn, given what the row then has."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from .._chain.chain import CHAIN_COST
from .._chain.conditional import ConditionalChain
from .._common.types import Floats, Mask
from .by_links import given_the_rest
from .work import Work

# From a key and a number of rows to their uniforms, rows by completions.
Uniforms: TypeAlias = Callable[[Sequence[int], int], Floats]

# The links that read gaps are the less accurate, so the others draw rows with several again.
GIBBS_SWEEPS = 4


def stratified(rng: np.random.Generator, n_rows: int, m: int) -> Floats:
    """Draws for each row one uniform in each of `m` equal parts, in a random order."""
    parts = rng.permuted(np.tile(np.arange(m), (n_rows, 1)), axis=1)
    return (parts + rng.random((n_rows, m))) / m


class Completion:
    """Fills points in which a value that is not finite is a gap."""

    def __init__(self, work: Work, points: Floats) -> None:
        self._work, self._points, self._is_gap = work, points, ~np.isfinite(points)
        # Whether a gap is followed by another in its row.
        self._has_more = self._is_gap & (self._is_gap[::-1].cumsum(axis=0)[::-1] > 1)
        self._by_all = given_the_rest(work, having(self._is_gap), has_gaps=False)
        self._by_some = given_the_rest(work, having(self._has_more), has_gaps=True)

    def draw(self, m: int, uniforms: Uniforms) -> Floats:
        """Returns variables by rows by `m` completions."""
        result = np.repeat(self._points[..., None], m, axis=2)

        def fill(rows: slice) -> None:
            def redraw(chain: ConditionalChain, j: int, is_drawn: Mask, step: int) -> None:
                if len(which := rows.start + np.flatnonzero(is_drawn)):
                    self._work.workers.checkpoint()
                    points = result.take(which, axis=1).reshape(len(result), -1)
                    points[j] = uniforms([step, j, rows.start], len(which)).ravel()
                    result[j, which] = chain.inverse(points)[j].reshape(-1, m)

            is_gap, has_more = self._is_gap[:, rows], self._has_more[:, rows]
            for j, chain in self._by_all.items():
                redraw(self._by_some.get(j, chain), j, has_more[j], 0)
                redraw(chain, j, is_gap[j] & ~has_more[j], 1)
            for sweep in range(GIBBS_SWEEPS):
                for j, chain in self._by_all.items():
                    redraw(chain, j, is_gap[j] & has_more.any(axis=0), 2 + sweep)

        # Only the gaps of a block are worked on, so it may have more rows than others do.
        self._work.by_blocks(self._points.shape[1], fill, -(-m // CHAIN_COST), CHAIN_COST)
        return result


def having(mask: Mask) -> list[int]:
    return np.flatnonzero(mask.any(axis=1)).tolist()
