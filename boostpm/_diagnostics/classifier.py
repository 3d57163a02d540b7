"""How well a fit with `given` tells the data's rows from drawn ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from .._common.empirical import mid_ranks, ordinal_ranks
from .._common.labels import Name
from .._common.types import Mask
from .._common.validation import Folds
from ..density import predict_density
from ..fitting import boost_pm
from ..importance import variable_importance
from .differences import Compared

FEWEST_ROWS, MOST_ROWS = 20, 6000  # fewer show nothing, and more take long
N_FOLDS = 3  # on one of which the AUC is measured
ROWS_PER_LEVEL, MOST_LEVELS = 5, 200  # rarer levels are pooled, and so are never new


@dataclass(frozen=True)
class Detection:
    auc: float = np.nan
    p_value: float = np.nan
    clue: Name | None = None  # the column that the classifier uses most


def detect(
    columns: Sequence[Compared],
    rng: np.random.Generator,
    n_threads: int | None,
    progress: bool | None,
) -> Detection:
    n = min(len(columns[0].observed), MOST_ROWS)
    if n < FEWEST_ROWS:
        return Detection()
    tested = Folds.of(n, N_FOLDS).split()[1]
    # A draw may have the given values of the row in its place, so the two stay together.
    is_real, is_test = np.arange(2 * n) < n, np.tile(np.isin(range(n), tested), 2)
    features = {k: feature(compared, n, ~is_test) for k, compared in enumerate(columns)}
    table: dict[Name, Any] = {
        k: values for k, values in features.items() if len(np.unique(values[~is_test])) > 1
    }
    if not (given := list(table)):
        return Detection()
    table["is_real"] = is_real
    training, test = (
        {k: values[rows] for k, values in table.items()} for rows in (~is_test, is_test)
    )
    fit = boost_pm(
        training, given=given, cluster=False, rng=rng, n_threads=n_threads, progress=progress
    )
    scores = predict_density(fit, test | {"is_real": True}, n_threads=n_threads, progress=False)
    # The AUC is Mann and Whitney's statistic: a half, plus the difference of the mean ranks.
    real, drawn = np.split(mid_ranks(scores), 2)
    auc = 0.5 + real.mean() - drawn.mean()
    error = np.sqrt((real.var() + drawn.var() + (real.mean() - drawn.mean()) ** 2 / 2) / len(real))
    clues = variable_importance(fit, stage="dependence").values[:-1]
    clue = columns[int(given[clues.argmax()])].column.name if clues.max() > 0 else None
    return Detection(float(auc), float(scipy.special.ndtr((0.5 - auc) / max(error, 1e-9))), clue)


def feature(compared: Compared, n: int, is_training: Mask) -> np.ndarray[Any, Any]:
    """Recodes a column so that no fit warns of a gap, a wild value, or a rare or new level."""
    values = np.concatenate([compared.observed[:n], compared.drawn[:n]])
    ranks = mid_ranks(values)
    if not compared.column.facts.levels:
        return ranks
    codes = np.unique(ranks, return_inverse=True)[1]
    counts = np.bincount(codes[is_training], minlength=codes.max() + 1)
    last = min((counts >= ROWS_PER_LEVEL).sum(), (counts > 0).sum() - 1, MOST_LEVELS)
    places = ordinal_ranks(-counts).clip(0, last)
    return np.array([f"level {place}" for place in places])[codes]
