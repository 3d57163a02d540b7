"""Fits the start of each separate column: the best of some bells, and a spline on that."""

from dataclasses import replace

import numpy as np

from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.variable import Domain, Variable
from .._trees.marginal_stage import trees_gain
from .._trees.start import UniformMargin
from .asinh import fit_asinh_maps
from .bells import Sample, half_bells, logarithmic, straight, truncated, widened, with_knots
from .fit_spline import with_spline
from .margin import ParametricMargin, PlainMargin, SmoothMargin

# The parameters of a normal, of a bell with a fitted asinh, and of one that is centred on a bound.
N_PARAMETERS = 2, 4, 3, 3


def separate_margins(rows: RowsInMemory, domain: Domain, job: Job) -> list[PlainMargin]:
    alone = replace(job, workers=job.workers.alone())

    def fit(j: int) -> PlainMargin:
        job.workers.checkpoint()
        variable, column = domain[j], rows.on([j]).sorted()
        whole = Sample(column.points[0], column.shares, n_rows := column.n_effective)
        sample = whole.thinned(job.settings.budget.start_rows)
        [bent] = fit_asinh_maps(
            sample.values[None], sample.weights, [variable.support], n_rows, alone
        )
        curved = with_knots(bent, variable), logarithmic(sample, variable)
        # They meet without the bounds, as in the search, so the log wins only beyond its range.
        likelier = max(curved, key=lambda x: sample.score(replace(x, low=-np.inf, high=np.inf)))
        costs = costs_of([straight(sample, variable), likelier], sample, variable)
        best = max(costs, key=lambda margin: sample.n_rows * sample.score(margin) - costs[margin])
        margin = widened(best, sample.n_rows) if isinstance(best, SmoothMargin) else best
        if not job.settings.two_stage:
            return margin
        # An asinh would squeeze a small far cluster into its tail, so a normal gets a spline too.
        normal = next(iter(costs))
        shapes = {margin: costs[best]} | ({} if normal is best else {normal: costs[normal]})
        smooth = with_spline(shapes, whole, column.design_effect)
        log_densities = smooth.forward(residuals := whole.values.copy())
        gain = log_densities @ whole.weights - whole.score(margin)
        column = replace(column, points=np.sort(residuals)[None])
        # A spline ripples beside spikes and steps, which trees find better from the bell.
        is_kept = n_rows * gain > 1 and not trees_gain(column, alone)
        return smooth if is_kept else margin

    # A bell is fitted to few rows in many short steps, so threads would only queue for the GIL.
    return job.workers.progress.map("start", fit, range(len(domain)))


def costs_of(
    bells: list[SmoothMargin], sample: Sample, variable: Variable
) -> dict[ParametricMargin, float]:
    """Lists the candidates with Akaike's penalties, corrected to k + k (k + 1) / (n - k - 1)."""
    if sample.is_cut_off(bells[0]):
        bells = truncated([*bells, *half_bells(sample, variable)], sample)
    costs: dict[ParametricMargin, float] = {
        bell: k + k * (k + 1) / max(sample.n_rows - k - 1, 1)
        for bell, k in zip(bells, N_PARAMETERS, strict=False)
    }
    if np.isfinite(variable.support).all():  # a bell must then clearly beat the paper's start
        costs[UniformMargin(*variable.support)] = -np.log(sample.n_rows)
    return costs
