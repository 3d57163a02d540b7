"""The strength of each pair, and its noise level."""

import numpy as np
import pandas as pd
import pytest

import boostpm as bp


def noise_of(rows, **options):
    return bp.dependence(bp.boost_pm(rows, rng=1, **options)).table["noise"][0]


def test_a_real_pair_passes_its_noise_level_and_the_plot_greys_the_others(rng):
    rows = rng.normal(size=(300, 6))
    rows[:, 1] += 0.6 * rows[:, 0]
    fit = bp.boost_pm(rows, rng=1)
    pairs = pd.DataFrame(bp.dependence(fit))
    assert pairs.iloc[0].tolist()[:3] == ["x0", "x1", pytest.approx(0.51, abs=0.12)]
    n_found = (pairs["strength"] > pairs["noise"]).sum()
    assert (len(pairs), 1 <= n_found <= 2) == (15, True)
    assert bp.plot_dependence(fit).images[1].get_array()[..., 3].sum() == 2 * (15 - n_found)


def test_the_noise_level_follows_the_effective_rows(rng):
    rows, labels = rng.normal(size=(1000, 2)), np.arange(1000) // 10
    of_hundred = noise_of(rows[:100])
    assert of_hundred > 1.8 * noise_of(rows)
    for found in (
        noise_of(rows[labels] + rng.normal(size=rows.shape) / 100, cluster=labels),
        noise_of(rows, weights=np.where(labels < 10, 1, 1e-6)),
        noise_of(np.where((labels >= 10)[:, None] & [False, True], np.nan, rows)),
    ):
        assert found == pytest.approx(of_hundred, rel=0.2)


def test_a_single_column_has_no_pairs():
    assert len(bp.dependence(bp.boost_pm([1.2, 3.4, 2.2, 5.1], rng=1))) == 0
