"""Fits a link's regression: a ridge on the numbers, and shrunken effects of the levels."""

from dataclasses import dataclass

import numpy as np

from ..._common.types import Floats, Places
from ..._kernels.chain.curves import Holes
from ..._kernels.chain.effects import LevelEffects
from ..fitting.rows import LinkRows, shares_of
from ..parents.features import LOGGED, PLAIN, NumberFeature, Parents
from .regression import Line, Regression, inputs_of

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
    """Fits a ridge regression, whose penalty is chosen by generalised cross-validation.

    That minimises RSS / (1 - (1 + FREEDOM_COST * df) / n)^2, with df the hat matrix's trace.
    See Golub, Heath and Wahba (1979), and for the factor Kim and Gu (2004).
    """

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
        self.weights, self.is_shrunk = weights, is_shrunk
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
    formulas, of_formulas = fit_formulas(rows, numbers, which)
    inputs = inputs_of(parents, numbers, formulas, rows.feature, holes).take(which, axis=1)
    ridge = Ridge(inputs, weights, rows.plan.is_shrunk)

    line, effects, errors, leverages = backfit(ridge, parents, factors, which, targets)
    leverages[0] = np.maximum(of_formulas, leverages[0])
    errors = left_out(errors, joint_leverages(leverages), 1)
    explained = np.log((targets**2 @ weights + 1e-300) / (errors**2 @ weights + 1e-300))
    if ridge.is_shrunk and weights.sum() * explained / 2 < CHANCE_GAIN:
        return no_regression(targets, rows)

    by_input = (line.slopes * ridge.spreads.clip(max=1e9)) ** 2
    by_parent = np.zeros(len(rows.variables))
    by_parent[~is_factor] = by_input[: len(numbers)]
    for (scale, formula), variance in zip(formulas.items(), by_input[len(numbers) :], strict=True):
        terms = (formula.slopes * parents.scaled[scale, numbers].std(axis=1)) ** 2
        by_parent[~is_factor] += variance * shares_of(terms)
    for j, each in effects.items():
        squares = (each**2).take(parents.table.levels[j].take(which))
        by_parent[rows.variables.index(j)] += squares @ weights / weights.sum()
    return RegressionFit(Regression(numbers, formulas, line, effects), errors, by_parent)


def joint_leverages(by_term: Floats) -> Floats:
    return 1 - (1 - by_term).prod(axis=0)


def left_out(errors: Floats, leverages: Floats, spread: float) -> Floats:
    """Returns Allen's (1974) left-out errors, e / (1 - h). `spread` is that of the targets."""
    corrections = errors / np.maximum(1 - leverages, 0.05) - errors
    return errors + corrections.clip(-LARGEST_CORRECTION * spread, LARGEST_CORRECTION * spread)


def backfit(
    ridge: Ridge, parents: Parents, factors: list[int], which: Places, targets: Floats
) -> tuple[Line, dict[int, Floats], Floats, Floats]:
    """Fits the line and each factor's effects in turn, on the rows `which`.

    Also returns the errors, and the leverages of the line and then of each factor.
    """
    n_levels = [parents.features[j].n_levels for j in factors]
    levels = parents.table.levels[factors].take(which, axis=1)
    prior_rows = np.inf if ridge.is_shrunk else WEAK_PRIOR_ROWS
    effects = LevelEffects(levels, n_levels, ridge.weights, prior_rows)
    line, fitted = ridge.fit(targets)
    errors = targets - fitted
    for _ in range(SWEEPS if factors else 0):
        effects.sweep(errors)
        errors += fitted
        line, fitted = ridge.fit(errors)
        errors -= fitted
    leverages = np.vstack([ridge.leverages(), effects.leverages()])
    if factors and FREEDOM_COST * leverages.sum() > ridge.weights.sum():
        return backfit(ridge, parents, [], which, targets)  # the errors say nothing of new rows
    by_factor = zip(factors, np.split(effects.values, np.cumsum(n_levels)), strict=False)
    return line, {j: each for j, each in by_factor if each.any()}, errors, leverages


def fit_formulas(
    rows: LinkRows, numbers: list[int], which: Places
) -> tuple[dict[int, Line], Floats]:
    """Regresses the value, and its log, on earlier ones. Also returns the leverages."""
    formulas, weights, leverages = {}, rows.weights[which], np.zeros(len(which))
    feature = rows.feature
    has_rows = weights.sum() >= ROWS_PER_INPUT * (len(numbers) + 1)
    if isinstance(feature, NumberFeature) and len(feature.cuts) > 1 and numbers and has_rows:
        scaled = Parents.of_one(feature, rows.position.of_rows(which)).scaled[:, 0]
        for scale, values in zip((PLAIN, LOGGED), scaled, strict=True):
            ridge = Ridge(
                rows.parents.scaled[scale, numbers].take(which, axis=1), weights, is_shrunk=True
            )
            line, fitted = ridge.fit(values)
            total = (values - np.average(values, weights=weights)) ** 2 @ weights
            if (values - fitted) ** 2 @ weights < (1 - LEAST_EXPLAINED) * total:
                formulas[scale], leverages = line, np.maximum(leverages, ridge.leverages())
    return formulas, leverages
