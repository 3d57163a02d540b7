"""Answers by a chain of the free variables: the fit's own where it can, and else a surrogate."""

from collections.abc import Callable

import numpy as np

from .._chain.chain import CHAIN_COST
from .._chain.conditional import ConditionalChain
from .._common.types import Floats
from .simulated import simulated_points, whole_margins
from .surrogate import surrogate_chain
from .work import Work


class ByLinks:
    """Answers by a chain that the given variables lead. A value that is not finite is a gap."""

    def __init__(self, work: Work, given: list[int], free: list[int]) -> None:
        self._work, self.given, self.free = work, given, free
        self._fitted = fitted_links(work, given, free)

    def log_density(self, points: Floats) -> Floats:
        return self.apply(points, ConditionalChain.log_density)

    def draw(self, points: Floats, rng: np.random.Generator) -> Floats:
        points = points.copy()
        points[self.free] = rng.random((points.shape[1], len(self.free))).T
        return self.apply(points, ConditionalChain.inverse)

    def apply(
        self, points: Floats, task: Callable[[ConditionalChain, Floats], Floats], copies: int = 1
    ) -> Floats:
        """`task` may overwrite its block of points. The last axis of its result is their rows."""
        has_gaps = ~np.isfinite(points[self.given]).all(axis=0)
        if self._fitted and self._work.model.reads_gaps:
            has_gaps = self._work.columns.are_unforeseen(points, self.given)
        parts = [
            self._by_blocks(self._chain(with_gaps), points[:, has_gaps == with_gaps], task, copies)
            for with_gaps in np.unique(has_gaps).tolist() or [False]
        ]
        places = np.argsort(np.argsort(has_gaps, kind="stable"))
        return np.concatenate(parts, axis=-1).take(places, axis=-1)

    def _chain(self, has_gaps: bool) -> ConditionalChain:
        if self._fitted and not has_gaps:
            return self._fitted
        return surrogate_chain(self._work, self.given, self.free, has_gaps)

    def _by_blocks(
        self,
        chain: ConditionalChain,
        points: Floats,
        task: Callable[[ConditionalChain, Floats], Floats],
        copies: int,
    ) -> Floats:
        def run(rows: slice) -> Floats:
            return task(chain, points[:, rows].copy())

        blocks = self._work.by_blocks(points.shape[1], run, copies, CHAIN_COST)
        return np.concatenate(blocks or [run(slice(0))], axis=-1)


def given_the_rest(work: Work, variables: list[int], has_gaps: bool) -> dict[int, ConditionalChain]:
    """Finds a chain for each of the variables, given all the others. Threads take one each."""
    if not variables:
        return {}
    every, alone = list(range(len(work.columns.varying))), work.alone()
    simulated_points(work)  # which all the threads need, like the margins
    whole_margins(work, every)

    def chain(j: int) -> ConditionalChain:
        others = [k for k in every if k != j]
        fitted = None if has_gaps else fitted_links(work, others, [j])
        return fitted or surrogate_chain(alone, others, [j], has_gaps)

    return dict(zip(variables, work.workers.counting("columns", chain, variables), strict=True))


def fitted_links(work: Work, given: list[int], free: list[int]) -> ConditionalChain | None:
    chain = work.model.chain
    if not (chain and chain.given_first(given, free)):
        return None
    return ConditionalChain.of(chain, len(given), len(free))
