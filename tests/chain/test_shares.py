"""Shares of a whole, rounded or not."""

import numpy as np
import pytest
from helpers import reopened, treatments
from scipy import stats

import boostpm as bp

WEIGHTS = np.array([0.3, 0.3, 0.4, 0.5, 0.6])


def some_absent(shares, rng):
    shares = shares * (rng.random(shares.shape) < 0.6)
    shares[~shares.any(axis=1), 0] = 1
    return shares / shares.sum(axis=1, keepdims=True)


# Each makes a table from a Dirichlet's shares. Its totals may be off by the second number.
KINDS = {
    "unrounded": (lambda shares, rng: shares, 1e-8),
    "single": (lambda shares, rng: shares.astype(np.float32), 1e-5),
    "percent": (lambda shares, rng: (100 * shares).round(1), 0.35),
    "counts": (lambda shares, rng: rng.multinomial(100, shares), 0),
    "tenths": (lambda shares, rng: rng.multinomial(10, shares) / 10, 1e-12),
    "some absent": (some_absent, 1e-8),
}


@pytest.mark.parametrize("kind", KINDS)
def test_draws_keep_the_whole_and_every_margin(kind, rng):
    make, tolerance = KINDS[kind]
    rows = make(rng.dirichlet(WEIGHTS, 1500), rng)
    fit, whole = reopened(bp.boost_pm(rows, rng=1)), rows[0].sum().round()
    draws = bp.simulate(fit, 10_000, rng=2)
    assert (abs(draws.sum(axis=1) - whole) <= tolerance).mean() > 0.995
    assert draws.min() >= 0
    assert (draws > 0).all() == (rows > 0).all()
    np.testing.assert_allclose(draws.mean(axis=0), rows.mean(axis=0), rtol=0.12)
    np.testing.assert_allclose((draws == 0).mean(axis=0), (rows == 0).mean(axis=0), atol=0.06)
    # The density itself keeps the last share from falling below 0, and recording has little to do.
    assert (bp.simulate(fit, 5000, raw=True, rng=2).min(axis=1) < -0.06 * whole).mean() < 0.01


def test_the_density_is_a_dirichlets_times_that_of_the_last_cell(rng):
    rows, new = rng.dirichlet(4 * WEIGHTS, (2, 2000))
    fit = bp.boost_pm(rows, rng=1)
    assert list(treatments(fit).values())[2].count("a share of what is left") == 1
    found = bp.predict_density(fit, new, log=True) + np.log(bp.summary(fit).columns[4].cell_width)
    # Rounding to cells leaves the last share uncertain by about one of them.
    assert -1.3 < np.mean(found - stats.dirichlet(4 * WEIGHTS).logpdf(new.T)) < -0.8


def test_dummies_of_a_factor_keep_their_shares(rng):
    rows = np.eye(5)[rng.choice(5, 800, p=[0.1, 0.1, 0.2, 0.2, 0.4])]
    draws = bp.simulate(bp.boost_pm(rows, rng=1), 10_000, raw=True, rng=2).round()
    assert (draws.sum(axis=1) == 1).mean() > 0.95
    np.testing.assert_allclose(draws.mean(axis=0), rows.mean(axis=0), atol=0.03)


def test_more_shares_than_a_link_has_parents_keep_their_whole(rng):
    rows = rng.multinomial(1000, rng.dirichlet([0.5] * 55, 200))
    assert (
        bp.simulate(bp.boost_pm(rows, max_trees=1, rng=1), 500, rng=2).sum(axis=1) == 1000
    ).all()
