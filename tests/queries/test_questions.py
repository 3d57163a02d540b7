"""Any columns given any others."""

import copy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, autoregressive, midpoints, shop
from scipy import stats

import boostpm as bp
from boostpm._common.normal import Normal
from boostpm._queries.methods import surrogate

ROWS, MATRIX = autoregressive(8000, 10)
FIT, NEW = bp.boost_pm(ROWS[:5000], rng=1), ROWS[5000:]
SHOP = shop(400)
SHOP_FIT = bp.boost_pm(SHOP, rng=1)
GIVEN, FREE = [0, 2, 4, 6, 8], [3, 7]


def truth(places):
    normal = stats.multivariate_normal(cov=MATRIX[np.ix_(places, places)]) if places else None
    return normal.logpdf(NEW[:, places]) if normal else 0


@pytest.mark.parametrize(("given", "columns"), [(GIVEN, FREE), ([], [1, 2, 5])])
def test_normal_columns_have_their_known_densities(given, columns):
    found = bp.predict_density(FIT, NEW, given=given, columns=columns, log=True)
    assert abs(np.mean(truth(given + columns) - truth(given) - found)) < 0.03


def test_a_conditional_density_integrates_to_1():
    grid, volume = midpoints([-4, -4], [4, 4], 150)
    rows = np.tile(NEW[0], (len(grid), 1))
    rows[:, FREE] = grid
    density = bp.predict_density(FIT, rows, given=GIVEN, columns=FREE)
    assert density.sum() * volume == pytest.approx(1, abs=0.005)


def test_draws_follow_the_conditional_density():
    fit = bp.boost_pm(pd.DataFrame(ROWS[:600, :3], columns=list("xyz")), rng=1)
    grid, volume = midpoints([-4, -4], [5, 5], 150)
    masses = volume * bp.predict_density(fit, {"x": grid[:, 0], "y": 1, "z": grid[:, 1]}, given="y")
    draws = bp.simulate(fit, 20_000, given={"y": 1}, rng=1)[["x", "z"]]
    np.testing.assert_allclose(masses @ grid, draws.mean(), atol=0.02)
    np.testing.assert_allclose(masses @ grid**2, (draws**2).mean(), atol=0.04)
    np.testing.assert_allclose([draws.mean(), draws.std()], [[0.8] * 2, [0.6] * 2], atol=0.12)


def test_the_first_columns_of_the_chain_have_their_exact_probabilities():
    fit = bp.boost_pm(
        rows := SHOP.drop(columns="desk"), rng=1
    )  # which names groups, and would lead
    found = bp.predict_density(fit, rows[["town"]], columns="town")
    np.testing.assert_allclose(found, rows.groupby("town")["town"].transform("size") / len(rows))
    both = bp.predict_density(fit, rows, columns=["town", "is_member"])
    rest = bp.predict_density(fit, rows, given=["town", "is_member"])
    np.testing.assert_allclose(both * rest, bp.predict_density(fit, rows), rtol=1e-9)


def test_an_answer_ignores_threads_other_rows_and_earlier_questions():
    def ask(fit, rows=SHOP, n_threads=1):
        return bp.predict_density(fit, rows, given="y", columns=["x", "spent"], n_threads=n_threads)

    expected, fresh = ask(SHOP_FIT), copy.deepcopy(SHOP_FIT)
    bp.predict_density(fresh, SHOP, columns="y")
    with ThreadPoolExecutor(2) as pool:
        for found in pool.map(lambda n_threads: ask(fresh, n_threads=n_threads), [2, 3]):
            np.testing.assert_array_equal(found, expected)
    assert ask(fresh, SHOP[7:8]) == expected[7]


def test_a_second_call_fits_nothing(monkeypatch):
    first = bp.predict_density(SHOP_FIT, SHOP, columns="y")
    monkeypatch.delattr(surrogate, "fit_stagewise")
    np.testing.assert_array_equal(bp.predict_density(SHOP_FIT, SHOP, columns="y"), first)


def test_only_the_columns_in_question_are_read():
    rows = SHOP[:3].assign(town="nowhere", x=np.nan, y=[0, np.nan, np.inf])
    found = bp.predict_density(SHOP_FIT, rows, columns="y")
    np.testing.assert_array_equal(
        found, [bp.predict_density(SHOP_FIT, {"y": 0}, columns="y")[0], np.nan, 0]
    )
    np.testing.assert_array_equal(
        bp.predict_density(FIT, NEW[:4, [1, 2, 5]], columns=[1, 2, 5]),
        bp.predict_density(FIT, NEW[:4], columns=[5, 2, 1]),
    )
    assert bp.predict_density(SHOP_FIT, SHOP[:0], columns="y").shape == (0,)


def test_a_version_1_fit_answers_too():
    fit = bp.load_fit(ROOT / "tests" / "saved" / "version1_mixed.bpm")
    rows = {"species": ["Adelie", "Chinstrap", "Gentoo"], "body_mass_g": 5500}
    found = bp.predict_density(fit, rows, columns="species", given="body_mass_g")
    assert found.sum() == pytest.approx(1)
    assert found[2] > 0.8


def test_a_condition_far_outside_the_data_gets_a_warning():
    rows = NEW[:3].copy()
    rows[1, 2] = 9
    with pytest.warns(UserWarning, match="In 1 row, a given value of 'x2' lies far outside"):
        assert np.isfinite(bp.predict_density(FIT, rows, given=GIVEN, columns=FREE, log=True)).all()
    with pytest.warns(UserWarning, match="In 1 row, a given value of 'x' lies far outside"):
        bp.simulate(SHOP_FIT, 5, given={"x": -20})


def test_gaps_are_filled_with_the_moments_of_the_normal():
    scores, is_gap = ROWS[:600].T, np.random.default_rng(0).random((10, 600)) < 0.5
    normal = Normal(scores.mean(axis=1), np.linalg.inv(np.cov(scores, bias=True)))
    means, spreads = normal.moments(scores, is_gap)
    spreads **= 0.5
    matrix, centre = np.cov(scores, bias=True), scores.mean(axis=1)
    for row in range(0, 600, 50):
        gap, seen = is_gap[:, row], ~is_gap[:, row]
        slopes = np.linalg.solve(matrix[seen][:, seen], matrix[seen][:, gap]).T
        expected = centre[gap] + slopes @ (scores[:, row] - centre)[seen]
        left = matrix[gap][:, gap] - slopes @ matrix[seen][:, gap]
        np.testing.assert_allclose(means[gap, row], expected, atol=1e-6)
        np.testing.assert_allclose(spreads[gap, row], np.sqrt(np.diag(left)), atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["x1", "x2"], "given": "x2"}, "columns has 'x2', which is given"),
        ({"columns": []}, "at least one column"),
        ({"columns": "z"}, "columns names 'z'"),
        ({"columns": [1, 2], "missing": True}, "leave out missing=True"),
        ({"columns": [2, 1]}, "has 2 columns, but the fit has 10"),
    ],
)
def test_a_bad_question_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        bp.predict_density(FIT, NEW[:, :2], **options)
    with pytest.raises(ValueError, match="lacks the fitted column 'x'"):
        bp.predict_density(SHOP_FIT, SHOP[["y"]], given="x", columns="y")
