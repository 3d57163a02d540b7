"""Fits shrunken effects of levels on the log spread of a regression's errors."""

from collections.abc import Mapping

import numpy as np

from ..._common.moments import totals_by
from ..._common.types import Floats, Places
from ..._common.variable import FEW_VALUES
from ..fitting.rows import LinkRows, shares_of
from ..parents.features import names_groups

# The levels' variances have an inverse gamma prior, which counts as one of these numbers of rows.
PRIOR_ROWS = np.geomspace(2, 512, 9)[:, None]
# The evidence for a factor must be so many nats in all, and so many for each row.
CHANCE_EVIDENCE, LEAST_EVIDENCE = 3.0, 0.003
# The least variance within groups, as a share of that of all errors, and the least of those.
LEAST_WITHIN, LEAST_VARIANCE = 0.01, 1e-14


def fit_spread_effects(
    rows: LinkRows, which: Places, errors: Floats, n_fitted: int, shifts: Mapping[int, Floats]
) -> tuple[dict[int, Floats], Floats]:
    """Fits to the first of the rows `which`, and also returns the log spread of each of those.

    `shifts` are the regression's effects of levels, in the units of its errors.
    """
    settings, parents, fitted = rows.settings, rows.parents, which[:n_fitted]
    errors, weights, left_out = errors[:n_fitted], rows.weights[fitted], np.zeros(n_fitted)
    effects: dict[int, Floats] = {}
    for j in (j for j in shifts if names_groups(parents.features[j])):
        levels = parents.levels(j)[fitted]
        effects[j], of_rows = new_group_effects(errors, weights, levels, shifts[j])
        left_out += of_rows
    if settings.control.groups and rows.plan.has_scales and len(rows.values) > FEW_VALUES:
        sizes = {j: parents.features[j].n_levels for j in rows.variables}
        chosen = [j for j in rows.variables if j in rows.factors or sizes[j] == 2]
        factors = {j: (parents.levels(j)[fitted], sizes[j]) for j in chosen}
        found, of_rows = spread_effects(errors / np.exp(left_out), weights, factors)
        effects |= {j: each + effects.get(j, 0) for j, each in found.items()}
        left_out += of_rows
    return effects, np.append(left_out, parents.total(effects)[which[n_fitted:]])


def new_group_effects(
    errors: Floats, weights: Floats, levels: Places, shifts: Floats
) -> tuple[Floats, Floats]:
    """Gives a group without rows the variance between groups too, as random effects do.

    Also returns the log spread of each row, which is a new group's if the row is alone in its own.
    """
    sizes, shares = np.bincount(levels, minlength=len(shifts)), shares_of(weights)
    is_alone, total = sizes[levels] == 1, float(errors**2 @ shares) + LEAST_VARIANCE
    within = float(errors**2 @ shares_of(weights * np.where(is_alone, 1e-9, 1)))
    known = max(within, LEAST_WITHIN * total)
    new = known + shifts[levels] ** 2 @ shares
    log_known, log_new = np.log(np.array([known, new]) / total) / 2
    return np.where(sizes == 0, log_new, log_known), np.where(is_alone, log_new, log_known)


def spread_effects(
    errors: Floats, weights: Floats, factors: Mapping[int, tuple[Places, int]]
) -> tuple[dict[int, Floats], Floats]:
    """Each factor has its rows' levels and their number. Also returns the rows' log spreads.

    Those are each as if its row had been left out.
    """
    effects, log_spreads = {}, np.zeros(len(errors))
    shares = shares_of(weights)
    squares, least = errors**2, max(CHANCE_EVIDENCE, LEAST_EVIDENCE * float(weights.sum()))
    for j, (levels, n_levels) in factors.items():
        squares = squares / (squares @ shares + 1e-300)
        sizes, sums = (totals_by(levels, each, n_levels) for each in (weights, weights * squares))
        # The gain without any prior bounds the evidence, and rules most factors out.
        if -sizes @ np.log((sums + 1e-300) / (sizes + 1e-300)) / 2 < least + 1:
            continue
        # Heavy tails within the levels make a row say less about its level's variance.
        within = squares * sizes[levels] / (sums[levels] + 1e-300)
        efficiency = 2 / max(float(within**2 @ shares) - 1, 2)
        evidence = (
            log_evidence(efficiency * sizes, efficiency * sums) + efficiency * weights.sum() / 2
        )
        if evidence.max() > least:
            prior = PRIOR_ROWS[evidence.argmax(), 0] / efficiency
            effects[j] = np.log((sums + prior) / (sizes + prior)) / 2
            others = (sums[levels] - weights * squares).clip(0), (sizes[levels] - weights).clip(0)
            log_spreads += np.log((others[0] + prior) / (others[1] + prior)) / 2
            squares = errors**2 * np.exp(-2 * log_spreads)
    return effects, log_spreads


def log_evidence(sizes: Floats, sums: Floats) -> Floats:
    """Returns the log marginal likelihood of each level's normal errors, summed, for each prior.

    Less constants, it is log[G(b) / G(a) * a^a / (a + S / 2)^b], where G is the gamma function, S
    the sum of squares, a half the prior's rows, and b = a + n / 2.
    """
    before, after = PRIOR_ROWS / 2, (PRIOR_ROWS + sizes) / 2
    gammas = log_gamma(after) - log_gamma(before)
    return (gammas + before * np.log(before) - after * np.log(before + sums / 2)).sum(axis=1)


def log_gamma(x: Floats) -> Floats:
    """Stirling's series, less its constant, serves from 1 upwards and spares importing SciPy."""
    return (x - 0.5) * np.log(x) - x + 1 / (12 * x)
