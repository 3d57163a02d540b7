"""Answers in one pass, by a chain that the given variables lead."""

from collections.abc import Callable

import numpy as np

from ..._chain.chain import CHAIN_COST
from ..._chain.conditional import ConditionalChain
from ..._chain.margins.whole import Position, share_of
from ..._common.types import Floats
from ..call import Call
from .question import Question, Reading


class ByLinks:
    def __init__(self, call: Call, chain: ConditionalChain) -> None:
        self._call, self._chain = call, chain

    def log_density(self, points: Floats) -> Floats:
        return self.apply(points, ConditionalChain.log_density)

    def draw(self, points: Floats, rng: np.random.Generator) -> Floats:
        points, free = points.copy(), sorted(self._chain.links)
        points[free] = rng.random((points.shape[1], len(free))).T
        return self.apply(points, ConditionalChain.inverse)

    def read(self, points: Floats, reading: Reading, copies: int) -> Floats:
        return self.apply(
            points, lambda chain, some: reading(LinkCurves(chain, some), some), copies
        )

    def apply(
        self, points: Floats, task: Callable[[ConditionalChain, Floats], Floats], copies: int = 1
    ) -> Floats:
        """`task` may overwrite its block of points. The last axis of its result is their rows."""

        def run(rows: slice) -> Floats:
            return task(self._chain, points[:, rows].copy())

        blocks = self._call.by_blocks(points.shape[1], run, copies, CHAIN_COST)
        return np.concatenate(blocks or [run(slice(0))], axis=-1)


class LinkCurves:
    """Describes the one free variable of a chain."""

    def __init__(self, chain: ConditionalChain, points: Floats) -> None:
        (self._link,), self._parents = chain.links.values(), chain.read_given(points)
        self.margin = self._link.feature.margin

    def cdf(self, residuals: Floats) -> Floats:
        position = self.margin.locate(residuals.ravel())
        position = Position(*(part.reshape(residuals.shape) for part in position))
        lower, upper = self.cdf_at_ends(position)
        shares = share_of(residuals, position.lower, position.upper)
        return (lower + shares * (upper - lower)).clip(0, 1)

    def cdf_at_ends(self, position: Position) -> tuple[Floats, Floats]:
        return self._link.cdf_at_ends(position, self._parents)

    def quantiles(self, levels: Floats) -> Floats:
        result = np.empty((len(levels), self._parents.n_rows))
        result[:] = levels
        self._link.inverse(result, self._parents)
        return result


def fitted_links(call: Call, question: Question) -> ConditionalChain | None:
    """Returns the fit's own links, if the given variables lead them and the free ones follow."""
    chain = call.model.chain
    if not (chain and chain.is_led_by(question.variables) and chain.is_led_by(question.given)):
        return None
    return ConditionalChain.of(chain, question.variables, len(question.given))
