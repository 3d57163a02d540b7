import numpy as np
import pandas as pd
import pytest
from scipy import stats

import boostpm as bp


def normal_pair(rho, n):
    rows = np.random.default_rng(0).multivariate_normal([0, 0], [[1, rho], [rho, 1]], n)
    return pd.DataFrame(rows, columns=["x", "y"])


def mixed(n):
    rng = np.random.default_rng(0)
    is_b = rng.random(n) < 0.3
    return pd.DataFrame(
        {
            "g": np.where(is_b, "b", "a"),
            "k": rng.poisson(1 + 2 * is_b),
            "x": rng.normal(2 * is_b),
            "y": rng.normal(-1 * is_b),
        }
    )


PAIR = bp.boost_pm(normal_pair(0.8, 20_000), rng=1)
MIXED = bp.boost_pm(mixed(3000), discrete="k", rng=1)


@pytest.mark.parametrize("start", ["smooth", "linear", "box"])
def test_a_normal_pair_has_its_known_conditional(start):
    fit = bp.boost_pm(normal_pair(0.8, 20_000), control=bp.Control(start=start), rng=1)
    draws, y = bp.simulate(fit, 20_000, given={"x": 1}, rng=1), np.linspace(-6, 7, 5001)
    density = bp.predict_density(fit, {"x": 1, "y": y}, given="x")
    assert (draws["x"] == 1).all()
    np.testing.assert_allclose([draws["y"].mean(), draws["y"].std()], [0.8, 0.6], atol=0.05)
    # Quadrature errs by 0.15% as a rule, and more where its nodes miss one of the trees' spikes.
    totals = [
        np.trapezoid(bp.predict_density(fit, {"x": x, "y": y}, given="x"), y)
        for x in np.linspace(-1, 1, 9)
    ]
    assert np.mean(np.abs(np.subtract(totals, 1))) < 0.0025
    assert np.trapezoid(density * y, y) / totals[-1] == pytest.approx(draws["y"].mean(), abs=0.015)


def test_quadrature_finds_a_narrow_peak():
    fit = bp.boost_pm(normal_pair(1 - 1e-8, 2000), rng=1)
    y = 0.5 + np.linspace(-0.003, 0.003, 4001)
    density = bp.predict_density(fit, {"x": 0.5, "y": y}, given=["x"])
    assert np.trapezoid(density, y) == pytest.approx(1, abs=0.005)


def test_a_frame_gets_one_draw_for_each_row_in_order():
    given = pd.DataFrame({"x": np.tile([2.0, -2.0, np.nan], 300), "note": "ignored"})
    draws = bp.simulate(PAIR, given=given, rng=1)
    np.testing.assert_array_equal(draws["x"], given["x"])
    np.testing.assert_allclose(
        draws["y"].to_numpy().reshape(-1, 3).mean(axis=0), [1.6, -1.6, np.nan], atol=0.15
    )
    pd.testing.assert_frame_equal(draws, bp.simulate(PAIR, 900, given=given, rng=1, n_threads=1))


def test_a_conditional_density_does_not_depend_on_the_other_rows():
    for fit, rows, given in [(PAIR, normal_pair(0.8, 5), "x"), (MIXED, mixed(5), "g")]:
        alone = bp.predict_density(fit, rows[4:], given=given)
        assert alone[0] == bp.predict_density(fit, rows, given=given)[4]


def test_class_probabilities_follow_bayes_rule():
    rows = mixed(60)
    by_level = [bp.predict_density(MIXED, rows.assign(g=g), given=["k", "x", "y"]) for g in "ab"]
    odds = 0.3 / 0.7 * stats.poisson.pmf(rows["k"], 3) / stats.poisson.pmf(rows["k"], 1)
    odds *= np.exp(2 * rows["x"] - 2 - rows["y"] - 0.5)
    np.testing.assert_allclose(sum(by_level), 1)
    assert np.abs(by_level[1] - odds / (1 + odds)).mean() < 0.06
    draws = bp.simulate(MIXED, 4000, given=rows.drop(columns="g")[:1], rng=1)
    assert np.mean(draws["g"] == "b") == pytest.approx(by_level[1][0], abs=0.03)


def test_a_free_count_has_probabilities_that_add_up():
    given = {"g": "b", "x": 2.0, "y": -1.0}
    probabilities = bp.predict_density(MIXED, given | {"k": np.arange(60)}, given=list(given))
    draws = bp.simulate(MIXED, 5000, given=given, rng=1)["k"]
    assert probabilities.sum() == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(
        np.bincount(draws, minlength=60)[:60] / 5000, probabilities, atol=0.02
    )


def test_any_columns_may_be_free_when_only_discrete_ones_are_given():
    given = pd.DataFrame({"g": ["b", "a"] * 1500, "k": 2})
    draws = bp.simulate(MIXED, given=given, rng=1)
    pd.testing.assert_frame_equal(draws[["g", "k"]], given)
    np.testing.assert_allclose(draws.groupby("g")[["x", "y"]].mean(), [[0, 0], [2, -1]], atol=0.3)
    rows = mixed(3000)[:20]
    ratios = bp.predict_density(MIXED, rows) / bp.predict_density(MIXED, rows, given="g")
    share = np.mean(bp.simulate(MIXED, 100_000, rng=1)["g"] == "b")
    np.testing.assert_allclose(ratios, np.where(rows["g"] == "b", share, 1 - share), rtol=0.02)


def test_given_variables_that_lead_the_chain_have_their_exact_probability():
    rows = mixed(3000)
    ratios = bp.predict_density(MIXED, rows) / bp.predict_density(MIXED, rows, given="g")
    np.testing.assert_allclose(ratios, rows.groupby("g")["g"].transform("size") / 3000, rtol=1e-9)


def test_given_variables_that_come_later_follow_bayes_rule():
    draws = bp.simulate(MIXED, 200_000, rng=1)
    rows = mixed(3000).drop_duplicates("k").query("k < 6")
    ratios = bp.predict_density(MIXED, rows) / bp.predict_density(MIXED, rows, given="k")
    np.testing.assert_allclose(
        ratios, draws["k"].value_counts(normalize=True)[rows["k"]], rtol=0.04
    )
    given = bp.simulate(MIXED, 10_000, given={"k": 3}, rng=2)
    assert np.mean(given["g"] == "b") == pytest.approx(
        np.mean(draws.query("k == 3")["g"] == "b"), abs=0.02
    )
    assert given["x"].nunique() == 10_000


@pytest.mark.parametrize("codes", [(0, 1), (1, 2, 9), (4, 6, 8), (1, 2, 999_999), range(25)])
@pytest.mark.parametrize("support", [None, (0, None)])
def test_a_code_that_is_not_declared_a_count_has_true_probabilities(codes, support):
    rng = np.random.default_rng(0)
    which = rng.integers(len(codes), size=1000)
    table = {"status": np.array(codes)[which], "x": np.exp(rng.normal(which / len(codes)))}
    fit = bp.boost_pm(table, support=support, rng=1)
    probabilities = bp.predict_density(fit, {"status": list(codes), "x": 2.0}, given="x")
    draws = bp.simulate(fit, 5000, given={"x": 2.0}, rng=1)["status"]
    # With many codes, the numbers just beyond them are possible too.
    assert probabilities.sum() == pytest.approx(1, abs=1e-4 if len(codes) < 10 else 0.01)
    np.testing.assert_allclose(
        [np.mean(draws == code) for code in codes], probabilities, atol=0.025
    )


@pytest.mark.filterwarnings("ignore:.*far outside the fitted data")
def test_what_cannot_be_conditioned_on_is_never_a_silent_number():
    with pytest.warns(UserWarning, match="too rare to condition on"):
        density = bp.predict_density(PAIR, {"x": [np.inf, 1e30, 0, np.nan], "y": 0}, given="x")
    assert np.isnan(density).tolist() == [True, True, False, True]
    with pytest.raises(ValueError, match="row 1 of given"):
        bp.simulate(PAIR, given={"x": [0, np.inf]})
    quick = bp.boost_pm(mixed(100), discrete="k", max_trees=0, rng=1)
    with pytest.raises(ValueError, match="too rare"):
        bp.simulate(quick, 5, given={"k": 10**6})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.simulate(PAIR, 5, given={"x": 0, "y": 0}), "every column"),
        (lambda: bp.simulate(PAIR, 5, given={"z": 0}), "given names 'z'"),
        (lambda: bp.simulate(PAIR, 5, given={"x": [0, 1]}), "given has 2 rows"),
        (lambda: bp.simulate(PAIR, 5, given=["x"]), "given must be a mapping"),
        (lambda: bp.predict_density(PAIR, [[0, 0]], given={"x": 1}), "without values"),
    ],
)
def test_a_malformed_question_gets_an_error(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_series_of_given_values_may_have_more_labels_than_the_fit_has_columns(rng):
    fit = bp.boost_pm(pd.DataFrame(rng.normal(size=(100, 2))), max_trees=2, rng=1)
    draws = bp.simulate(fit, 2, given=pd.Series({0: 1.0, 5: 2.0, 6: 3.0}), rng=1)
    assert draws[0].tolist() == [1, 1]
