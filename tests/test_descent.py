"""The optimiser of the starts, against SciPy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from boostpm._smooth.descent import minimise


def rosenbrock(points, problems=None):
    return optimize.rosen(points.T), np.array([optimize.rosen_der(point) for point in points])


def test_each_problem_follows_its_own_curved_valley():
    starts = np.array([[-1.2, 1], [3, -3], [1, 1]])
    bounds = np.multiply.outer([-9, 9], np.ones((1, 2)))
    points, values = minimise(rosenbrock, starts, bounds, 1e-12, 500)
    np.testing.assert_allclose(points, 1, atol=1e-4)
    np.testing.assert_array_equal(values, rosenbrock(points)[0])


@given(st.integers(0, 999))
def test_least_squares_within_bounds(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(12, 4)), rng.normal(0, 4, 12)

    def squares(points, problems):
        errors = points @ x.T - y
        return (errors**2).sum(axis=1) / 2, errors @ x

    bounds = np.multiply.outer([-1, 1], np.ones((1, 4)))
    least = minimise(squares, np.zeros((1, 4)), bounds, 1e-10, 500)[1]
    np.testing.assert_allclose(least, optimize.lsq_linear(x, y, (-1, 1)).cost, rtol=1e-4)
