"""Filled rows count, unless complete validation rows clearly do better without them."""

import numpy as np
import pytest
from helpers import score

import boostpm as bp


def thin(n, rng):
    """The third column all but follows from the others, along a curve that a filling blurs."""
    x, y = rng.uniform(1, 3, (2, n))
    return np.column_stack([x, y, x + y + np.sin(4 * x) / 5 + rng.normal(size=n) / 1000])


def test_gaps_do_not_blur_a_thin_relation(rng):
    rows, new = thin(1000, rng), thin(1000, rng)
    rows[rng.random(rows.shape) < 0.3] = np.nan
    used, dropped = (bp.boost_pm(x, rng=1) for x in (rows, rows[~np.isnan(rows).any(axis=1)]))
    assert "left out of the dependence" in bp.summary(used).reason
    assert score(used, new) > score(dropped, new) - 0.4


def test_complete_rows_do_not_win_by_being_unlike_the_rest(rng):
    x = rng.normal(size=1000)
    rows = {"x": x, "y": np.where(rng.random(1000) < 0.9 * (x > 0), np.nan, rng.normal(x, 0.1))}
    draws = bp.simulate(bp.boost_pm(rows, rng=1), 5000, rng=1)
    assert np.mean(draws["y"] > 0) == pytest.approx(0.5, abs=0.05)
