"""Integrates a function of one variable's residual over [0, 1], for many rows at once.

A node stands for its whole cell, in which the function is constant, so a sum over all the cells is
exact. Between the cells of two nodes the function is taken to be exponential.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._chain.margins.whole import WholeMargin
from ..._common.measure import Integrand
from ..._common.types import Floats, Places

# Each round adds nodes where the integral is least certain, until the errors between the nodes,
# taken as independent, are this share of it. One round can close in on a peak 20-fold.
MOST_ROUNDS, NODES_PER_ROUND, TOLERANCE = 12, 64, 0.0015
HIDDEN_CHANGE = 0.05  # that the function may have between two nodes of equal height
# A residual that goes from one tail to the other between two nodes has crossed a peak, which may
# be too thin for either of them to show. It is sought down to this width.
TAIL, THINNEST = 0.05, 1e-13


class Histogram(NamedTuple):
    edges: Floats
    cdf: Floats
    log_integral: float  # NaN if the function is 0 at all nodes


class Nodes(NamedTuple):
    """Holds rows by ascending nodes."""

    lower: Floats  # the ends of their cells
    upper: Floats
    log_heights: Floats
    sides: NDArray[np.int8]  # -1 or 1 for each residual that is in a tail, along a last axis


def histograms(integrand: Integrand, margin: WholeMargin, residuals: Floats) -> list[Histogram]:
    """Starts from the nodes at `residuals`, which has a row for each and reaches both ends."""
    rows, found = np.arange(len(residuals)), {}
    nodes = nodes_at(residuals, rows, integrand, margin)
    for round_ in range(MOST_ROUNDS + 1):
        edges, masses, log_units, (changes, sums) = pieces(*nodes[:3])
        # Running sums have the same order for any number of rows.
        running = masses.cumsum(axis=1)
        errors = np.sqrt((changes * changes).cumsum(axis=1)[:, -1]) / 2
        hides_peak = (nodes.sides[:, 1:] * nodes.sides[:, :-1] < 0).any(axis=2)
        hides_peak &= nodes.lower[:, 1:] - nodes.upper[:, :-1] > THINNEST
        is_open = (errors > TOLERANCE * running[:, -1]) | hides_peak.any(axis=1)
        is_open &= round_ < MOST_ROUNDS
        for k in np.flatnonzero(~is_open):
            total = running[k, -1]
            found[rows[k]] = Histogram(edges[k], running[k] / total, np.log(total) + log_units[k])
        if not is_open.any():
            break
        aims = np.zeros_like(masses)
        aims[:, 3:-1:2] = shares_of(np.sqrt(changes + HIDDEN_CHANGE * sums)) + shares_of(hides_peak)
        levels = (np.arange(NODES_PER_ROUND) + (round_ + 0.5) / MOST_ROUNDS) / NODES_PER_ROUND
        pairs = zip(aims[is_open].cumsum(axis=1), edges[is_open], strict=True)
        residuals = np.array([np.interp(levels * aim[-1], aim, ends) for aim, ends in pairs])
        rows = rows[is_open]
        new = nodes_at(residuals, rows, integrand, margin)
        nodes = merged(Nodes(*(part[is_open] for part in nodes)), new)
    return [found[row] for row in range(len(found))]


def shares_of(weights: NDArray[Any]) -> Floats:
    return weights / weights.cumsum(axis=1)[:, -1:].clip(1e-300)


def nodes_at(residuals: Floats, rows: Places, integrand: Integrand, margin: WholeMargin) -> Nodes:
    """Evaluates each row once in each cell."""
    values, lower, upper = np.reshape(margin.locate(np.sort(residuals).ravel()), (3, len(rows), -1))
    is_first = np.diff(lower, prepend=-1) != 0
    log_heights, left = integrand(rows[is_first.nonzero()[0]], values[is_first])
    sides = ((left > 1 - TAIL).astype(np.int8) - (left < TAIL)).T
    which = (is_first.cumsum() - 1).reshape(lower.shape)
    return Nodes(lower, upper, np.fmax(log_heights, -np.inf)[which], sides.take(which, axis=0))


def merged(old: Nodes, new: Nodes) -> Nodes:
    both: list[NDArray[Any]] = [np.concatenate([old[k], new[k]], axis=1) for k in range(len(old))]
    order = both[0].argsort(axis=1, kind="stable")
    order += order.shape[1] * np.arange(len(order))[:, None]
    return Nodes(*(part.reshape(order.size, *part.shape[2:]).take(order, axis=0) for part in both))


def pieces(
    lower: Floats, upper: Floats, log_heights: Floats
) -> tuple[Floats, Floats, Floats, tuple[Floats, Floats]]:
    """Cuts [0, 1] at the nodes' cells. Returns the edges, the mass before each, and its log unit.

    Last come the widths between the cells, times the change and times the sum of their heights.
    """
    edges = np.empty((len(lower), 2 * lower.shape[1] + 2))
    edges[:, 0], edges[:, 1:-1:2], edges[:, 2:-1:2], edges[:, -1] = 0, lower, upper, 1
    edges = np.maximum.accumulate(edges, axis=1)
    masses, log_units = np.diff(edges, prepend=0), log_heights.max(axis=1)
    is_empty = ~np.isfinite(log_units)
    logs = (log_heights - np.where(is_empty, 0, log_units)[:, None]).clip(-600)
    heights, between = np.exp(logs), masses[:, 3:-1:2]
    changes, sums = between * np.abs(np.diff(heights)), between * (heights[:, 1:] + heights[:, :-1])
    steps = np.abs(np.diff(logs))
    between[:] = np.where(steps > 1e-6, changes / steps.clip(1e-6), sums / 2)
    masses[:, 2:-1:2] *= heights
    masses[:, [1, -1]] *= heights[:, [0, -1]]
    return edges, masses, np.where(is_empty, np.nan, log_units), (changes, sums)
