"""Fits a link's regression: a ridge on the numbers, and shrunken effects of the levels."""

from dataclasses import dataclass

import numpy as np

from .._common.types import Floats, Places
from .._kernels.curves import Holes
from .parents import LOGGED, PLAIN, NumberFeature, Parents
from .regression import Line, Regression, inputs_of
from .rows import LinkRows, shares_of

PENALTIES = np.logspace(-13, 4, 52)  # for inputs of variance 1
# With few rows, plain cross-validation may choose to pass through them all.
FREEDOM_COST = 1.4
# In spreads. One row of high leverage must not make a good regression seem useless.
LARGEST_CORRECTION = 2
SWEEPS = 6  # of backfitting
# A formula is tried with so many rows for each input, and shrinkage if it explains so much.
ROWS_PER_INPUT, LEAST_EXPLAINED = 5, 0.3
# Cross-validation finds a little in noise too; this is in nats, over all the rows.
CHANCE_GAIN = 2.0
# Where effects are all but unshrunk, the prior counts as so many rows for each input or level.
WEAK_PRIOR_ROWS = 0.3


class Ridge:
    """Fits a ridge regression, whose penalty is chosen by generalised cross-validation."""

    def __init__(self, inputs: Floats, weights: Floats, is_shrunk: bool) -> None:
        self._n_rows, self._shares = weights.sum(), weights / weights.sum()
        self._means = inputs @ self._shares
        centred = inputs - self._means[:, None]
        self.spreads = np.sqrt(centred**2 @ self._shares)
        self.spreads[self.spreads < 1e-9] = np.inf
        centred /= self.spreads[:, None]
        variances, self._axes = np.linalg.eigh((centred * self._shares) @ centred.T)
        self._variances, self._along = np.maximum(variances, 1e-15), self._axes.T @ centred
        most = np.inf if is_shrunk else WEAK_PRIOR_ROWS * len(inputs) / self._n_rows
        self._inverses = 1 / (self._variances + np.minimum(PENALTIES, most)[:, None])
        self.is_shrunk = is_shrunk
        self._chosen = -1

    def fit(self, targets: Floats) -> tuple[Line, Floats]:
        """Returns the line and its fitted values."""
        mean = float(targets @ self._shares)
        weighted = (targets - mean) * self._shares
        products, total = self._along @ weighted, weighted @ (targets - mean)
        shrinkage = self._inverses * self._variances
        left = total - ((2 - shrinkage) * self._inverses) @ products**2
        freedom = np.maximum(1 - (1 + FREEDOM_COST * shrinkage.sum(axis=1)) / self._n_rows, 1e-9)
        self._chosen = int(np.argmin(np.maximum(left, 1e-13 * total) / freedom**2))
        along = self._inverses[self._chosen] * products
        slopes = self._axes @ along / self.spreads
        return Line(float(mean - slopes @ self._means), slopes), mean + along @ self._along

    def leverages(self) -> Floats:
        """Returns each row's leverage in the last fit."""
        return self._shares * (1 + self._inverses[self._chosen] @ self._along**2)


@dataclass(frozen=True, eq=False)
class RegressionFit:
    regression: Regression
    errors: Floats  # each as if its row had been left out
    by_parent: Floats  # the variance that each explains, roughly


def no_regression(targets: Floats, rows: LinkRows) -> RegressionFit:
    regression = Regression([], {}, Line(0.0, np.empty(0)), {})
    return RegressionFit(regression, targets, np.zeros(len(rows.variables)))


def fit_regression(rows: LinkRows, holes: Holes, which: Places, targets: Floats) -> RegressionFit:
    """`targets` are the scores of the rows `which`."""
    weights, parents = rows.weights[which], rows.parents
    if not rows.settings.control.level_effects or weights.sum() < 4:
        return no_regression(targets, rows)
    is_factor = np.array(rows.is_factor)
    numbers, factors = rows.numbers, rows.factors
    formulas, spare = fit_formulas(rows, numbers, which)
    inputs = inputs_of(parents, numbers, formulas, rows.feature, holes)[:, which]
    ridge = Ridge(inputs, weights, rows.settings.budget.shrinks_effects)

    levels = {j: parents.levels(j)[which] for j in factors}
    n_levels = {j: parents.features[j].n_levels for j in factors}
    line, effects, errors, spare = backfit(ridge, levels, n_levels, targets, weights, spare)
    errors = left_out(errors, spare, 1)
    explained = np.log((targets**2 @ weights + 1e-300) / (errors**2 @ weights + 1e-300))
    if ridge.is_shrunk and weights.sum() * explained / 2 < CHANCE_GAIN:
        return no_regression(targets, rows)

    by_input = (line.slopes * ridge.spreads.clip(max=1e9)) ** 2
    by_parent = np.zeros(len(rows.variables))
    by_parent[~is_factor] = by_input[: len(numbers)]
    for (scale, formula), variance in zip(formulas.items(), by_input[len(numbers) :], strict=True):
        terms = (formula.slopes * parents.scaled[scale, numbers].std(axis=1)) ** 2
        by_parent[~is_factor] += variance * shares_of(terms)
    has_levels = np.isin(rows.variables, factors)
    by_parent[has_levels] += [effects[j][levels[j]] ** 2 @ weights / weights.sum() for j in factors]
    effects = {j: values for j, values in effects.items() if values.any()}
    return RegressionFit(Regression(numbers, formulas, line, effects), errors, by_parent)


def left_out(errors: Floats, spare: Floats, spread: float) -> Floats:
    """Returns each error as if its row had been left out. `spread` is that of the targets."""
    corrections = errors / np.maximum(spare, 0.05) - errors
    return errors + corrections.clip(-LARGEST_CORRECTION * spread, LARGEST_CORRECTION * spread)


def backfit(
    ridge: Ridge,
    levels: dict[int, Places],
    n_levels: dict[int, int],
    targets: Floats,
    weights: Floats,
    spare: Floats,
) -> tuple[Line, dict[int, Floats], Floats, Floats]:
    """Fits the line and each factor's effects in turn. Also returns the errors, and `spare`.

    That is 1 less each row's leverage, and comes in with what the formulas have left of it.
    """
    effects, leverages = {j: np.zeros(n) for j, n in n_levels.items()}, {}
    line, fitted = ridge.fit(targets)
    errors = targets - fitted
    for _ in range(SWEEPS if levels else 0):
        for j, level in levels.items():
            errors += effects[j][level]
            effects[j], per_weight = level_effects(
                level, n_levels[j], errors, weights, ridge.is_shrunk
            )
            errors -= effects[j][level]
            leverages[j] = weights * per_weight[level]
        errors += fitted
        line, fitted = ridge.fit(errors)
        errors -= fitted
    spent = ridge.leverages().sum() + np.sum(list(leverages.values()))
    if levels and FREEDOM_COST * spent > weights.sum():  # the errors then say nothing of new rows
        return backfit(ridge, {}, n_levels, targets, weights, spare)
    spare = np.minimum(spare, 1 - ridge.leverages())
    for leverage in leverages.values():
        spare *= 1 - leverage
    return line, effects, errors, spare


def fit_formulas(
    rows: LinkRows, numbers: list[int], which: Places
) -> tuple[dict[int, Line], Floats]:
    """Regresses the value, and its log, on earlier ones. Also returns 1 less each leverage."""
    formulas, weights, spare = {}, rows.weights[which], np.ones(len(which))
    feature = rows.feature
    has_rows = weights.sum() >= ROWS_PER_INPUT * (len(numbers) + 1)
    if isinstance(feature, NumberFeature) and len(feature.cuts) > 1 and numbers and has_rows:
        scaled = Parents.of_one(feature, rows.position.of_rows(which)).scaled[:, 0]
        for scale, values in zip((PLAIN, LOGGED), scaled, strict=True):
            ridge = Ridge(rows.parents.scaled[scale, numbers][:, which], weights, is_shrunk=True)
            line, fitted = ridge.fit(values)
            total = (values - np.average(values, weights=weights)) ** 2 @ weights
            if (values - fitted) ** 2 @ weights < (1 - LEAST_EXPLAINED) * total:
                formulas[scale], spare = line, np.minimum(spare, 1 - ridge.leverages())
    return formulas, spare


def level_effects(
    levels: Places, n_levels: int, errors: Floats, weights: Floats, is_shrunk: bool
) -> tuple[Floats, Floats]:
    """Returns random effects, and the leverage of a unit of weight in each level."""
    sizes = np.bincount(levels, weights, n_levels)
    sums = np.bincount(levels, weights * errors, n_levels)
    total, n_seen = sizes.sum(), np.count_nonzero(sizes)
    between = (sums**2 / np.maximum(sizes, 1e-300)).sum()
    within = max(errors**2 @ weights - between, 1e-300) / max(total - n_seen, 1e-9)
    variance = (between - n_seen * within) / total
    variance = variance if is_shrunk else max(variance, within / (WEAK_PRIOR_ROWS * n_seen))
    if variance <= 0 or total < n_seen + 2:
        return np.zeros(n_levels), np.zeros(n_levels)
    per_weight = 1 / (sizes + max(within / variance, 1e-9))
    return sums * per_weight, per_weight
