"""Multiplies a margin by exp(s), where s is a penalised spline.

As in Lindsey's method, the rows are counted at some knots, and s is a Poisson regression of the
counts. Its prior is a Gaussian process of spread a and length scale L, whose penalty is the
integral of (s^2 / L + L^5 s'''^2) / (5 a^2). Several fits are averaged by marginal likelihood.
"""

from functools import cache
from itertools import product

import numpy as np

from .._common.types import Floats
from .._kernels.common.distinct import distinct_counts
from .._kernels.smooth.log_splines import LogSplines
from . import tails
from .bells import Sample
from .margin import ParametricMargin, SplineMargin

MOST_PIECES = 80  # each has three knots; trees find what is finer
# The likelihood mostly follows one ratio of L and a, so the spreads take turns along the lengths.
PRIORS = np.array([np.geomspace(0.25, 0.008, 9), [0.7, 1.4, 3] * 3])
ODDS_OF_NONE = 0.06  # against each of those; larger odds blur the modes of a small sample
# Beyond an edge the density falls by e in each mean spacing of the last so many rows. An edge
# costs so many nats, since it is put where the data happen to end.
EDGE_ROWS, EDGE_COST = 8, 3


def with_spline(
    costs: dict[ParametricMargin, float], sample: Sample, design_effect: float = 1
) -> SplineMargin:
    """Corrects the first of some margins, given their costs in nats and a sorted sample."""
    margin, n_rows = next(iter(costs)), sample.n_rows
    margin.forward(residuals := sample.values.copy())
    n_pieces = int(min(max(n_rows / 2, 10), MOST_PIECES))
    knots = knots_for(margin, residuals, 3 * n_pieces)
    knots, edges = with_edges(knots, residuals, n_rows, design_effect)
    # Each row is shared between the knots beside it, and the outer knots stand for the tails too.
    places = np.interp(residuals, knots, np.arange(len(knots)))
    left, weights = places.astype(np.intp), n_rows * sample.weights
    counts = np.bincount(left, weights * (left + 1 - places), len(knots)).astype(float)
    counts[1:] += np.bincount(left, weights * (places - left), len(knots))[:-1]
    expected = n_rows * np.diff(np.concatenate([[0], (knots[1:] + knots[:-1]) / 2, [1]]))

    # The spline may multiply any of the margins, with any of the edges, or a flat top between two.
    margin.inverse(values := knots.copy())
    own, *others = (each.forward(values.copy()) for each in costs)
    scales = tails.quantile(knots), values
    on_scores, on_values = (LogSplines(from_0_to_1(x), counts, priors(n_pieces)) for x in scales)
    shapes = zip([on_scores, on_values], [own, *others], costs.values(), strict=False)
    choices = [*product(shapes, edges), *product([(on_values, 0, min(costs.values()))], edges[3:])]
    offsets = np.array([shape - own + edge for (_, shape, _), (edge, _) in choices])
    np.nan_to_num(offsets, copy=False)
    offsets = (offsets - offsets[:, counts.argmax(), None]).clip(-40, 40)
    offsets -= np.log(np.exp(offsets) @ expected / n_rows)[:, None]
    # The last of each choice's fits has no spline.
    found = np.zeros((len(choices), len(PRIORS[0]) + 1, len(knots)))
    log_odds, factors = np.full(found.shape[:2], np.log(ODDS_OF_NONE)), np.exp(offsets)
    for k, ((splines, _, cost), (_, n_edges)) in enumerate(choices):
        found[k, :-1], log_odds[k, :-1] = splines.fit(expected * factors[k])
        log_odds[k] += counts @ offsets[k] - cost - EDGE_COST * n_edges
    odds = np.exp(log_odds - log_odds.max()).ravel()
    heights = odds @ np.exp(found + offsets[:, None]).reshape(len(odds), -1) / odds.sum()
    # The prior shrinks a trend too, but draws should keep the mean rank of the rows.
    centred = knots - knots @ (fitted := heights * expected) / fitted.sum()
    heights *= np.exp(centred * (counts @ centred) / (fitted @ centred**2 + 1))
    heights += 0.5 / n_rows  # half a row of the margin itself bounds the cost of a row in a void
    heights = np.concatenate([heights[:1], heights, heights[-1:]])
    return SplineMargin(margin, np.concatenate([[0], knots, [1]]), heights)


def knots_for(margin: ParametricMargin, residuals: Floats, n_knots: int) -> Floats:
    """Returns residuals that are close in scores, in values and in ranks, to beyond the data."""
    scores = tails.quantile(residuals[np.linspace(0, len(residuals) - 1, 33).astype(np.intp)])
    beyond = max(scores[-1] - scores[0], 1) / 10
    fine = np.linspace(scores[0] - beyond, scores[-1] + beyond, 4 * n_knots)
    margin.inverse(values := tails.cdf(fine))
    places = sum(map(from_0_to_1, (fine, values, np.interp(fine, scores, np.arange(33)))))
    return tails.cdf(np.interp(np.linspace(0, 3, n_knots), places, fine))


def with_edges(
    knots: Floats, residuals: Floats, n_rows: float, design_effect: float
) -> tuple[Floats, list[tuple[Floats, int]]]:
    """Lists the log factors of no edge, one and both, with their number, on knots that show them.

    A smooth spline would ripple before an edge. One is tried where the margin expects over a row
    beyond the data.
    """
    k = min(round(EDGE_ROWS * design_effect), len(residuals) - 1)
    ends = [
        (end, sign * max(abs(end - inner) * design_effect / k, 1e-15))
        for end, inner, sign in [(*residuals[[0, k]], -1), (*residuals[[-1, -1 - k]], 1)]
        if n_rows * (end if sign < 0 else 1 - end) > 1
    ]
    near = np.ravel([end + step * np.array([0, 0.5, 1, 2, 4, 8]) for end, step in ends])
    knots = np.append(knots, near).clip(knots[0], knots[-1]).clip(1e-16, 1 - 1e-16)
    knots = distinct_counts(knots)[0]
    edges = [(0 * knots, 0)]
    for end, step in ends:
        edges += [(edge - ((knots - end) / step).clip(0), count + 1) for edge, count in edges]
    return knots, edges


def from_0_to_1(ascending: Floats) -> Floats:
    return (ascending - ascending[0]) / (ascending[-1] - ascending[0] or 1)


@cache
def priors(n_pieces: int) -> Floats:
    """Returns the precision of the B-splines' coefficients under each prior, in bands."""
    third = np.diff(identity := np.eye(n_pieces + 3), 3, axis=0)
    lengths, spreads = n_pieces * PRIORS[0, :, None, None], PRIORS[1, :, None, None]
    whole = (identity / lengths + lengths**5 * (third.T @ third)) / (5 * spreads**2)
    bands = [np.pad(whole.diagonal(-j, 1, 2), [(0, 0), (j, 0)]) for j in range(4)]
    return np.ascontiguousarray(np.stack(bands, axis=2))
