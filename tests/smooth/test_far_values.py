"""Values that span more magnitudes than floats resolve, and rows far from all the data."""

import pickle
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from helpers import pulled, pushed
from scipy import stats

import boostpm as bp


def p_values(rng, n):
    shifts = (rng.random(n) < 0.3) * rng.exponential(6, n).clip(0, 25)
    return 2 * stats.norm.sf(np.abs(rng.normal(size=n) + shifts))


def rounding_errors(rng, n):
    """Half of the values would be 0 but for rounding."""
    return rng.normal(size=n) * rng.choice([1, 1e-30], n)


@pytest.mark.parametrize("start", ["auto", "box"])
@pytest.mark.parametrize("make", [p_values, rounding_errors])
def test_a_density_over_many_magnitudes_integrates_to_one(make, start, rng):
    fit = bp.boost_pm(make(rng, 2000), control=bp.Control(start=start), rng=1)
    sizes = np.geomspace(1e-200, 100, 100_000)
    edges = np.append(-sizes[::-1], sizes)
    total = bp.predict_density(fit, (edges[1:] + edges[:-1]) / 2) @ np.diff(edges)
    assert total == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("support", [None, (0, 1)])
def test_draws_of_p_values_have_their_magnitudes(support, rng):
    values = p_values(rng, 2000)
    draws = bp.simulate(bp.boost_pm(values, support=support, rng=1), 20_000, rng=1)
    for level in 1e-3, 1e-15, 1e-50:
        assert np.mean(draws < level) == pytest.approx(np.mean(values < level), abs=0.015)


@pytest.mark.parametrize("start", ["auto", "box", "linear", "mixture"])
@pytest.mark.parametrize("hold", [np.asarray, da.from_array])
def test_no_density_is_far_above_the_truth_where_values_round_to_one_residual(start, hold, rng):
    x, y = rounding_errors(rng, 4000), rng.gamma(0.05, size=4000)
    of_x = np.logaddexp(stats.norm.logpdf(x), stats.norm.logpdf(x, scale=1e-30)) - np.log(2)
    rows, truth = np.column_stack([x, y]), of_x + stats.gamma.logpdf(y, 0.05)
    control = bp.Control(start=start, tree_rows=1000)
    fit = bp.boost_pm(hold(rows[:3000]), control=control, max_trees=300, rng=1)
    assert (bp.predict_density(fit, rows, log=True) - truth)[3000:].max() < 10


@pytest.mark.parametrize("dependence", ["trees", "chain"])
@pytest.mark.parametrize("make", [np.asarray, np.exp])
def test_a_typing_error_costs_the_log_of_its_size(make, dependence, rng):
    rows = make(rng.normal(size=(300, 2)) @ [[1, 0.5], [0, 1]])
    fit = bp.boost_pm(rows, control=bp.Control(start="smooth", dependence=dependence), rng=1)
    typed = [[1, 1], [1e6, 1], [1e9, 1], [-1e6, 1], [-1e9, 1]]
    usual, *far = bp.predict_density(fit, typed, log=True)
    assert min(far) > usual - 120
    np.testing.assert_allclose(np.diff(far)[::2], -2 * np.log(1000), rtol=0.1)


def columns_and_their_logs(rng, n):
    logs = rng.normal(size=(n, 1)) / 2 + rng.normal(size=(n, 6)) / 4
    return np.hstack([logs, np.exp(logs)])


@pytest.mark.parametrize("start", ["linear", "mixture"])
def test_a_row_off_thin_ridges_is_about_as_likely_as_under_independence(start, rng):
    rows = columns_and_their_logs(rng, 200)
    fit = pickle.loads(pickle.dumps(bp.boost_pm(rows, control=bp.Control(start=start), rng=1)))
    shuffled, spread = rng.permuted(rows, axis=0), np.hypot(1 / 2, 1 / 4)
    of_logs = stats.norm.logpdf(shuffled[:, :6], scale=spread)
    independent = (of_logs + stats.lognorm.logpdf(shuffled[:, 6:], spread)).sum(axis=1)
    losses = independent - bp.predict_density(fit, shuffled, log=True)
    assert -4 < np.median(losses) - np.log(1e6) < 6  # the trees cost such rows about 3 more
    assert losses.max() < 40


def test_raw_draws_of_a_mixture_stay_near_the_data(rng):
    rows = columns_and_their_logs(rng, 200) + rng.standard_cauchy((200, 12)) / 1000
    fit = bp.boost_pm(rows, control=bp.Control(start="mixture"), rng=1)
    assert np.abs(bp.simulate(fit, 20_000, raw=True, rng=1)).max() < 100 * np.abs(rows).max()


def test_a_prediction_follows_a_ridge_far_beyond_the_data(rng):
    x, errors = rng.normal(size=(2, 500))
    fit = bp.boost_pm({"x": x, "y": x + errors / 10}, control=bp.Control(start="linear"), rng=1)
    with pytest.warns(UserWarning, match="far outside"):
        found = bp.predict(fit, {"x": [9.0]}, "y", type="quantile", at=[0.1, 0.9])
    np.testing.assert_allclose(found, 9, atol=1.5)


def test_the_independent_component_keeps_the_density_exact_and_the_map_invertible(rng, monkeypatch):
    rows = rng.normal(size=(100, 2)) @ [[1, 1], [0, 0.05]]
    fit = bp.boost_pm(rows, control=bp.Control(start="linear"), rng=1)
    monkeypatch.setattr("boostpm._smooth.mixture_start.INDEPENDENT_WEIGHT", 0.999)
    start, uniforms = replace(fit._model.start), rng.uniform(1e-3, 0.999, (400, 2))
    rows = pulled(start, uniforms)
    assert abs(np.corrcoef(rows.T)[0, 1]) < 0.15
    np.testing.assert_allclose(pushed(start, rows).points.T, uniforms, atol=1e-9)
    slopes = [(pulled(start, uniforms + step) - rows) / 1e-7 for step in 1e-7 * np.eye(2)]
    volumes = np.abs(np.linalg.det(np.stack(slopes, axis=1)))
    np.testing.assert_allclose(pushed(start, rows).log_density, -np.log(volumes), atol=0.01)
