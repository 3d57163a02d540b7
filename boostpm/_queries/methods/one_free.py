"""Answers for one free variable by Bayes' rule: a sum over its cells, or quadrature along it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ..._chain.chain import CHAIN_COST
from ..._chain.margins.whole import WholeMargin
from ..._common.measure import Integrand
from ..._common.types import Floats, Places
from ..._common.workers import row_blocks
from ..._kernels.common.normal import normal_cdfs
from ..call import Call
from .nodes import FirstNodes
from .quadrature import Histogram, histograms
from .question import Question, Reading

# Mass that lies beyond these residuals on an open side may go on beyond what floats resolve.
FARTHEST, MOST_MASS_BEYOND = normal_cdfs(np.array([-7.4, 7.4])), 1e-3
NODES_PER_COPY = 4  # a block may have so many more points than usual, since it takes them in turns


@dataclass(frozen=True, eq=False)
class HistogramCurves:
    margin: WholeMargin
    histograms: list[Histogram]
    which: Places  # the histogram of each row, ascending

    def cdf(self, residuals: Floats) -> Floats:
        return self._each(
            residuals, lambda at, histogram: np.interp(at, histogram.edges, histogram.cdf)
        )

    def quantiles(self, levels: Floats) -> Floats:
        return self._each(
            levels, lambda at, histogram: np.interp(at, histogram.cdf, histogram.edges)
        )

    def _each(self, points: Floats, read: Callable[[Floats, Histogram], Floats]) -> Floats:
        result = np.empty((len(points), len(self.which)))
        result[:] = points
        firsts = np.flatnonzero(np.diff(self.which, prepend=-1)).tolist()
        for first, end in pairwise([*firsts, len(self.which)]):
            result[:, first:end] = read(result[:, first:end], self.histograms[self.which[first]])
        return result


class OneFree:
    """Needs the joint density of the variables in question, which `Model.has_density_of` tells."""

    def __init__(self, call: Call, question: Question) -> None:
        self._call, self._question, (self._free,) = call, question, question.free
        self._margin = call.model.rough_margin(self._free)
        self._nodes = FirstNodes(call, question, self._margin)

    def log_density(self, points: Floats) -> Floats:
        def normalised(curves: HistogramCurves, some: Floats) -> Floats:
            some, rows = self._widened(some), np.arange(some.shape[1])
            log_integrals = np.array([histogram.log_integral for histogram in curves.histograms])
            return self._along(some)(rows, some[self._free])[0] - log_integrals[curves.which]

        return self._read(points, normalised, self._call.model.points_per_row)

    def read(self, points: Floats, reading: Reading, copies: int) -> Floats:
        return self._read(points, reading, copies)

    def _read(
        self, points: Floats, reading: Callable[[HistogramCurves, Floats], Floats], copies: int
    ) -> Floats:
        """Rows with the same given values share a histogram, which is soon let go."""
        if points.shape[1] == 0:
            return reading(HistogramCurves(self._margin, [], np.empty(0, np.intp)), points)
        conditions = points.copy()
        conditions[self._question.free_rows] = 0
        conditions, which = np.unique(conditions, axis=1, return_inverse=True)
        order = which.ravel().argsort(kind="stable")
        which = which.ravel()[order]

        def read_block(block: slice) -> list[Floats]:
            found, results = self._histograms(conditions[:, block]), []
            is_lost = np.isnan([histogram.log_integral for histogram in found])
            rows = np.arange(*which.searchsorted([block.start, block.stop]))
            for some in row_blocks(len(points), len(rows), copies):
                curves = HistogramCurves(self._margin, found, which[rows[some]] - block.start)
                result = reading(curves, points[:, order[rows[some]]])
                results.append(np.where(is_lost[curves.which], np.nan, result))
            return results

        n_nodes = len(self._nodes.shared) * self._call.model.points_per_row
        cost = max(n_nodes // NODES_PER_COPY, 1)
        blocks = self._call.by_blocks(conditions.shape[1], read_block, cost, CHAIN_COST)
        results = np.concatenate([result for block in blocks for result in block], axis=-1)
        return results.take(order.argsort(), axis=-1)

    def _histograms(self, conditions: Floats) -> list[Histogram]:
        points = self._widened(conditions)
        points[self._free] = self._margin.locate(np.array([0.5])).values
        log_ratios = partial(self._log_ratios, self._along(points))
        found = histograms(log_ratios, self._margin, self._nodes.of_rows(points))
        variable = self._call.columns.domain[self._free]
        is_open = np.isinf(variable.support)

        def checked(histogram: Histogram) -> Histogram:
            below, within = np.interp(FARTHEST, histogram.edges, histogram.cdf)
            is_sound = below * is_open[0] + (1 - within) * is_open[1] <= MOST_MASS_BEYOND
            return histogram if is_sound else histogram._replace(log_integral=np.nan)

        return list(map(checked, found))

    def _log_ratios(self, along: Integrand, rows: Places, values: Floats) -> tuple[Floats, Floats]:
        """Divides the density by the margin's, whose heaps and steps then cancel."""
        values = values.clip(*self._call.columns.domain[self._free].support)
        log_density, residuals = along(rows, values)
        with np.errstate(invalid="ignore"):
            return log_density - self._margin.forward(values), residuals

    def _along(self, points: Floats) -> Integrand:
        model, checkpoint = self._call.model, self._call.checkpoint
        return model.along(self._free, self._question.variables, points, checkpoint)

    def _widened(self, points: Floats) -> Floats:
        return self._question.widened(points, len(self._call.columns.varying))
