"""Bounds, units and awkward samples."""

import copy
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import clustered, score
from hypothesis import given, settings
from hypothesis import strategies as st

import boostpm as bp

FRAME = pd.DataFrame(clustered(200, 2), columns=["a", "b"])
STARTS = ["auto", "box", "smooth", "linear"]
INF = np.inf


@pytest.mark.parametrize(
    ("support", "expected"),
    [
        (None, [(-INF, INF)] * 2),
        ((0, 1), [(0, 1)] * 2),
        ([0, None], [(0, INF)] * 2),
        (np.array([-INF, 2]), [(-INF, 2)] * 2),
        ([(0, 1), (None, 3)], [(0, 1), (-INF, 3)]),
        ([None, (0, 3)], [(-INF, INF), (0, 3)]),
        (np.array([[0, 1], [-1, 2]]), [(0, 1), (-1, 2)]),
        ({"b": (0, None)}, [(-INF, INF), (0, INF)]),
        ({0: (0, 5)}, [(0, 5), (-INF, INF)]),
    ],
)
def test_support_in_all_its_forms(support, expected):
    fit = bp.boost_pm(FRAME, support=support, rng=1)
    assert [column.support for column in bp.summary(fit).columns] == expected


@pytest.mark.parametrize(
    ("support", "message"),
    [
        ((1, 0), "low < high"),
        ((0, np.nan), "low < high"),
        ([(0, 1)] * 3, "3 entries for 2 columns"),
        ({"z": (0, 1)}, "names 'z'"),
        ({"a": 3}, "column 'a' must be a"),
        ("positive", "support must be"),
        ((-1e308, 1e308), "use None"),
        ({"b": (0.5, 1)}, rf"'b' has the value {FRAME['b'].min()}, outside"),
    ],
)
def test_a_bad_support_is_refused(support, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bp.boost_pm(FRAME, support=support)


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.filterwarnings("ignore:.* had no effect")
def test_data_on_a_bound_is_accepted_and_nothing_leaves_the_support(start):
    rows = np.round(2 * clustered(600, 2) - 0.5, 1).clip(0, 1)
    fit = bp.boost_pm(rows, support=(0, 1), control=bp.Control(start=start), rng=1)
    draws = bp.simulate(fit, 20_000, raw=True, rng=1)
    assert 0 <= draws.min() < draws.max() <= 1
    assert np.mean(draws < 0.05) == pytest.approx(np.mean(rows == 0), abs=0.03)
    values, counts = np.unique(rows, axis=0, return_counts=True)
    np.testing.assert_allclose(bp.predict_density(fit, values) / 100, counts / 600, atol=0.015)
    assert bp.predict_density(fit, [[-1e-12, 0.5], [0.5, 1 + 1e-12]]).tolist() == [0, 0]


@pytest.mark.parametrize("start", STARTS)
def test_a_continuous_column_has_a_fair_density_on_its_bound(start):
    rows = (2 * clustered(600, 2) - 0.5).clip(0, 1)
    control = bp.Control(start=start, as_recorded=False)
    fit = bp.boost_pm(rows, support=(0, 1), control=control, rng=1)
    assert bp.predict_density(fit, rows[(rows == 0).any(axis=1)], log=True).mean() > 0


def test_zeros_with_a_lognormal_tail():
    rng = np.random.default_rng(0)
    rows = (rng.random(20_000) > 0.9) * rng.lognormal(size=20_000)
    draws = bp.simulate(bp.boost_pm(rows, support=(0, None), rng=1), 200_000, rng=1)
    levels = [0.93, 0.95, 0.99, 0.999]
    assert draws.min() >= 0
    np.testing.assert_allclose(np.quantile(draws, levels), np.quantile(rows, levels), rtol=0.25)


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(
    ("scale", "shift"), [(1e-6, 0), (1e9, 0), (1, 1e9), (1e-250, 0), (1e250, 0)]
)
def test_units_change_the_score_by_the_jacobian_alone(start, scale, shift):
    train, test = clustered(1000, 2), clustered(1000, 2, seed=1).clip(0.1, 0.85)
    control = bp.Control(start=start)
    plain = score(bp.boost_pm(train, control=control, rng=1), test)
    train, test = (rows * [scale, 1] + [shift, 0] for rows in (train, test))
    changed = score(bp.boost_pm(train, control=control, rng=1), test)
    assert changed + np.log(scale) == pytest.approx(plain, abs=0.03)


def assert_usable(fit, rows):
    assert np.isfinite(bp.predict_density(fit, rows, log=True)).all()
    assert np.isfinite(bp.simulate(fit, 200, rng=1)).all()
    assert np.isfinite(bp.variable_importance(fit)).all()
    assert np.ptp(bp.residuals(fit, rows).clip(0, 1) - bp.residuals(fit, rows)) == 0


LINE = np.random.default_rng(0).normal(size=300)


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("jitter", [True, False])
@pytest.mark.parametrize(
    "rows",
    [
        np.column_stack([LINE, LINE, 3 - 2 * LINE]),
        [[0.0, 1.0], [1.0, 3.0]],
        np.random.default_rng(0).normal(size=(5, 30)),
        [1, 1, 1, 1, 2],
        np.column_stack([np.append(LINE, 1e100), np.append(LINE, 0) ** 2]),
        np.column_stack([np.arange(5000) == 0, np.arange(5000)]).astype(float),
        [1, np.nextafter(1, 2), 1],
        [-1e300, 0, 1e300, 1e-300],
    ],
)
@pytest.mark.filterwarnings("ignore:.*looks like row numbers")
@pytest.mark.filterwarnings("ignore:.* had no effect")
def test_awkward_samples_give_finite_densities_and_draws(rows, start, jitter):
    control = bp.Control(start=start, jitter=jitter, marginal_trees=30)
    assert_usable(bp.boost_pm(rows, max_trees=30, control=control, rng=1), rows)


controls = st.builds(
    bp.Control,
    start=st.sampled_from(STARTS),
    n_bins=st.sampled_from([2, 5, 32]),
    max_depth=st.sampled_from([1, 50, 200]),
    min_node_size=st.sampled_from([1, 8, 1000]),
    split_prob=st.sampled_from([0, 0.9, 1]),
    subsample=st.sampled_from([1e-9, 0.9, 1 - 1e-9]),
    stop_window=st.sampled_from([1, 10]),
    marginal_trees=st.sampled_from([0, 10]),
    jitter=st.booleans(),
    gaussian_rate=st.sampled_from([0, 0.1, 1]),
)


@settings(max_examples=60)
@given(
    shape=st.tuples(st.integers(2, 150), st.integers(1, 5)),
    exponent=st.integers(-100, 100),
    decimals=st.sampled_from([0, 1, 15]),
    is_bounded=st.booleans(),
    is_weighted=st.booleans(),
    options=st.fixed_dictionaries(
        {
            "c0": st.sampled_from([1e-9, 0.1, 1]),
            "gamma": st.sampled_from([0, 0.5, 1000]),
            "two_stage": st.booleans(),
            "early_stop": st.booleans(),
            "control": controls,
        }
    ),
)
@pytest.mark.filterwarnings("ignore:.* had no effect")
def test_any_shape_scale_ties_and_options(
    shape, exponent, decimals, is_bounded, is_weighted, options
):
    rng = np.random.default_rng(shape)
    rows = np.round(rng.lognormal(size=shape).cumsum(axis=1), decimals)
    rows[:2, 0] = 0, 1
    rows *= 10.0**exponent
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Constant columns")
        fit = bp.boost_pm(
            rows,
            support=(0, None) if is_bounded else None,
            weights=rng.lognormal(sigma=3, size=len(rows)) if is_weighted else None,
            max_trees=12,
            rng=1,
            **options,
        )
    assert_usable(fit, rows)
    assert not is_bounded or bp.simulate(fit, 200, rng=1).min() >= 0
    restored = copy.deepcopy(fit)
    np.testing.assert_array_equal(bp.residuals(restored, rows), bp.residuals(fit, rows))
