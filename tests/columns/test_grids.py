"""A column's step is the one that nearly all of its values keep, in any unit."""

import numpy as np
import pytest
from helpers import score
from hypothesis import given
from hypothesis import strategies as st

import boostpm as bp
from boostpm._columns.recorded.heaps import Tally

EPS = np.finfo(float).eps
Z, OTHER = np.random.default_rng(0).normal(size=(2, 600))
RATINGS = np.round(3 + 1.3 * Z).clip(1, 5)


def step_of(values):
    grid = Tally.of(np.asarray(values, float), EPS).grid
    return grid and grid.step


def held_out_score(column, **options):
    rows = np.column_stack([column, Z + OTHER])
    return score(bp.boost_pm(rows[:300], rng=1, **options), rows[300:])


@given(
    st.sampled_from([1, 100, 0.25, 0.01]),
    st.sampled_from([RATINGS, np.round(30 * Z)]),
    st.lists(st.floats(0.5, 5.5), min_size=1, max_size=3),
)
def test_a_few_strays_leave_the_step(step, steps, strays):
    assert step_of(np.append(steps, strays) * step) == step


@pytest.mark.parametrize("stray", [3.0001, 3.5, np.pi, 5.0001, 0.7])
@pytest.mark.parametrize("steps", [RATINGS, np.round(3 + 6 * Z)], ids=["few", "many"])
def test_one_stray_hardly_moves_the_score(steps, stray):
    with_stray = np.append(stray, steps[1:])
    assert held_out_score(with_stray) == pytest.approx(held_out_score(steps), abs=0.1)


@pytest.mark.parametrize(
    ("values", "step"),
    [
        (np.append(RATINGS, [3.5] * 4), 0.5),
        (np.repeat([4, 5, 6, 8], [200, 1, 100, 100]), 1),
        (np.repeat([-1, 1], 50), 1),
        (np.repeat([0, 1, 1.0002], [200, 5, 1]), 1),
        (np.repeat([0, 100], 50), 100),
        (np.append(RATINGS, [999_999] * 9), 1),
        (np.repeat([10_001, 10_002, 20_001, 30_001, 40_003], 9), 1),
        (np.repeat([0, 1e-9, 1e-6, 1e-3, 1], 9), 1e-9),
        (np.append(1e-6 * np.exp(Z), [-999] * 9), None),
        (np.where(np.arange(600) % 100, 0, Z), None),
        (np.arange(600) / 3, None),
    ],
)
def test_strays_and_noise_are_told_from_the_values_that_give_the_step(values, step):
    assert step_of(values) == step


@pytest.mark.parametrize("spread", [0.1, 0.5, 5])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_the_noise_of_a_difference_changes_no_density(spread, kind):
    before = np.round(70 + 12 * OTHER[::-1], 1)
    noisy = np.round(before + spread * Z, 1).astype(kind) - before.astype(kind)
    assert held_out_score(noisy) == pytest.approx(
        held_out_score(noisy.astype(float).round(1)), abs=0.05
    )


@pytest.mark.parametrize(
    "cents",
    [
        50 * RATINGS,
        np.where(OTHER > 0, 25 * np.round(30 + 8 * Z), np.round(750 + 200 * Z)),
        np.where(OTHER > 1, 0, np.round(np.exp(12 + Z))),
        np.round(np.round(200 + 20 * Z) * 100 / 3),
        np.round(900 + 5 * Z),
    ],
    ids=["few", "heaped", "sparse", "thirds", "dense"],
)
def test_dollars_and_cents_differ_by_the_jacobian(cents):
    assert held_out_score(cents) + np.log(100) == pytest.approx(
        held_out_score(cents / 100), abs=0.03
    )


def test_both_sides_of_a_sparse_grid_agree():
    """The same tied values lie 3 or 4 steps apart, beside some that give the step."""
    log_masses = []
    for apart in 3, 4:
        values = np.append(np.arange(1, 30) % 10, apart * np.round(40 + 8 * Z))
        fit = bp.boost_pm({"x": values, "side": np.append([False] * 29, Z > OTHER)}, rng=1)
        draws = bp.simulate(fit, 5000, rng=1)["x"]
        assert Tally.of(values, EPS).is_stepped == (apart == 3)
        assert np.mean(draws % apart == 0) == pytest.approx(np.mean(values % apart == 0), abs=0.1)
        around = 40 * apart + np.linspace(-2.5, 2.5, 500) * apart
        log_masses.append(
            np.log(apart * bp.predict_density(fit, {"x": around, "side": True}).mean())
        )
    assert log_masses[0] == pytest.approx(log_masses[1], abs=0.2)


@pytest.mark.parametrize("steps", [RATINGS, np.round(30 + 5 * Z)], ids=["few", "many"])
def test_draws_equal_data_that_were_once_in_single_precision(steps):
    prices = (steps / 10 + 0.09).astype(np.float32).astype(float)
    draws = bp.simulate(bp.boost_pm({"price": prices, "side": Z > OTHER}, rng=1), 2000, rng=1)
    assert np.isin(draws["price"], prices).mean() > 0.97
