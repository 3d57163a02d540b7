"""What field.py measures of one table: the things that a statistician reads from a fit."""

import time
from typing import Any

import numpy as np
import pandas as pd
from field_regressions import N_DRAWS, coefficient_errors

import boostpm as bp

HELD_OUT, N_BLOCKS = 4, 12  # one row in so many, or one of so many blocks in as many
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
FEWEST_VALUES, MOST_PREDICTED = 30, 150  # of a column that is predicted, and its rows
FEWEST_FOR_REGRESSIONS = 300  # complete training rows
MOST_ERROR = 10  # of a coefficient, lest one decide the mean
FLOAT_NOISE = 1e-4  # in standard deviations, by which a value may miss an exact prediction

Figures = dict[str, Any]


def measure(table: pd.DataFrame, control: bp.Control) -> Figures:
    """A score is an array with an entry for each test row, since scores are compared by rows."""

    def fit(rows: pd.DataFrame, seed: int = 1, **options: Any) -> bp.BoostFit:
        return bp.boost_pm(rows, control=control, rng=seed, **options)

    def scores(model: bp.BoostFit, rows: pd.DataFrame) -> np.ndarray:
        return bp.predict_density(model, rows.dropna(), log=True)

    is_block = np.arange(len(table)) * N_BLOCKS // len(table) % HELD_OUT == 1
    train, test = random_split(table)

    began = time.process_time()
    first = fit(train)
    figures: Figures = {"time": time.process_time() - began, "random": scores(first, test)}
    figures["blocks"] = scores(of_blocks := fit(table[~is_block]), table[is_block])
    for key, model in ("random", first), ("blocks", of_blocks):
        figures[f"{key} cells"] = [column.cell_width for column in bp.summary(model).columns]

    second = fit(train, seed=2)
    figures["seed score"] = abs(mean_lead(figures["random"], scores(second, test)))
    importances = [bp.variable_importance(each).values for each in (first, second)]
    figures["seed importance"] = np.abs(np.subtract(*importances)).mean()

    numbers = train.select_dtypes("number")
    for column in numbers.columns[numbers.nunique() > FEWEST_VALUES][-1:]:
        regression = fit(train, given=list(train.columns.drop(column)))
        for way, model in ("joint", first), ("given", regression):
            found = prediction_figures(model, train[column], test.dropna()[:MOST_PREDICTED])
            figures[f"{way} coverage"], figures[f"{way} loss"] = found

    if (complete := rows_for_regressions(table)) is not None:
        model = first if len(complete) == len(train) else fit(complete)
        figures |= regression_figures(complete, bp.simulate(model, N_DRAWS, rng=2))
    return figures


def random_split(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    is_held_out = np.random.default_rng(0).permutation(len(table)) % HELD_OUT == 0
    return table[~is_held_out], table[is_held_out]


def rows_for_regressions(table: pd.DataFrame) -> pd.DataFrame | None:
    complete = random_split(table)[0].dropna()
    return complete if len(complete) >= FEWEST_FOR_REGRESSIONS else None


def mean_lead(ours: np.ndarray, theirs: np.ndarray) -> float:
    """Leaves out the rows that either rules out, such as those with a new level."""
    is_scored = np.isfinite(ours) & np.isfinite(theirs)
    return float(np.mean(ours[is_scored] - theirs[is_scored])) if is_scored.any() else np.nan


def prediction_figures(
    fit: bp.BoostFit, known: pd.Series, rows: pd.DataFrame
) -> tuple[float, float]:
    """Returns the coverage of 90% intervals, and the quantile loss over that of no predictors.

    The loss of a quantile q at level p is (y - q) * (p - [y < q]); Koenker and Bassett (1978).
    """
    y, marginal = rows[[known.name]].to_numpy(float), known.quantile(LEVELS).to_numpy()
    found = bp.predict(fit, rows, known.name, type="quantile", at=LEVELS).to_numpy(float)
    found = np.where(np.isnan(found), marginal, found)  # a row without an answer gains nothing
    ours, plain = (np.mean((y - q) * (LEVELS - (y < q))) for q in (found, marginal))
    slack = FLOAT_NOISE * known.std()
    return np.mean((found[:, :1] - slack <= y) & (y <= found[:, -1:] + slack)), ours / plain


def regression_figures(real: pd.DataFrame, draws: pd.DataFrame) -> Figures:
    if len(errors := coefficient_errors(real, draws)) == 0:
        return {}
    return {
        "error": errors.clip(max=MOST_ERROR).mean(),
        "over 2": np.mean(errors > 2),
        "over 4": float(errors.max() > 4),
    }
