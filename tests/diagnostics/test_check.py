import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, autoregressive, penguins, shop
from scipy import stats

import boostpm as bp
from boostpm._diagnostics.differences import tested as g_test
from boostpm._diagnostics.findings import non_uniformity

TRAIN, NEW = shop(1500), shop(1000, seed=2)
FIT = bp.boost_pm(TRAIN, rng=1)


def checked_after(spoiled):
    return bp.check(bp.boost_pm(spoiled, rng=1), NEW, rng=1)


def at_fault(records, *fields):
    return records[records["at_fault"]][list(fields)].tolist()


def test_a_good_fit_passes_on_new_rows():
    result = bp.check(FIT, NEW, rng=1)
    assert (result.passed, result.fitted, result.n_rows) == (True, False, 1000)
    assert result.score == pytest.approx(bp.predict_density(FIT, NEW, log=True).mean())
    assert result.auc < 0.65
    assert result.joint_residual_distance < 0.1
    frame = pd.DataFrame(result)
    assert set(frame["column"]) == set(NEW)
    assert frame["residual_distance"].max() < 0.1
    assert len(pd.DataFrame(result.pairs)) == 21
    assert repr(result).endswith("no fault found")


def test_fitted_rows_are_recognised_in_any_order_and_their_residuals_not_tested():
    result = bp.check(FIT, TRAIN.iloc[::-1, ::-1], rng=1)
    assert result.fitted
    assert result.columns["distance"].max() < 0.1
    assert np.isnan(result.columns["residual_p"]).all()
    assert not bp.check(FIT, TRAIN[:30], rng=1).fitted
    assert bp.check(FIT, TRAIN[:30], fitted=True, rng=1).fitted


def test_a_shifted_column_is_named():
    result = checked_after(TRAIN.assign(y=TRAIN["y"] + 0.6))
    assert at_fault(result.columns, "column") == [("y",)]
    assert result.worst_column == "y"
    assert "the draws are off in 'y'" in result.faults
    assert "the residuals are not uniform" in result.faults
    assert "y is at most" in repr(result)


def test_a_lost_dependence_is_named_although_it_has_no_correlation():
    x, error, other = np.random.default_rng(0).normal(size=(3, 1000))
    table = {"x": x, "other": other, "y": x**2 + error / 2}
    result = bp.check(bp.boost_pm(table | {"y": table["y"][::-1]}, rng=1), table, rng=1)
    assert at_fault(result.pairs, "first", "second") == [("x", "y")] == [result.worst_pair]
    assert not result.columns["at_fault"].any()
    assert result.auc > 0.7
    assert "the dependence is off in ('x', 'y')" in repr(result)


def test_a_lost_heap_is_named():
    blur = np.random.default_rng(0).uniform(-0.3, 0.3, len(TRAIN))
    result = checked_after(TRAIN.assign(spent=TRAIN["spent"] + blur))
    assert at_fault(result.columns, "column") == [("spent",)]
    assert f"spent is 0: {np.mean(NEW['spent'] == 0):.1%} of the data, 0.0% of" in repr(result)


def test_a_shift_is_not_blamed_on_the_pairs():
    rows = autoregressive(4000, 3)[0]
    result = bp.check(bp.boost_pm(rows[:2000], rng=1), rows[2000:] + np.array([0, 0.3, 0]), rng=1)
    assert at_fault(result.columns, "column") == [("x1",)]
    assert not result.pairs["at_fault"].any()


def test_overfitting_shows_on_new_rows():
    rows, control = autoregressive(800, 4)[0], bp.Control(marginal_trees=5)
    fit = bp.boost_pm(rows[:300], c0=0.8, max_trees=100, early_stop=False, control=control, rng=1)
    assert not bp.check(fit, rows[300:], rng=1).passed


def test_gaps_are_compared_too():
    birds = penguins()
    fit = bp.boost_pm(birds, rng=1)
    assert bp.check(fit, birds, rng=1).passed
    result = bp.check(fit, birds.assign(sex=birds["sex"].where(birds.index % 2 == 0)), rng=1)
    assert result.worst_column == "sex"
    assert "sex is missing" in repr(result)


def test_a_regression_is_checked_in_its_modelled_columns():
    fit = bp.boost_pm(TRAIN[["is_member", "x", "y"]], given=["is_member", "x"], rng=1)
    result = bp.check(fit, NEW[NEW["x"] > 0], rng=1)
    assert (result.passed, len(result), len(result.pairs)) == (True, 1, 2)
    assert bp.check(fit, NEW.assign(y=NEW["y"].to_numpy()[::-1]), rng=1).worst_pair == ("x", "y")


def test_a_weighted_fit_needs_its_weights():
    x = np.random.default_rng(0).normal(size=2000)
    table = {"x": x, "w": np.where(x > 0, 3, 1)}
    fit = bp.boost_pm(table, weights="w", rng=1)
    result = bp.check(fit, table, rng=1)
    assert (result.passed, result.worst_pair) == (True, None)
    with pytest.warns(UserWarning, match="gets weights too"):
        assert not bp.check(fit, {"x": x}, rng=1).passed


@pytest.mark.filterwarnings("ignore:.*looks like row numbers")
def test_odd_rows_and_names_are_reported_as_they_are():
    fit = bp.boost_pm({"<i>": ["a", "b"] * 50, 0: np.arange(100.0)}, rng=1)
    with pytest.warns(UserWarning, match="has not seen"):
        result = bp.check(fit, {"<i>": ["a", "c"] * 50, 0: [np.inf, *range(99)]}, rng=1)
    assert (result.n_impossible, result.worst_column) == (51, "<i>")
    assert "many rows have density 0" in result.faults
    assert "<i>" not in result._repr_html_()
    assert np.isnan(bp.check(fit, {"<i>": "a", 0: 3}, rng=1).auc)


def test_a_fit_of_the_first_format_can_be_checked():
    fit = bp.load_fit(ROOT / "tests" / "saved" / "version1_smooth.bpm")
    assert bp.check(fit, bp.simulate(fit, 200, rng=2), rng=1).passed


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (NEW[:0], {}, "data has no row"),
        (NEW.assign(x=np.nan), {}, "no complete row"),
        (NEW[["x"]], {}, "^data lacks"),
        (NEW, {"fitted": "yes"}, "fitted must be"),
    ],
)
def test_bad_arguments_are_named(data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bp.check(FIT, data, **options)


def test_the_tests_agree_with_scipys():
    counts = np.array([[10, 20, 30], [50, 40, 35]])
    expected = stats.chi2_contingency(counts, lambda_="log-likelihood").pvalue
    assert g_test(counts[0] / 60, counts[1] / 125, 60, 125, 2)[1] == pytest.approx(expected)
    ranks = np.random.default_rng(0).beta(1, 1.2, 300)
    expected, found = stats.kstest(ranks, "uniform", method="asymp"), non_uniformity(ranks, 300)
    assert (found.distance, found.p_value) == pytest.approx(tuple(expected))


def test_joint_tails_that_are_too_thin_are_a_fault():
    law = stats.multivariate_t(shape=np.eye(8), df=5, seed=np.random.default_rng(0))
    rows, new = law.rvs(3000), law.rvs(3000)
    independent = bp.boost_pm(rows, max_trees=0, control=bp.Control(start="smooth"), rng=1)
    result = bp.check(independent, new, rng=1)
    assert "the joint tails are off" in result.faults
    assert "4 or more of 8 numbers are in their outer 5%" in repr(result)
    assert bp.check(bp.boost_pm(rows, rng=1), new, rng=1).passed
