"""Fits each kind of start."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._common.budget import Budget
from .._common.moments import MOST_CORRELATED, correlation, effective_rows
from .._common.rows import RowsInMemory
from .._common.types import Floats, Interval
from .._common.variable import Domain
from .._trees.start import Margin, Start, UniformMargin
from .asinh import fit_margins
from .linear_start import LinearStart
from .margin import SmoothMargin
from .whitening import Whitening

# Separate maps are searched for in groups, which saves overhead and stays in the cache.
GROUP_SIZE = 12
FEWEST_EVALUATIONS = 10  # whatever the budget, since fewer hardly leave the first guess
# A margin's tails turn straight at this share of the range beyond the data.
KNOTS_BEYOND = 0.25


def fit_start(
    kind: str,
    sample: RowsInMemory,
    domain: Domain,
    known: Mapping[int, Margin],
    rng: np.random.Generator,
    budget: Budget,
) -> Start | LinearStart:
    """The variables in `known` have their margins already."""
    margins = [known.get(j) or UniformMargin(*variable.box) for j, variable in enumerate(domain)]
    numeric = [j for j in range(len(domain)) if j not in known]
    if kind == "box" or not numeric:
        return Start(tuple(margins))

    if kind == "linear" and len(numeric) > MOST_CORRELATED:
        raise ValueError(f"start='linear' takes at most {MOST_CORRELATED:,} columns; use 'smooth'.")

    shares, jointly = sample.shares, kind == "linear"
    n_rows, size = effective_rows(shares), len(numeric) if jointly else GROUP_SIZE
    most_steps = budget.joint_steps if jointly else budget.separate_steps
    for first in range(0, len(numeric), size):
        group = numeric[first : first + size]
        points, weights = representatives(sample.points[group], shares, budget.start_rows, rng)
        supports = [domain[variable].support for variable in group]
        affordable = int(budget.start_multiplications / (len(group) * points.size))
        evaluations = min(most_steps, max(affordable, FEWEST_EVALUATIONS))
        fitted = fit_margins(
            points, weights, supports, n_rows=n_rows, jointly=jointly, evaluations=evaluations
        )
        for variable, margin, values in zip(group, fitted, points, strict=True):
            # Between two bounds a margin stays uniform, unless BIC prefers the smooth one.
            if jointly or gain_on_uniform(margin, values, weights) > 2 * np.log(n_rows) / n_rows:
                margins[variable] = replace(margin, knots=knots_of(domain[variable].span))
    return linear_start(tuple(margins), sample) if jointly else Start(tuple(margins))


def knots_of(span: Interval) -> Interval:
    beyond = KNOTS_BEYOND * (span[1] - span[0])
    return span[0] - beyond, span[1] + beyond


def gain_on_uniform(margin: SmoothMargin, values: Floats, weights: Floats) -> float:
    if np.isinf(margin.high - margin.low):
        return np.inf
    return float(margin.to_scores(values)[1] @ weights + np.log(margin.high - margin.low))


def linear_start(margins: tuple[Margin, ...], sample: RowsInMemory) -> LinearStart:
    shares = sample.shares
    scores = np.array(
        [
            margin.to_scores(values)[0]
            for margin, values in zip(margins, sample.points, strict=True)
            if isinstance(margin, SmoothMargin)
        ]
    )
    matrix, spreads = correlation(scores, shares)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    # With too few rows, an eigenvalue of 0 is no sign that columns are collinear.
    floor = 1e-12 if effective_rows(shares) > len(scores) + 1 else 0.1
    directions = np.ascontiguousarray(vectors.T)  # as in a loaded fit, which must round alike
    whitening = Whitening(directions, np.maximum(eigenvalues, floor) ** -0.5, np.ones(len(scores)))
    return LinearStart(margins, scores @ shares, spreads, whitening)


def representatives(
    points: Floats, weights: Floats, n_rows: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Picks a random sample of rows, and each column's extremes, and weighs them."""
    most = max(n_rows, 10 * len(points))
    if points.shape[1] <= most:
        return points, weights
    extremes = np.union1d(points.argmin(axis=1), points.argmax(axis=1))
    others = np.setdiff1d(rng.choice(points.shape[1], most, replace=False), extremes)
    others_share = max(1 - weights[extremes].sum(), 0)
    shares = np.append(weights[extremes], weights[others] * others_share / weights[others].sum())
    return points.take(np.append(extremes, others), axis=1), shares
