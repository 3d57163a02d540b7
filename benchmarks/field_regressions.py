"""Whether regressions on draws find the coefficients of the real rows, and CART as the peer."""

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

N_DRAWS = 30_000  # so many that their own noise is at most a third of a standard error
N_REGRESSIONS, MOST_PREDICTORS = 12, 4
LEAST_SPREAD = 0.1  # of a coded column; a rarer level has no trustworthy standard error
LEAST_EIGENVALUE = 0.05  # of the correlations; near-collinear columns have no either
LEAF_ROWS = 5  # as in synthpop


def coefficient_errors(real: pd.DataFrame, draws: pd.DataFrame) -> np.ndarray:
    """Returns |b_draws - b_real| / se(b_real) for the slopes of some random regressions.

    Each has a few predictors and the product of two. The errors are White's (1980).
    """
    rng, errors = np.random.default_rng(0), [np.empty(0)]
    known, drawn = on_unit_scale(real, real), on_unit_scale(draws, real)
    usable = np.flatnonzero(known.std(axis=0) > LEAST_SPREAD)
    for _ in range(N_REGRESSIONS if len(usable) > 2 else 0):
        response, *predictors = rng.permutation(usable)[: 1 + MOST_PREDICTORS]
        design, y = design_of(known[:, predictors]), known[:, response]
        columns = np.column_stack([y, design[:, 1:]])
        if np.ptp(columns, axis=0).min() == 0:
            continue
        if np.linalg.eigvalsh(np.corrcoef(columns.T)).min() > LEAST_EIGENVALUE:
            inverse = np.linalg.pinv(design)
            slopes = inverse @ y
            spreads = np.linalg.norm(inverse * (y - design @ slopes), axis=1).clip(1e-3)
            theirs = np.linalg.lstsq(design_of(drawn[:, predictors]), drawn[:, response])[0]
            errors.append((np.abs(theirs - slopes) / spreads)[1:])
    return np.concatenate(errors)


def design_of(predictors: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(predictors)), predictors, predictors[:, :2].prod(axis=1)])


def on_unit_scale(rows: pd.DataFrame, real: pd.DataFrame) -> np.ndarray:
    """A number becomes its mid-rank among the real values, and a factor its commonest level's flag.

    So no extreme value decides a slope.
    """
    columns = []
    for name, column in real.items():
        if column.dtype == "category":
            columns.append(rows[name].to_numpy(object) == column.mode().iloc[0])
        else:
            ordered, values = np.sort(column), rows[name].to_numpy(float)
            ranks = [np.searchsorted(ordered, values, side) for side in ("left", "right")]
            columns.append(np.mean(ranks, axis=0) / len(ordered))
    return np.column_stack(columns) - 0.5


def cart_draws(real: pd.DataFrame) -> pd.DataFrame:
    """Reiter's (2005) synthesis: each value comes from a real row in the same leaf of a tree."""
    rng, draws = np.random.default_rng(0), {}
    known, drawn = np.zeros((len(real), 1), np.float32), np.zeros((N_DRAWS, 1), np.float32)
    for name, column in real.items():
        is_factor = column.dtype == "category"
        kind = DecisionTreeClassifier if is_factor else DecisionTreeRegressor
        tree = kind(min_samples_leaf=LEAF_ROWS, random_state=0)
        leaves = tree.fit(known, column.cat.codes if is_factor else column).apply(known)
        sizes, reached = np.bincount(leaves), tree.apply(drawn)
        firsts = np.cumsum(sizes) - sizes
        donors = np.argsort(leaves)[firsts[reached] + rng.integers(sizes[reached])]
        draws[name] = column.to_numpy()[donors]
        inputs = pd.get_dummies(column.to_frame()).to_numpy(np.float32)
        known, drawn = np.hstack([known, inputs]), np.hstack([drawn, inputs[donors]])
    return pd.DataFrame(draws)
