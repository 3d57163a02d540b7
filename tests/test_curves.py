"""The pieces of a link, each against its own definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from boostpm._chain.curves import Atoms, Holes, Shape, Shifted, Tilted, WithAtoms, WithHoles
from boostpm._chain.margins import NumberMargin
from boostpm._common.variable import Cells
from boostpm._kernels.shifted import SHAPE_KNOTS
from boostpm._smooth import tails
from boostpm._smooth.margin import SmoothMargin

N = 50
seeds = st.integers(0, 999)


def shifted(rng):
    shifts, spreads = rng.normal(size=N), np.exp(rng.uniform(-7, 0.5, N))
    running = np.append(0, np.cumsum(np.diff(SHAPE_KNOTS) * rng.lognormal(size=26)))
    shape = Shape(1.0, running / running[-1], 0.01)
    return Shifted(shifts, spreads, shape), (shifts, spreads, shape.cdf)


@given(seeds)
def test_a_shifted_curve_follows_its_formula(seed):
    rng = np.random.default_rng(seed)
    (curve, (shifts, spreads, shape)), u = shifted(rng), rng.random(N)
    inner, scores = tails.quantile(u).clip(-2, 2), tails.quantile(u)
    residuals = tails.cdf((inner + (scores - inner) * spreads.clip(1) ** 2 - shifts) / spreads)
    np.testing.assert_allclose(
        curve.cdf(u), 0.99 * np.interp(residuals, SHAPE_KNOTS, shape) + 0.01 * u
    )
    assert (curve.cdf(np.array([[0.0], [1.0]])).T == [0, 1]).all()


@given(seeds, st.booleans())
def test_density_and_quantile_agree_with_the_cdf(seed, is_tilted):
    rng = np.random.default_rng(seed)
    curve, q = shifted(rng)[0], rng.random(N)
    if is_tilted:
        curve = Tilted(curve, np.array([0, 0.1, 0.55, 1]), rng.normal(size=(N, 3)).astype("f4"))
    u = curve.quantile(q)
    np.testing.assert_allclose(curve.cdf(u), q, atol=1e-9)
    step = 1e-7 * np.minimum(u, 1 - u).clip(1e-4)
    slopes = (curve.cdf(u + step) - curve.cdf(u - step)) / (2 * step)
    assert np.quantile(np.abs(np.log(slopes) - curve.log_pdf(u)), 0.9) < 1e-4


def test_a_tilt_multiplies_the_odds_of_its_classes():
    rng = np.random.default_rng(0)
    inner, edges = shifted(rng)[0], np.array([0, 0.1, 0.55, 1])
    logits = rng.normal(size=(3, N)).astype("f4")
    expected = special.softmax(np.log(np.diff(inner.cdf(edges[:, None]), axis=0)) + logits, axis=0)
    found = [Tilted(inner, edges, logits.T).cdf(np.full(N, edge)) for edge in edges]
    np.testing.assert_allclose(np.diff(found, axis=0), expected, atol=1e-12)


@given(seeds, st.booleans())
def test_holes_and_atoms_have_their_masses_and_take_their_quantiles(seed, has_atoms):
    rng = np.random.default_rng(seed)
    lower, upper, masses = np.array([[0, 0.4, 0.9], [0.2, 0.5, 1], [0.3, 0.1, 0.2]])
    curve, expected = WithHoles(shifted(rng)[0], Holes(lower, upper)), upper - lower
    if has_atoms:
        curve = WithAtoms(curve, Atoms(np.array([3]), lower, upper, masses), np.zeros(1, int))
        expected = masses + 0.4 * expected
    below, above, q = curve.cdf(lower[:, None]), curve.cdf(upper[:, None]), rng.random(N)
    np.testing.assert_allclose(above - below, np.tile(expected[:, None], N))
    u, in_atom = curve.quantile(q), (below <= q) & (q <= above)
    np.testing.assert_array_equal((lower[:, None] < u) & (u < upper[:, None]), in_atom)
    np.testing.assert_allclose(curve.cdf(u)[~in_atom.any(0)], q[~in_atom.any(0)], atol=1e-9)


@pytest.mark.parametrize("step", [0, 1])
@pytest.mark.parametrize("low", [-np.inf, 0])
def test_a_margin_with_heaps_is_a_distribution(step, low):
    cells = Cells(step, 0, np.array([-0.5, 6.5]), np.array([0.5, 7.5]), np.ones(2, bool))
    start = SmoothMargin(low, np.inf, 3, 2, 0, 0.7, (-2, 9))
    margin = NumberMargin(cells, start, (), np.array([0.4, 0.1]))
    x = np.arange(-60, 60, 0.01) + 0.005
    u = x.copy()
    density = np.exp(margin.forward(u))
    np.testing.assert_allclose(np.cumsum(density) / 100 - density / 200, u, atol=1e-5)
    assert density.sum() / 100 == pytest.approx(1, abs=1e-5)
    assert np.ptp(density[np.abs(x - 7) < 0.5]) == 0 < density[np.abs(x - 7) < 0.5].min() - 0.1
    margin.inverse(u)
    np.testing.assert_allclose(u[density > 1e-6], x[density > 1e-6], atol=1e-6)
