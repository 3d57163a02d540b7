"""Runs of equal rows: those of a sampler are weights, and those of a heap are not."""

import numpy as np
import pytest
from helpers import score
from scipy import stats

import boostpm as bp


def metropolis(n, step, rng):
    """Samples the standard normal."""
    chain = [0.0]
    for move, threshold in zip(rng.normal(0, step, n), np.log(rng.random(n)), strict=True):
        here = chain[-1]
        chain.append(here + move if threshold < (here**2 - (here + move) ** 2) / 2 else here)
    return np.array(chain)


@pytest.mark.parametrize(("step", "decimals"), [(1, 12), (5, 12), (30, 12), (5, 2)])
def test_a_samplers_runs_are_no_heaps(step, decimals, rng):
    fit, new = (
        bp.boost_pm(metropolis(4000, step, rng).round(decimals), cluster=False, rng=1),
        rng.normal(size=9999),
    )
    assert stats.norm.logpdf(new).mean() - score(fit, new) < 0.04


def test_runs_keep_their_weight(rng):
    values = rng.uniform(size=2000)
    fit = bp.boost_pm(values.repeat(rng.geometric(np.where(values < 0.5, 0.6, 0.2))), rng=1)
    assert np.mean(bp.simulate(fit, 5000, rng=1) > 0.5) == pytest.approx(0.75, abs=0.04)


@pytest.mark.parametrize("layout", ["rising", "falling", "in groups", "one block", "spells"])
def test_a_table_with_runs_keeps_its_heaps(layout, rng):
    hours = np.where(rng.random(2000) < 0.3, 40, rng.normal(38, 9, 2000).round(1))
    is_heap = hours == 40
    spells = np.split(hours[~is_heap], np.arange(20, 1200, 20))
    arranged = {
        "rising": np.sort(hours),
        "falling": np.sort(hours)[::-1],
        "in groups": np.sort(hours.reshape(8, -1)).ravel(),
        "one block": np.append(hours[~is_heap], hours[is_heap]),
        "spells": np.hstack([np.append(spell, [40] * 10) for spell in spells]),
    }[layout]
    fit = bp.boost_pm(arranged, rng=1)
    assert np.mean(bp.simulate(fit, 5000, rng=1) == 40) == pytest.approx(0.3, abs=0.03)
