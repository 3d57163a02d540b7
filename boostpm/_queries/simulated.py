"""Rows drawn from a fit with a fixed seed, which stand for it where it has no direct answer."""

from dataclasses import replace

import numpy as np

from .._chain.margins.fit import fit_number_margin
from .._chain.margins.whole import NumberMargin, WholeMargin
from .._columns.columns import Columns
from .._columns.recorded.vetting import vetted
from .._common.blas import single_threaded_blas
from .._common.budget import AMPLE_ROWS
from .._common.rows import RowsInMemory
from .._common.settings import DEFAULTS, Job
from .._common.types import Floats
from .evaluator import Work

# With ten draws for each fitted row, what is fitted to them adds little to the fit's own error.
DRAWS_PER_ROW, FEWEST_DRAWS, MOST_CELLS = 10, 4000, 1 << 20
# The first tell a rule's share of 3% to within an eighth. A limit can do with a rougher one.
VETTING_DRAWS, LIMIT_DRAWS = 2000, 500
# Draws have little noise to fit, so they bear a higher rate than data do.
SETTINGS = replace(DEFAULTS, c0=0.15)


def n_simulated(work: Work) -> int:
    wanted = min(DRAWS_PER_ROW * work.fit.n_rows, MOST_CELLS // len(work.columns.varying))
    return min(max(wanted, FEWEST_DRAWS), AMPLE_ROWS)


def simulated_points(work: Work) -> Floats:
    """Returns draws of the fit, variables by rows. They are shared, and must not be changed."""
    return work.fit._memo.get("draws", lambda: drawn(work, n_simulated(work), seed=0))


def recorded_columns(work: Work) -> Columns:
    """Returns the columns with the limits and rules that recorded draws of the fit are to keep."""

    def vet() -> Columns:
        has_rules = bool(work.columns.orders or work.columns.sums)
        if work.columns.given and not has_rules:  # its limits are not tried
            return work.columns
        n_draws = VETTING_DRAWS if has_rules else LIMIT_DRAWS
        return vetted(work.columns, drawn(work.without_progress(), n_draws, seed=0))

    return work.fit._memo.get("recorded columns", vet)


def drawn(work: Work, n_rows: int, seed: int) -> Floats:
    points = np.random.default_rng(seed).random((len(work.columns.varying), n_rows))
    work.inverse(points)
    for variable in work.columns.discrete:
        points[variable] = work.columns.column_of(variable).decode(points[variable])
    return points


def whole_margins(work: Work, variables: list[int]) -> list[WholeMargin]:
    """Returns the fit's margins where the chain alone moves them, and fits the others to draws."""
    known = {j: whole for j in variables if isinstance(whole := work.model.margins[j], WholeMargin)}
    if len(known) == len(variables):
        return list(known.values())
    points = simulated_points(work)

    def margin(j: int) -> WholeMargin:
        return known.get(j) or work.fit._memo.get(j, lambda: fitted(j))

    def fitted(j: int) -> NumberMargin:
        rows, rng = RowsInMemory(points[j : j + 1], None), np.random.default_rng([1, j])
        job = Job(SETTINGS, rng, work.workers.alone())
        with single_threaded_blas:
            return fit_number_margin(rows, work.columns.domain[j], "smooth", job)[0]

    return work.workers.map(margin, variables)
