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
from .call import Call

# With ten draws for each fitted row, what is fitted to them adds little to the fit's own error.
DRAWS_PER_ROW, FEWEST_DRAWS, MOST_CELLS = 10, 4000, 1 << 20
# The first tell a rule's share of 3% to within an eighth. A limit can do with a rougher one.
VETTING_DRAWS, LIMIT_DRAWS = 2000, 500
# Draws have little noise to fit, so they bear a higher rate than data do.
SETTINGS = replace(DEFAULTS, c0=0.15)


def n_simulated(call: Call) -> int:
    wanted = min(DRAWS_PER_ROW * call.fit.n_rows, MOST_CELLS // len(call.columns.varying))
    return min(max(wanted, FEWEST_DRAWS), AMPLE_ROWS)


def simulated_points(call: Call) -> Floats:
    """Returns draws of the fit, variables by rows. They are shared, and must not be changed."""
    return call.fit._memo.get("draws", lambda: drawn(call, n_simulated(call), seed=0))


def recorded_columns(call: Call) -> Columns:
    """Returns the columns with the limits and rules that recorded draws of the fit are to keep."""

    def vet() -> Columns:
        has_rules = bool(call.columns.orders or call.columns.sums)
        if call.columns.given and not has_rules:  # its limits are not tried
            return call.columns
        n_draws = VETTING_DRAWS if has_rules else LIMIT_DRAWS
        return vetted(call.columns, drawn(call.without_progress(), n_draws, seed=0))

    return call.fit._memo.get("recorded columns", vet)


def drawn(call: Call, n_rows: int, seed: int) -> Floats:
    points = np.random.default_rng(seed).random((len(call.columns.varying), n_rows))
    call.inverse(points)
    for variable in call.columns.discrete:
        points[variable] = call.columns.column_of(variable).decode(points[variable])
    return points


def whole_margins(call: Call, variables: list[int]) -> list[WholeMargin]:
    """Returns the fit's margins where the chain alone moves them, and fits the others to draws."""
    known = {j: whole for j in variables if isinstance(whole := call.model.margins[j], WholeMargin)}
    if len(known) == len(variables):
        return list(known.values())
    points = simulated_points(call)

    def margin(j: int) -> WholeMargin:
        return known.get(j) or call.fit._memo.get(j, lambda: fitted(j))

    def fitted(j: int) -> NumberMargin:
        rows, rng = RowsInMemory(points[j : j + 1], None), np.random.default_rng([1, j])
        job = Job(SETTINGS, rng, call.alone())
        with single_threaded_blas:
            return fit_number_margin(rows, call.columns.domain[j], "smooth", job)[0]

    return call.map(margin, variables)
