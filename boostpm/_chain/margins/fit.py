"""Fits the whole margin of each variable that the chain alone will move."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..._common.clusters import are_counted
from ..._common.empirical import places_among_ties
from ..._common.moments import totals_by
from ..._common.rows import RowsInMemory
from ..._common.settings import Job
from ..._common.types import Floats, Mask, Places
from ..._common.variable import Cells, Domain, Variable
from ..._kernels.common.distinct import turns_among_ties
from ..._kernels.common.tree import PartitionTree
from ..._smooth.fit_margin import separate_margins
from ..._smooth.margin import PlainMargin, SplineMargin
from ..._trees.ensemble import Ensemble
from ..._trees.marginal_stage import fit_marginal
from ..._trees.start import Margin, Start, UniformMargin
from ..._trees.stopping import NO_TREES, Outcome
from .fit_warp import fit_warp
from .warp import Warp, WarpedMargin
from .whole import LevelMargin, NumberMargin, WholeMargin

# The mass of new values, in rows, in a column whose every value is a heap.
UNSEEN_ROWS, LEAST_FREE = 0.01, 1e-6
REPEAT_SHARES = 1 - np.geomspace(1, 0.005, 40)  # the grid on which that share is searched for

WholeMargins: TypeAlias = dict[int, tuple[WholeMargin, Outcome]]


def fit_chain_margins(
    ensemble: Ensemble, variables: list[int], start: str, domain: Domain, job: Job
) -> WholeMargins:
    if not variables:
        return {}
    streams = dict(zip(variables, job.rng.spawn(len(variables)), strict=True))
    # Columns without cells or gaps have all rows in common, and share one sample for their starts.
    plain = [
        j
        for j in variables
        if domain[j].is_continuous and not np.isnan(ensemble.residuals[j]).any()
    ]
    sample = ensemble.sample_for_moments(job.rng).on(plain)
    found = fit_firsts(sample, [domain[j] for j in plain], start, job)
    firsts, one_thread = dict(zip(plain, found, strict=True)), job.workers.alone()

    def fit_column(j: int) -> tuple[WholeMargin, Outcome]:
        if domain[j].shares:
            return LevelMargin(domain[j].shares, domain[j].is_ordinal), NO_TREES
        rows, alone = ensemble.rows.on([j]).observed(1), Job(job.settings, streams[j], one_thread)
        if j in firsts:
            trees, outcome = fit_trees(rows, firsts[j], alone)
            return NumberMargin(Cells(), firsts[j], trees, np.empty(0)), outcome
        if rows.points.size < 2:  # a sample or a fold may miss the few values of a column
            rows = RowsInMemory(np.linspace(*domain[j].span, 4)[None, 1:-1], None)
        return fit_number_margin(rows, domain[j], start, alone)

    workers = job.workers.for_table(ensemble.residuals.size)
    fitted = workers.counting("marginals", fit_column, variables)
    return dict(zip(variables, fitted, strict=True))


def fit_number_margin(
    rows: RowsInMemory, variable: Variable, start: str, job: Job
) -> tuple[NumberMargin, Outcome]:
    cells, values = variable.cells or Cells(), rows.points[0]
    n_listed = len(cells.left)
    which = np.searchsorted(cells.right, values)  # the listed cell of each row; n_listed for none
    which[values < np.append(cells.left, np.inf)[which]] = n_listed
    is_free = ~np.append(cells.is_heap, False)[which]
    # As in Kneser and Ney's smoothing, a heap counts once in saying where new values may lie.
    free = rows.subset(np.flatnonzero(is_free | (turns_among_ties(which) == 0)))
    left, right = np.clip(cells.around(free.points[0]), *variable.support)
    free.points[0] = left + (right - left) * places_among_ties(left)
    # Where every value is a heap, the smooth part is hardly ever met and needs no trees.
    job = job if is_free.any() else replace(job, settings=replace(job.settings, two_stage=False))
    # The paper's box must not cut a cell short.
    left, right = cells.around(np.array(variable.box))
    box = max(float(left[0]), variable.support[0]), min(float(right[1]), variable.support[1])
    weights, calendar = rows.shares * rows.n_effective, variable.calendar
    warp = fit_warp(values, weights, cells.step, calendar) if calendar else None
    first = fit_first(free, replace(variable, box=box), warp, start, job)
    trees, outcome = fit_trees(free, first, job)
    margin = NumberMargin(cells, first, trees, np.zeros(n_listed))

    covered = np.maximum(margin.cdf(margin.listed[1]) - margin.cdf(margin.listed[0]), 1e-300)
    sizes = np.bincount(which[are_counted(which, rows.clusters)], minlength=n_listed + 1)
    shares = totals_by(which, rows.shares, n_listed + 1)
    masses = heap_masses(
        cells.is_heap, sizes[:-1], shares[:-1], covered, len(values) / rows.design_effect
    )
    # Groups are all listed, and other values only because they came a second time.
    counts, discount = shares * rows.n_effective, int(not variable.names_groups)
    masses = with_repeats(masses, covered, counts, sizes, discount)
    return replace(margin, masses=masses), outcome


def fit_first(
    rows: RowsInMemory, variable: Variable, warp: Warp | None, start: str, job: Job
) -> PlainMargin | WarpedMargin:
    if warp is None:
        return fit_firsts(rows, [variable], start, job)[0]
    warped = replace(rows, points=warp.forward(rows.points))
    [inner] = fit_firsts(warped, [warp.of_variable(variable)], start, job)
    return WarpedMargin(*(variable.box if start == "box" else variable.support), warp, inner)


def fit_firsts(rows: RowsInMemory, domain: Domain, start: str, job: Job) -> list[PlainMargin]:
    if start == "box":
        return [UniformMargin(*variable.box) for variable in domain]
    return separate_margins(rows, domain, job)


def fit_trees(
    rows: RowsInMemory, first: Margin, job: Job
) -> tuple[tuple[PartitionTree, ...], Outcome]:
    # Trees have failed their trial on a spline that was kept.
    if not job.settings.two_stage or (job.settings.has_trials and isinstance(first, SplineMargin)):
        return (), NO_TREES
    ensemble = Ensemble(rows, job.workers.alone())
    ensemble.add_start(Start((first,)), [0])
    measure, outcome = fit_marginal(ensemble, 0, job)
    return measure.trees, outcome


def heap_masses(
    is_heap: Mask, sizes: Places, shares: Floats, covered: Floats, n_rows: float
) -> Floats:
    """Returns the masses that bring heaps to their shares, given what is `covered` already."""
    # Good and Turing: new values are as common as those seen once.
    unseen = ((sizes[is_heap] == 1).sum() + UNSEEN_ROWS) / n_rows
    rest = max(1 - shares[is_heap].sum(), unseen, LEAST_FREE)
    free = rest / max(1 - covered[is_heap].sum(), rest)
    masses = np.maximum(shares - free * covered, 0) * is_heap
    return masses / (masses.sum() + free)


def with_repeats(
    masses: Floats, covered: Floats, counts: Floats, sizes: Places, discount: int
) -> Floats:
    """Mixes in the repeats of each listed value, as far as rows that are left out gain by it.

    The last of `counts` and `sizes` is for the rows that are in no listed cell.
    """
    chances = np.append(masses + (1 - masses.sum()) * covered, np.inf)
    repeats = (counts - discount).clip(0) * np.isfinite(chances)
    left_out = (repeats - counts / sizes.clip(1)).clip(0) / max(repeats.sum() - 1, 1)
    gains = np.log1p(REPEAT_SHARES[:, None] * (left_out / chances - 1)) @ counts
    share = REPEAT_SHARES[gains.argmax()]
    return (1 - share) * masses + share * repeats[:-1] / max(repeats.sum(), 1)
