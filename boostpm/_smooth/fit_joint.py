"""Fits the starts that join the variables: the linear start, and mixtures."""

from dataclasses import dataclass, replace

import numpy as np

from .._common.budget import AMPLE_ROWS
from .._common.moments import MOST_CORRELATED, correlation
from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.validation import Folds
from .._common.variable import Domain
from .asinh import fit_asinh_maps, representatives
from .bells import Sample, straight, truncated, with_knots
from .em import Scores, refitted
from .fit_mixture import best_mixture
from .margin import SmoothMargin
from .mixture import Mixture
from .mixture_start import MixtureStart
from .student import fit_student
from .whitening import Whitening, cholesky_of

SEARCH_ROWS = 1000  # which show any cluster with 2% of them
ASINH_COST = 1  # in nats, as by Akaike; of its two parameters one is usually idle
# The components are then refitted to more rows, from which they have little way to go.
REFIT_STEPS = 10


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Holds a start that a search found, which fits to other rows can set out from."""

    start: MixtureStart  # of the joined variables alone
    is_straight: bool = False  # whether its margins only standardise
    pooling: float = 0


def joint_start(
    kind: str, sample: RowsInMemory, domain: Domain, job: Job, warm_start: WarmStart | None
) -> MixtureStart:
    job = replace(job.without_seed(), workers=job.workers.for_table(sample.points.size))
    if warm_start is None:
        scales = two_scales(sample, domain, job)
        warm_start = search_mixture(scales, job) if kind == "mixture" else None
        if not warm_start or warm_start.start.mixture.n_components == 1:
            warm_start = best_linear(scales)
        start = warm_start.start
    elif warm_start.is_straight:
        start = straight_start(sample, domain, job)
    elif job.settings.budget.joint_steps:
        start = linear_start(sample, domain, job)
    else:
        start = whitened(tuple(warm_start.start.joined.values()), sample)
    rows = sample.at_most(AMPLE_ROWS, job.rng)
    if warm_start.start.mixture.n_components == 1:
        return replace(start, mixture=fit_student(scores_of(start, rows))[0])
    responsibilities = warm_start.start.mixture.responsibilities(
        warm_start.start.whitened(rows.points)[0]
    )
    fit = refitted(scores_of(start, rows), responsibilities, warm_start.pooling, REFIT_STEPS)
    return unwhitened(start, fit.mixture)


def unwhitened(start: MixtureStart, mixture: Mixture) -> MixtureStart:
    """Restates a mixture of whitened scores for the scores themselves.

    Whitening mixes the variables, so a thin cluster of some would be credited to others.
    """
    start.whitening.inverse(back := np.eye(len(start.means)))
    mixture = Mixture(mixture.weights, mixture.means @ back.T, cholesky_of(back @ mixture.factors))
    identity = replace(start.whitening, stretches=np.ones(len(back)))
    return replace(start, whitening=identity, mixture=mixture, independent=np.eye(len(back)))


def linear_start(sample: RowsInMemory, domain: Domain, job: Job) -> MixtureStart:
    """Joins all the variables by one normal, on the asinh scales that suit it best."""
    if len(domain) > MOST_CORRELATED:
        raise ValueError(
            f"A linear or mixture start takes at most {MOST_CORRELATED:,} columns; use 'smooth'."
        )
    budget = job.settings.budget
    points, weights = representatives(sample.points, sample.shares, budget.start_rows, job.rng)
    supports = [variable.support for variable in domain]
    margins = fit_asinh_maps(points, weights, supports, sample.n_effective, job)
    return whitened(tuple(map(with_knots, margins, domain)), sample)


def straight_start(rows: RowsInMemory, domain: Domain, job: Job) -> MixtureStart:
    """Joins all the variables by one normal, on the scales that they came in."""

    def fit(j: int) -> SmoothMargin:
        sample = Sample(rows.points[j], rows.shares, len(rows.shares))
        bell = straight(sample, domain[j])
        return truncated([bell], sample)[0] if sample.is_cut_off(bell) else bell

    margins = job.workers.for_table(rows.points.size).map(fit, range(len(domain)))
    return whitened(tuple(margins), rows)


def whitened(margins: tuple[SmoothMargin, ...], rows: RowsInMemory) -> MixtureStart:
    shares = rows.shares
    scores = np.array([each.to_scores(x)[0] for each, x in zip(margins, rows.points, strict=True)])
    matrix, spreads = correlation(scores, shares)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    # With too few rows, an eigenvalue of 0 is no sign that columns are collinear.
    floor = 1e-12 if rows.n_effective > len(scores) + 1 else 0.1
    directions = np.ascontiguousarray(vectors.T)  # as in a loaded fit, which must round alike
    whitening = Whitening(directions, np.maximum(eigenvalues, floor) ** -0.5, np.ones(len(scores)))
    normal, independent = Mixture.standard(len(scores)), whitening.factor_of_independent()
    return MixtureStart(margins, scores @ shares, spreads, whitening, normal, independent)


def two_scales(sample: RowsInMemory, domain: Domain, job: Job) -> dict[WarmStart, Scores]:
    """Whitens the rows that a search sees, after asinh maps and as they are."""
    few = sample.subset(Folds.of(sample.points.shape[1]).order[:SEARCH_ROWS])
    bent, plain = linear_start(sample, domain, job), straight_start(sample, domain, job)
    scores = scores_of(bent, few)
    return {
        WarmStart(bent): replace(scores, log_slope=scores.log_slope - ASINH_COST * len(domain)),
        WarmStart(plain, is_straight=True): scores_of(plain, few),
    }


def best_linear(scales: dict[WarmStart, Scores]) -> WarmStart:
    return max(scales, key=lambda scale: fit_student(scales[scale])[1])


def search_mixture(scales: dict[WarmStart, Scores], job: Job) -> WarmStart:
    scale, fit = best_mixture(scales, job)
    return replace(scale, start=replace(scale.start, mixture=fit.mixture), pooling=fit.pooling)


def scores_of(start: MixtureStart, rows: RowsInMemory) -> Scores:
    white, log_densities, shares = start.whitened(rows.points)
    weights = rows.shares * rows.n_effective
    start.whitening.inverse(plain := white.copy())
    log_slope = float((log_densities + shares).sum(axis=0) @ weights)
    return Scores(white, plain, weights, log_slope, rows.design_effect)
