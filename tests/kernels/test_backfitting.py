"""The blocks' solver, against one dense system in NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from boostpm._chain.additive.blocks import Part
from boostpm._kernels.chain.backfitting import Dense, Interpolated, Levels
from boostpm._kernels.chain.predictor import Predictor

N_ROWS, N_FITTED = 150, 120
seeds = st.integers(0, 999)


def backfit(blocks, gradients, curvatures, n_rows, *limits):
    predictor = Predictor(np.zeros(len(gradients)), n_rows)
    predictor.parts = [Part(block, None, [], 0) for block in blocks]
    predictor.step(gradients, curvatures, *limits)
    return predictor


def blocks_and_columns(rng, n_outputs, n_columns=3, n_levels=6):
    """All three kinds share a factor, which makes them collinear."""
    levels, multipliers = rng.integers(6, size=N_ROWS, dtype=np.int32), rng.normal(1, 0.3, N_ROWS)
    dense, places = rng.normal(size=(n_columns, N_ROWS)) + levels, levels + rng.random(N_ROWS)
    basis = rng.normal(size=(4, 7))
    blocks = [
        Dense(dense, n_outputs, 0),
        Levels(levels, multipliers, n_levels, n_outputs, 0),
        Interpolated(basis, places, n_outputs, 0),
    ]
    interpolated = np.array([np.interp(places, range(7), column) for column in basis])
    return blocks, [dense, np.eye(n_levels)[:, levels] * multipliers, interpolated]


def slopes_of(columns, rng, n_outputs):
    targets = rng.normal(size=(n_outputs, len(columns))) @ columns
    curvatures = rng.lognormal(0, 0.5, (n_outputs, N_FITTED))
    errors = rng.normal(size=curvatures.shape) / np.sqrt(curvatures)
    return curvatures * (targets[:, :N_FITTED] + errors), curvatures


def penalised(columns, variances, curvatures):
    """Returns the design with an intercept, and the inverse of its penalised information."""
    design = np.vstack([np.ones(N_ROWS), *columns])
    penalties = np.append(0, 1 / np.repeat(variances, list(map(len, columns))))
    fitted = design[:, :N_FITTED]
    return design, np.linalg.inv((fitted * curvatures) @ fitted.T + np.diag(penalties))


@given(seeds, st.sampled_from([1, 3]), st.sampled_from([(3, 6), (24, 64), (25, 65)]))
def test_a_step_solves_the_penalised_equations(seed, n_outputs, sizes):
    """The last two sizes lie on either side of where the blocks change their sums."""
    rng = np.random.default_rng(seed)
    blocks, columns = blocks_and_columns(rng, n_outputs, *sizes)
    gradients, curvatures = slopes_of(np.vstack(columns), rng, n_outputs)
    predictor = backfit(blocks, gradients, curvatures, N_ROWS, 0.01, 2000, 1e-18)
    steps, shifts = predictor.values, predictor.intercepts
    for k in range(n_outputs):
        design, inverse = penalised(columns, [block.variance for block in blocks], curvatures[k])
        expected = inverse @ design[:, :N_FITTED] @ gradients[k]
        found = np.hstack([shifts[k], *(block.coefficients[k] for block in blocks)])
        np.testing.assert_allclose(found, expected, atol=1e-6)
        np.testing.assert_allclose(steps[k], expected @ design, atol=1e-6)


@pytest.mark.parametrize("kind", range(3))
def test_a_variance_maximises_the_marginal_likelihood(kind, rng):
    block, columns = (each[kind] for each in blocks_and_columns(rng, 1))
    (gradients,), (curvatures,) = slopes = slopes_of(columns, rng, 1)
    predictor = backfit([block], *slopes, N_ROWS, 0, 0, 0)

    def evidence(variance):
        design, inverse = penalised([columns], [variance], curvatures)
        sums, total = design[:, :N_FITTED] @ gradients, curvatures.sum()
        volume = np.linalg.slogdet(inverse)[1] - len(columns) * np.log(variance) + np.log(total)
        return (sums @ inverse @ sums - sums[0] ** 2 / total + volume) / 2

    best = optimize.minimize_scalar(lambda x: -evidence(np.exp(x)), bounds=(-10, 10))
    assert block.evidence == pytest.approx(evidence(block.variance), rel=1e-8)
    assert block.evidence == pytest.approx(-best.fun, abs=0.03)
    design, inverse = penalised([columns], [block.variance], curvatures)
    exact = np.einsum("ji,jk,ki->i", design, inverse, design)[:N_FITTED] * curvatures
    assert block.freedom + 1 == pytest.approx(exact.sum())
    # Levels count the intercept twice, and a spline takes the nearest knot, of which few are here.
    assert 0.95 < predictor.leverages(curvatures).sum() / exact.sum() < [1.05, 1.3, 2][kind]


def test_a_block_of_noise_mostly_stays_0(rng):
    def is_kept():
        block = Dense(rng.normal(size=(5, 200)), 1, 1)
        backfit([block], rng.normal(size=(1, 200)), np.ones((1, 200)), 200, 0, 0, 0)
        return block.coefficients.any()

    assert np.mean([is_kept() for _ in range(300)]) < 0.12


def test_arrays_that_do_not_match_are_refused():
    ones = np.ones((1, 4))
    for call in (
        lambda: Levels(np.array([0, 2], np.int32), np.ones(2), 2, 1, 0),
        lambda: Interpolated(np.ones((2, 3)), np.array([0, 2.0]), 1, 0),
        lambda: backfit([Dense(np.ones((2, 3)), 1, 0)], ones, ones, 4, 0, 0, 0),
        lambda: Predictor([0], 4).leverages(ones[0], [Dense(np.ones((2, 3)), 1, 0)]),
    ):
        with pytest.raises(ValueError, match="do not match"):
            call()
