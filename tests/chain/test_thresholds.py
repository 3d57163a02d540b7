"""Where a threshold switches the method, the summary shows it and both sides agree."""

import numpy as np
import pytest
from helpers import reopened, score, treatments

import boostpm as bp


@pytest.mark.parametrize("step", [1, 0.25, 1000])
def test_a_thirteenth_value_may_change_the_cells_but_not_the_probabilities(step, rng):
    x = rng.normal(size=3000)
    y = step * np.clip(np.rint(5.5 + 2 * x + rng.normal(size=3000)), 0, 11)
    new, found = {"x": x[2000:], "y": y[2000:]}, []
    for first in y[0], 12 * step:
        fit = bp.boost_pm({"x": x[:2000], "y": np.append(first, y[1:2000])}, given="x", rng=1)
        width = bp.summary(fit).columns[1].cell_width
        assert f"cells of {width:g}" in treatments(fit)["y"]
        found.append([score(fit, new) + np.log(width), bp.predict(fit, {"x": 1}, "y")[0] / step])
    np.testing.assert_allclose(*found, atol=0.1)


def test_a_regression_answers_alike_on_both_sides_of_3000_rows(rng):
    x = rng.normal(size=(7000, 3))
    rows = np.column_stack([x, np.sin(2 * x[:, 0]) + x[:, 1] + rng.normal(size=7000) / 3])
    fits = [reopened(bp.boost_pm(rows[:n], given=range(3), rng=1)) for n in (3000, 3001)]
    assert ["mean of 5 forests" in treatments(fit)["x3"] for fit in fits] == [True, False]
    assert score(fits[0], rows[3001:]) == pytest.approx(score(fits[1], rows[3001:]), abs=0.05)
    first, second = (bp.predict(fit, rows[3001:], 3) for fit in fits)
    assert np.std(first - second) < 0.1
