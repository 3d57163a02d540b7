"""The optimiser of the starts and its losses, against SciPy and their definitions."""

import chain_reference as reference
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from boostpm._kernels.smooth.bell_losses import AsinhLoss, TruncationLoss
from boostpm._kernels.smooth.descent import Function
from boostpm._smooth.asinh import joint_loss

EVERYWHERE = [[-9, -9], [9, 9]]


@pytest.mark.parametrize("start", [[-1.2, 1], [3, -3], [1, 1]])
def test_a_search_follows_a_curved_valley(start):
    rosenbrock = Function(lambda point: (optimize.rosen(point), optimize.rosen_der(point)), 2)
    point, value = rosenbrock.minimise(start, EVERYWHERE, 1e-12, 500)
    np.testing.assert_allclose(point, 1, atol=1e-4)
    assert value == optimize.rosen(point)


def test_an_error_in_the_objective_ends_the_search():
    with pytest.raises(ZeroDivisionError):
        Function(lambda point: 1 / 0, 2).minimise([0, 0], EVERYWHERE, 0, 5)


@given(st.integers(0, 999))
def test_least_squares_within_bounds(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(12, 4)), rng.normal(0, 4, 12)

    squares = Function(lambda point: (((x @ point - y) ** 2).sum() / 2, (x @ point - y) @ x), 4)
    least = squares.minimise(np.zeros(4), np.outer([-1, 1], np.ones(4)), 1e-10, 500)[1]
    np.testing.assert_allclose(least, optimize.lsq_linear(x, y, (-1, 1)).cost, rtol=1e-4)


def asinh_loss(point, x, weights):
    centers, log_widths = point.reshape(2, -1, 1)
    t = (x - centers) / np.exp(log_widths)
    matrix = np.atleast_2d(np.cov(np.arcsinh(t), aweights=weights, bias=True))
    log_slopes = -np.log(np.hypot(1, t)) - log_widths
    penalty = 0.1 * (log_widths**2).sum()
    return np.linalg.slogdet(matrix)[1] / 2 - log_slopes.sum(axis=0) @ weights + penalty


@given(st.integers(0, 999), st.integers(1, 3))
def test_the_loss_of_asinh_maps_is_a_normal_likelihood_and_has_its_slopes(seed, size):
    rng = np.random.default_rng(seed)
    x, weights = rng.lognormal(size=(size, 300)), rng.dirichlet(np.ones(300))
    point, columns = rng.normal(size=2 * size), [AsinhLoss(values, weights, 0.1) for values in x]
    loss, slopes = joint_loss(columns, weights, point)
    np.testing.assert_allclose(loss, asinh_loss(point, x, weights), atol=1e-10)
    expected = optimize.approx_fprime(point, asinh_loss, 1e-8, x, weights)
    np.testing.assert_allclose(slopes, expected, atol=1e-5)


def test_one_column_gets_the_same_map_alone_and_by_the_joint_loss(rng):
    x, weights = rng.lognormal(size=400), np.full(400, 1 / 400)
    alone = AsinhLoss(x, weights, 0.1)
    joint = Function(lambda point: joint_loss([alone], weights, point), 2)
    found = [loss.minimise([0, 0], EVERYWHERE, 1e-9, 30)[0] for loss in (alone, joint)]
    np.testing.assert_allclose(*found, atol=1e-6)


@pytest.mark.parametrize("bounds", [(0, 1000), (-1, 2), (-1000, -0.5)])
def test_a_truncated_bell_has_the_greatest_likelihood(bounds, rng):
    x = rng.normal(0.3, 1.5, 3000)
    x = x[(bounds[0] < x) & (x < bounds[1])]

    def loss(point):
        t, ends = ((np.array(each) - point[0]) / np.exp(point[1]) for each in (x, bounds))
        return point[1] + np.log(np.ptp(reference.cdf(ends))) - reference.log_pdf(t).mean()

    objective = TruncationLoss(x, np.full(len(x), 1 / len(x)), *bounds)
    point, least = objective.minimise([0, 0], EVERYWHERE, 1e-10, 200)
    assert least == pytest.approx(loss(point), abs=1e-10)
    assert least <= optimize.minimize(loss, [0, 0]).fun + 1e-5
