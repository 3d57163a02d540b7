import numpy as np
import pandas as pd

import boostpm as bp
from boostpm._diagnostics.selection import MOST_PREDICTORS, forward_selection


def test_forward_selection_takes_what_least_squares_would_at_each_step(rng):
    columns = rng.normal(size=(25, 25)) @ rng.normal(size=(25, 400)) + rng.normal(size=(25, 400))
    columns = (columns - columns.mean(axis=1, keepdims=True)) / columns.std(axis=1, keepdims=True)
    taken = []
    for _ in range(MOST_PREDICTORS):
        others = [k for k in range(1, 25) if k not in taken]
        squares = [np.linalg.lstsq(columns[[*taken, k]].T, columns[0], None)[1][0] for k in others]
        taken.append(others[np.argmin(squares)])
    chosen = forward_selection(np.corrcoef(columns), np.arange(25), 0)
    assert len(chosen & set(taken)) >= MOST_PREDICTORS - 1  # the ridge may turn a close call


def test_a_value_is_blamed_by_a_predictor_that_many_copies_of_another_outrank(rng):
    common, hidden, noise = rng.normal(size=(3, 600))
    table = pd.DataFrame(common[:, None] + 0.3 * rng.normal(size=(600, 13))).add_prefix("copy")
    table["hidden"], table["common"] = hidden, common
    table["total"] = 3 * common + hidden + 0.05 * noise
    table["twin"] = hidden + 0.02 * rng.normal(size=600)
    fit, new = bp.boost_pm(table[:560], rng=1), table[560:]
    blamed = bp.outliers(fit, new.assign(total=new["total"] + 1))["column"]
    assert blamed.isin(["total", "common"]).mean() > 0.9
