"""Where the quadrature along one variable first looks. It can only close in on what it sees."""

from collections.abc import Iterator

import numpy as np

from ..._chain.chain import Chain
from ..._chain.look_up.step import LookUp
from ..._chain.margins.whole import LevelMargin, NumberMargin, WholeMargin
from ..._common.types import Floats
from ..._gaps.along_sums import terms_of
from ..._kernels.common.normal import normal_cdfs
from ..._smooth.mixture_start import n_components
from ..call import Call
from .question import Question

# The bulk of the margin gets so many nodes, and more where a mixture may have thin components.
BULK_NODES, MIXTURE_NODES = 96, 512
TAILS = normal_cdfs(np.outer([-1, 1], [2.8, 3.1, 3.5, 4, 4.5, 5, 5.6, 6.2, 6.8, 7.4, 7.9]).ravel())
# Every cell of a grid is a node, up to so many. Each value of a time or of a group may matter.
MOST_CELLS, MOST_DISTINCT_CELLS = 200, 4096


class FirstNodes:
    def __init__(self, call: Call, question: Question, margin: WholeMargin) -> None:
        (free,), chain = question.free, call.model.chain
        self._margin = margin
        self._terms = [
            term
            for term in terms_of(chain, call.columns.sums)
            if term.variable == free and {*term.sum.variables} <= {*question.variables}
        ]
        if isinstance(margin, LevelMargin):
            self.shared = (margin.edges[:-1] + margin.edges[1:]) / 2
            return
        variable = call.columns.domain[free]
        is_distinct = variable.calendar or variable.names_groups
        grid = margin.grid(MOST_DISTINCT_CELLS if is_distinct else MOST_CELLS)
        heaps = margin.listed.mean(axis=0)[margin.cells.is_heap]
        spikes = np.hstack([heaps, *(looked_up(chain, free) if chain else ())])
        n_nodes = MIXTURE_NODES if n_components(call.model.start) > 1 else BULK_NODES
        bulk = (np.arange(n_nodes) + 0.5) / n_nodes
        shared = np.hstack([bulk, TAILS, margin.position_of(grid).middle, *beside(margin, spikes)])
        self.shared = np.unique(margin.locate(shared).middle)

    def of_rows(self, points: Floats) -> Floats:
        """Returns rows by residuals, for points of all the fit's variables."""
        values = [term.jumps(points) for term in self._terms]
        for each in values:
            self._margin.forward(each)
        return np.hstack([np.tile(self.shared, (points.shape[1], 1)), *values])


def looked_up(chain: Chain, variable: int) -> Iterator[Floats]:
    """Yields the values of a variable that look-ups give, or read."""
    for link in chain.links:
        for step in (step for step in link.steps if isinstance(step, LookUp)):
            if variable in (link.variable, step.parent):
                values = step.values if variable == link.variable else step.keys
                yield values[np.isfinite(values)]


def beside(margin: NumberMargin, values: Floats) -> list[Floats]:
    """Returns residuals in the values' cells and just outside them, where the density may jump."""
    position = margin.position_of(np.unique(values))
    step = 1e-6 * (position.upper - position.lower)
    return [position.middle, (position.lower - step).clip(0), (position.upper + step).clip(max=1)]
