"""One free variable: a sum over its levels, or adaptive quadrature along it."""

from collections.abc import Sequence

import numpy as np
import scipy

from .._chain.margins import NumberMargin
from .._common.types import Floats
from .._gaps.along_sums import terms_of
from .._kernels.normal import normal_cdfs
from .work import Work

# Each round puts new nodes where the mass is, and can close in on a peak 20-fold or more.
# A node that is averaged over a cell costs far more, and is less noisy.
ROUNDS, NODES_PER_ROUND, CELL_NODES_PER_ROUND = 8, 128, 48
BULK_NODES, TAIL_NODES = 96, 32  # of the first round, which must not miss a mode
MOST_CELLS = 1000  # a finer grid is integrated as if it were continuous
# Mass that reaches the last of the first nodes on an open side may go on beyond it.
MOST_MASS_AT_END = 1e-3


class OneFree:
    def __init__(self, work: Work, given: Sequence[int], free: int) -> None:
        self._work, self._given, self._free = work, list(given), free
        self._variable = work.columns.domain[free]
        self._model = work.model.along(free)
        n_levels = len(self._variable.shares)
        self._nodes = np.arange(float(n_levels)) if n_levels else self._first_nodes()
        terms = terms_of(work.model.chain, work.columns.sums)
        self._terms = [term for term in terms if term.variable == free]
        self._copies = len(self._nodes) * self._model.points_per_row

    def log_marginal(self, conditions: Floats) -> Floats:
        result = np.empty(conditions.shape[1])

        def integrate(rows: slice) -> None:
            _, masses, log_unit = self._histograms(conditions[:, rows])
            result[rows] = np.log(masses.sum(axis=1)) + log_unit

        self._work.by_blocks(len(result), integrate, self._copies)
        return result

    def probabilities(self, conditions: Floats) -> Floats:
        """Returns a factor's probabilities, levels by conditions."""

        def normalise(rows: slice) -> Floats:
            levels = np.tile(self._nodes, (rows.stop - rows.start, 1))
            return scipy.special.softmax(self._log_density(conditions[:, rows], levels), axis=1)

        return np.vstack(self._work.by_blocks(conditions.shape[1], normalise, self._copies)).T

    def draw(self, conditions: Floats, counts: Sequence[int], rng: np.random.Generator) -> Floats:
        points = self._points(conditions.repeat(counts, axis=1), rng.random(sum(counts)))
        by_condition = np.split(points[self._free], np.cumsum(counts)[:-1])

        def invert(rows: slice) -> None:
            histograms = self._histograms(conditions[:, rows])
            for values, edges, masses, log_unit in zip(
                by_condition[rows], *histograms, strict=True
            ):
                values[:] = quantiles(edges, masses, values) if np.isfinite(log_unit) else np.nan

        self._work.by_blocks(len(counts), invert, self._copies)
        return points

    def _first_nodes(self) -> Floats:
        """Quantiles of the variable's marginal, and of its start for the far tails."""
        points = np.random.default_rng(0).random((len(self._given) + 1, 8 * BULK_NODES))
        self._model.inverse(points, self._work.checkpoint)
        tails = normal_cdfs(np.linspace(-7.5, 7.5, TAIL_NODES))
        margin = self._model.margins[self._free]
        nodes = [tails.copy(), np.sort(points[self._free])[4::8]]
        margin.inverse(nodes[0])
        if isinstance(margin, NumberMargin):  # with a node on each side of a jump, cells are exact
            edges = margin.edges(MOST_CELLS)
            margin.start.inverse(tails)  # for the little mass that lies between heaps
            nodes += [
                tails,
                edges - 4 * np.spacing(np.abs(edges)),
                edges + 4 * np.spacing(np.abs(edges)),
            ]
        return np.sort(np.hstack(nodes))

    def _histograms(self, conditions: Floats) -> tuple[Floats, Floats, Floats]:
        """Yields for each condition the edges and masses of cells, and the log of their unit."""
        nodes = np.tile(self._nodes, (conditions.shape[1], 1))
        for term in self._terms:
            jumps = term.jumps(self._points(conditions, nodes[:, 0]))
            nodes = np.sort(np.hstack([nodes, jumps.clip(self._nodes[0], self._nodes[-1])]))
        heights = self._log_density(conditions, nodes)
        if self._variable.shares:
            return np.hstack([nodes - 0.5, nodes[:, -1:] + 0.5]), *rescaled(heights)
        n_new = CELL_NODES_PER_ROUND if self._model.points_per_row > 1 else NODES_PER_ROUND
        for round_ in range(ROUNDS):
            # Aiming at the root of the mass serves the tails as well as the peak.
            aims = np.sqrt(rescaled(trapezoids(nodes, heights))[0])
            levels = (np.arange(n_new) + (round_ + 0.5) / ROUNDS) / n_new
            new = np.array([quantiles(*pair, levels) for pair in zip(nodes, aims, strict=True)])
            nodes = np.hstack([nodes, new])
            heights = np.hstack([heights, self._log_density(conditions, new)])
            order = nodes.argsort(axis=1, kind="stable")
            nodes = np.take_along_axis(nodes, order, 1)
            heights = np.take_along_axis(heights, order, 1)
        masses, log_unit = rescaled(trapezoids(nodes, heights))
        open_below, open_above = np.isinf(self._variable.support)
        at_end = open_below & (nodes[:, :-1] < self._nodes[1])
        at_end |= open_above & (nodes[:, 1:] > self._nodes[-2])
        log_unit[(masses * at_end).sum(axis=1) > MOST_MASS_AT_END * masses.sum(axis=1)] = np.nan
        return nodes, masses, log_unit

    def _log_density(self, conditions: Floats, nodes: Floats) -> Floats:
        points = self._points(conditions.repeat(nodes.shape[1], axis=1), nodes.ravel())
        return self._model.log_density(points, self._work.checkpoint).reshape(nodes.shape)

    def _points(self, conditions: Floats, values: Floats) -> Floats:
        return np.ascontiguousarray(np.insert(conditions, self._free, values, axis=0))


def trapezoids(nodes: Floats, log_heights: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.logaddexp(log_heights[:, :-1], log_heights[:, 1:]) + np.log(np.diff(nodes) / 2)


def rescaled(log_masses: Floats) -> tuple[Floats, Floats]:
    """Masses in units of each row's greatest, and its log; NaN for a row with no mass."""
    top = log_masses.max(axis=1)
    is_empty = ~np.isfinite(top)
    masses = np.exp(log_masses - np.where(is_empty, 0, top)[:, None])
    masses[is_empty], top[is_empty] = 1, np.nan
    return masses, top


def quantiles(edges: Floats, masses: Floats, levels: Floats) -> Floats:
    running = np.append(0, np.cumsum(masses))
    return np.interp(levels * running[-1], running, edges)
