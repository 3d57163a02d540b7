"""The regression of a link against mgcv, lme4, glm, survival and nnet, whose fits are on file."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import special

from boostpm._chain.additive.blocks import Part
from boostpm._chain.additive.multinomial import MultinomialRegression
from boostpm._chain.additive.normal import NormalRegression
from boostpm._chain.parents.splines import spline_bases, spline_grid
from boostpm._kernels.chain.backfitting import Dense, Interpolated, Levels

IN_R = json.loads(Path(__file__).with_name("fits_in_r.json").read_text())
ROWS = {name: np.array(values, float) for name, values in IN_R["rows"].items()}
ONES, FAR = np.ones(len(ROWS["x"])), 1e3


def slopes(n_outputs=1):
    columns = np.array([ROWS["x"], ROWS["z"]])
    return Dense((columns - columns.mean(1)[:, None]) / columns.std(1)[:, None], n_outputs, 0)


def fitted(lower, upper, *blocks, has_spread=True):
    """Slopes alone get next to no penalty, as in R. Beside other blocks all choose their own."""
    ends, prior_rows = np.array([lower, upper]), np.inf if blocks else 1e-3
    model = NormalRegression(ends, ONES, (0, 0), prior_rows, has_spread=has_spread)
    model.mean.parts = [Part(block, None, [], 0) for block in (slopes(), *blocks)]
    model.fit(len(ONES), 50, 1e-8)
    return model.mean.values[0], np.exp(model.log_spread.intercepts[0]), model.mean.freedom


def test_a_spline_is_as_smooth_as_in_mgcv():
    plain = (ROWS["x"] - ROWS["x"].min()) / np.ptp(ROWS["x"])
    grid = spline_grid(plain)
    block = Interpolated(spline_bases(grid, np.tile(plain, (4, 1)))[0], grid.places, 1, 1)
    mean, spread, freedom = fitted(ROWS["curved"], ROWS["curved"], block)
    assert np.std(mean - IN_R["spline"]["mean"]) < 0.04  # its standard error is 0.08
    assert spread == pytest.approx(IN_R["spline"]["spread"], rel=0.02)
    assert freedom + 1 == pytest.approx(IN_R["spline"]["freedom"], abs=1.5)


def test_a_random_effect_is_shrunk_as_in_lme4():
    block = Levels(ROWS["group"].astype(np.int32) - 1, ONES, 25, 1, 1)
    mean, spread, _ = fitted(ROWS["grouped"], ROWS["grouped"], block)
    assert np.std(mean - IN_R["mixed"]["mean"]) < 0.02
    assert spread == pytest.approx(IN_R["mixed"]["spread"], rel=0.02)
    assert block.variance == pytest.approx(IN_R["mixed"]["variance"], rel=0.1)


def test_two_values_give_the_probit_of_glm():
    mean, _, _ = fitted(FAR * (ROWS["binary"] - 1), FAR * ROWS["binary"], has_spread=False)
    np.testing.assert_allclose(mean, IN_R["probit"]["mean"], atol=0.03)


def test_a_floor_gives_the_tobit_of_survreg():
    mean, spread, _ = fitted(
        np.where(ROWS["censored"] > 0, ROWS["censored"], -FAR), ROWS["censored"]
    )
    # Huber's loss beyond 2.5 spreads moves the slopes by a fifth of a standard error.
    np.testing.assert_allclose(mean, IN_R["tobit"]["mean"], rtol=0.03, atol=0.02)
    assert spread == pytest.approx(IN_R["tobit"]["spread"], rel=0.03)


def test_classes_give_the_multinomial_of_nnet():
    masses, classes = np.full((3, len(ONES)), 1 / 3), ROWS["class"].astype(int)
    model = MultinomialRegression(masses, classes, ONES, 1e-3)
    model.logits.parts = [Part(slopes(3), None, [], 0)]
    model.fit(masses, len(ONES), 100, 1e-9)
    chances = special.softmax(model.logits.values, axis=0).T
    np.testing.assert_allclose(chances, IN_R["multinomial"]["chances"], atol=0.005)
