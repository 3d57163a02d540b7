"""Chooses the start of each separate column. Every parameter of one must earn its place."""

from dataclasses import replace

import numpy as np

from .._common.moments import effective_rows
from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.types import Floats
from .._common.variable import Domain, Variable
from .._trees.start import UniformMargin
from . import tails
from .asinh import fit_asinh_maps, representatives
from .bells import (
    Sample,
    half_bells,
    in_bins,
    logarithmic,
    straight,
    truncated,
    widened,
    with_knots,
)
from .em import Scores
from .fit_mixture import best_mixture
from .margin import PlainMargin, SmoothMargin

# The parameters of a normal, of a bell with a fitted asinh, and of one that is centred on a bound.
N_PARAMETERS = 2, 4, 3, 3
MOST_COMPONENTS = 10  # trees find further modes
# A valley has so much of a bell's mass. The rows on its far side are outliers if they are fewer
# than a share, or than a number.
VALLEY_MASS, OUTLYING_SHARE, OUTLYING_ROWS = 0.05, 0.02, 3
# Spacings of so many rows show a spike, if their entropy is so many standard errors too low.
SPACING_ROWS, SPIKE_ERRORS = 8, 3


def separate_margins(
    rows: RowsInMemory, domain: Domain, job: Job, *, seeks_mixture: bool = False
) -> list[PlainMargin]:
    """A mixture is tried if one is sought, or where the best bell would fill a valley."""
    budget, n_rows = job.settings.budget, effective_rows(rows.shares)
    minds_valleys = job.settings.two_stage and n_rows <= budget.mixed_margin_rows
    streams = job.rng.spawn(len(domain))

    def fit(j: int) -> PlainMargin:
        variable, alone = domain[j], Job(job.settings, streams[j], job.workers.alone())
        points, weights = representatives(
            rows.points[j, None], rows.shares, budget.start_rows, alone.rng
        )
        [bent] = fit_asinh_maps(points, weights, [variable.support], n_rows, alone)
        sample = Sample(points[0], weights, effective_rows(weights))
        curved = with_knots(bent, variable), logarithmic(sample, variable)
        # They meet without the bounds, as in the search, so the log wins only beyond its range.
        likelier = max(curved, key=lambda x: sample.score(replace(x, low=-np.inf, high=np.inf)))
        bells = [straight(sample, variable), likelier]
        best, score = best_bell(bells, sample, variable)
        is_tried = seeks_mixture or (minds_valleys and fills_a_valley(best, sample))
        return (mixture_that_beats(score, bells, sample, alone) if is_tried else None) or best

    # A bell is fitted to few rows in many short steps, so threads would only queue for the GIL.
    return list(map(fit, range(len(domain))))


def best_bell(
    bells: list[SmoothMargin], sample: Sample, variable: Variable
) -> tuple[PlainMargin, float]:
    """Chooses by Akaike's criterion, corrected to k + k (k + 1) / (n - k - 1)."""
    n_rows = sample.n_rows
    if sample.is_cut_off(bells[0]):
        bells = truncated([*bells, *half_bells(sample, variable)], sample)
    costs: dict[PlainMargin, float] = {
        bell: k + k * (k + 1) / max(n_rows - k - 1, 1)
        for bell, k in zip(bells, N_PARAMETERS, strict=False)
    }
    if np.isfinite(variable.support).all():  # a bell must then clearly beat the paper's start
        costs[UniformMargin(*variable.support)] = -np.log(n_rows)
    scores = {k: n_rows * sample.score(k) - costs[k] for k in costs}
    best = max(scores, key=scores.__getitem__)
    return widened(best, n_rows) if isinstance(best, SmoothMargin) else best, scores[best]


def fills_a_valley(margin: PlainMargin, sample: Sample) -> bool:
    """Tells whether the margin puts more mass between two neighbouring rows than chance would."""
    margin.forward(residuals := sample.values.copy())
    n_rows = len(residuals)
    skipped = max(int(OUTLYING_SHARE * n_rows), OUTLYING_ROWS) - 1
    widest = np.diff(np.sort(residuals)[skipped:-skipped]).max(initial=0)
    # The widest of n uniform spacings exceeds this once in 20 samples.
    return bool(widest > max(VALLEY_MASS, np.log(20 * n_rows) / n_rows))


def mixture_that_beats(
    score: float, bells: list[SmoothMargin], sample: Sample, job: Job
) -> SmoothMargin | None:
    """Fits a mixture to the scores of each bell, and returns the best if it is worth having."""
    scales = {bell: standardised(bell, sample) for bell in bells}
    bell, fit = best_mixture({k: scale[0] for k, scale in scales.items()}, MOST_COMPONENTS, job)
    (_, mean, spread), found = scales[bell], fit.mixture
    mixture = replace(found, means=mean + spread * found.means, factors=spread * found.factors)
    mixed = replace(bell, mixture=mixture)
    # Spikes and edges are left to the trees, which find them better from a plain bell.
    is_better = found.n_components > 1 and fit.score > score and not misses_spikes(mixed, sample)
    return mixed if is_better else None


def standardised(bell: SmoothMargin, sample: Sample) -> tuple[Scores, float, float]:
    """Returns the bell's scores in bins, and the mean and spread that were taken out of them."""
    values, weights, n_rows = sample
    scores, log_density = bell.to_scores(values)
    mean = float(scores @ weights)
    spread = float(np.sqrt((scores - mean) ** 2 @ weights)) + 1e-300
    log_slope = n_rows * (log_density - tails.log_pdf(scores) - np.log(spread)) @ weights
    white, totals, row_weights = in_bins((scores - mean) / spread, n_rows * weights)
    return Scores(white[None], white[None], totals, row_weights, log_slope), mean, spread


def misses_spikes(margin: SmoothMargin, sample: Sample) -> bool:
    """Tells whether the residuals are uneven up close, by the entropy of their spacings."""
    margin.forward(residuals := sample.values.copy())
    order = residuals.argsort()
    firsts = np.arange(0, max(len(order) - SPACING_ROWS, 1), SPACING_ROWS)
    weights: Floats = sample.weights[order] + 1e-100
    shares, squares = (np.add.reduceat(weights**power, firsts) for power in (1, 2))
    widths = np.diff(residuals[order[firsts[1:]]], prepend=0, append=1)
    divergence = shares @ (np.log(shares / widths.clip(1e-300)) - squares / shares**2 / 2)
    return bool(divergence > SPIKE_ERRORS / np.sqrt(2 * SPACING_ROWS * sample.n_rows))
