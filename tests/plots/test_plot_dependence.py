import numpy as np
import pytest
from helpers import autoregressive
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import boostpm as bp
from boostpm._diagnostics.classes import Classes
from boostpm._diagnostics.strength import strengths


def test_normal_columns_get_the_size_of_their_correlation():
    rows, matrix = autoregressive(20_000, 6)
    found = strengths((rows * [1, -1, 1, 1, -1, 1]).T, [False] * 6, np.ones((6, 6)))[0]
    np.testing.assert_allclose(found, matrix, atol=0.025)


def test_factors_run_from_0_to_1_whatever_their_levels():
    city, other = np.random.default_rng(0).integers(200, size=(2, 20_000)).astype(float)
    found = strengths(np.array([city, city % 7, city < 10, other]), [True] * 4, np.ones((4, 4)))[0]
    np.testing.assert_allclose(found[0, 1:3], 1)
    assert found[3, :3].max() < 0.1


def test_the_map_sees_a_parabola_and_puts_related_columns_together():
    x, error, noise, z = np.random.default_rng(0).normal(size=(4, 1500))
    table = {
        "$x$": x,
        "g": np.where(z > 0, "a", "b"),
        "noise": noise,
        "y": x**2 + error / 3,
        "z": z,
    }
    assert abs(np.corrcoef(x, table["y"])[0, 1]) < 0.25
    ax = bp.plot_dependence(bp.boost_pm(table, rng=1))
    ax.figure.canvas.draw()
    place = {label.get_text(): k for k, label in enumerate(ax.get_yticklabels())}
    shown = ax.images[0].get_array()
    for first, second in ("$x$", "y"), ("g", "z"):
        assert shown[place[first], place[second]] > 0.85
        assert abs(place[first] - place[second]) == 1
    assert shown[place["noise"]].max() < 0.15


def test_skewed_noise_is_not_among_the_columns_that_a_plot_chooses():
    rows = autoregressive(500, 6)[0]
    rows[:, 0] = np.random.default_rng(1).lognormal(0, 2, 500)
    axes = bp.plot_pairs(bp.boost_pm(rows, rng=1), rows)
    assert {f"x{j}" for j in range(1, 6)} <= {ax.get_xlabel() for ax in axes.flat}


def test_one_column_is_refused():
    with pytest.raises(ValueError, match="needs two columns"):
        bp.plot_dependence(bp.boost_pm([1.0, 2, 4], rng=1))


@given(arrays(float, (2, 30), elements=st.floats() | st.sampled_from([0, 1])), st.integers(1, 9))
def test_every_value_has_a_class_and_a_gap_has_its_own(samples, n_ranges):
    classes = Classes.of(samples, n_ranges, 0.1)
    codes = classes.codes(samples[0])
    assert set(codes) <= set(range(len(classes)))
    np.testing.assert_array_equal(codes == len(classes) - 1, np.isnan(samples[0]))
    is_common = codes < len(classes.common)
    np.testing.assert_array_equal(classes.common[codes[is_common]], samples[0][is_common])
