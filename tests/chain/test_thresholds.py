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


def test_a_line_is_predicted_alike_on_its_scores_and_on_a_smooth_scale(rng):
    x = rng.normal(size=(3000, 2))
    rows = np.column_stack([x, x.sum(axis=1) + rng.normal(size=3000)])
    fits = [
        reopened(
            bp.boost_pm(rows[:1500], given=[0, 1], control=bp.Control(differences=is_on), rng=1)
        )
        for is_on in (True, False)
    ]
    assert ["scale" in treatments(fit)["x2"] for fit in fits] == [True, False]
    assert score(fits[0], rows[1500:]) == pytest.approx(score(fits[1], rows[1500:]), abs=0.03)
    first, second = (bp.predict(fit, rows[1500:], 2) for fit in fits)
    assert np.std(first - second) < 0.1
