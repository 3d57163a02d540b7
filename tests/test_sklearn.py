import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import panel, penguins
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import boostpm as bp
from boostpm.sklearn import BoostPMClassifier, BoostPMDensity, BoostPMImputer, BoostPMRegressor

BIRDS = penguins()[["species", "sex", "bill_length_mm", "bill_depth_mm"]]
FOLDS = KFold(2, shuffle=True, random_state=0)


@pytest.mark.parametrize(
    "estimator", [BoostPMDensity, BoostPMImputer, BoostPMRegressor, BoostPMClassifier]
)
def test_scikit_learns_own_checks_pass(estimator):
    results = check_estimator(estimator(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30


def test_the_density_is_that_of_its_fit():
    density = BoostPMDensity(c0=0.2, random_state=1).fit(BIRDS)
    expected = bp.predict_density(density.fit_, BIRDS, log=True, missing=True)
    np.testing.assert_array_equal(density.score_samples(BIRDS), expected)
    assert (density.score(BIRDS), density.fit_.c0) == (expected.mean(), 0.2)
    pd.testing.assert_series_equal(density.sample(5).dtypes, BIRDS.dtypes)
    pd.testing.assert_frame_equal(density.sample(5), density.sample(5, random_state=1))


@pytest.mark.filterwarnings("ignore:.*(probability is 0|leaves out)")
def test_a_search_over_a_pipeline_survives_a_level_that_one_fold_lacks():
    birds = BIRDS.assign(species=["Emperor", *BIRDS["species"][1:]])
    scale = make_column_transformer(
        (StandardScaler(), ["bill_length_mm"]), remainder="passthrough"
    ).set_output(transform="pandas")
    pipeline = make_pipeline(scale, BoostPMDensity(random_state=1))
    poor = bp.Control(level_effects=False, max_depth=1, stop_threshold=1)
    grid = {"boostpmdensity__control": [poor, None]}
    search = GridSearchCV(pipeline, grid, cv=FOLDS, error_score="raise").fit(birds)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert search.best_params_ == {"boostpmdensity__control": None}


def test_the_score_says_what_it_leaves_out_and_keeps_rows_beyond_the_support():
    density = BoostPMDensity(support=(0, 10), random_state=1).fit([[1.5], [2.5], [4.0], [7.2]])
    with pytest.warns(UserWarning, match="leaves out 1 of 2 rows|has gaps"):
        assert density.score([[3.0], [np.nan]]) == density.score([[3.0]])
    assert density.score([[3.0], [11.0]]) == -np.inf


def test_the_imputer_feeds_a_classifier_in_a_search():
    encode = make_column_transformer((OneHotEncoder(), ["sex"]), remainder=StandardScaler())
    pipeline = make_pipeline(BoostPMImputer(random_state=1), encode, LogisticRegression())
    search = GridSearchCV(pipeline, {"boostpmimputer__c0": [0.2]}, cv=FOLDS, refit=False)
    assert search.fit(BIRDS.drop(columns="species"), BIRDS["species"]).best_score_ > 0.9


@pytest.mark.parametrize(
    "convert", [pd.DataFrame, pl.from_pandas, np.array, lambda x: x.values.tolist()]
)
def test_the_imputer_fills_every_gap_and_changes_nothing_else(convert):
    birds = BIRDS[["sex", "bill_depth_mm"]][:60]
    filled = pd.DataFrame(np.array(BoostPMImputer(random_state=1).fit_transform(convert(birds))))
    assert filled.notna().all(axis=None)
    assert ((filled.values == birds.values) == birds.notna().values).all()


def test_rows_that_come_one_at_a_time_are_spread_as_in_a_batch_and_repeat_themselves():
    rows = np.random.default_rng(0).normal(size=(300, 2))
    imputer = BoostPMImputer(max_trees=5, random_state=1).fit(rows)
    rows[:, 1] = np.nan
    singly = np.array([imputer.transform(row[None])[0, 1] for row in rows[:100]])
    assert (singly.mean(), singly.std()) == pytest.approx((0, 1), abs=0.3)
    assert imputer.transform(rows[:1])[0, 1] == singly[0]


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, np.array])
def test_a_column_that_was_empty_in_training_keeps_its_place_and_gets_zeros(convert):
    birds = BIRDS[["bill_length_mm", "bill_depth_mm"]][:60].assign(bill_length_mm=np.nan)
    with pytest.warns(UserWarning, match="only missing values"):
        imputer = BoostPMImputer(random_state=1).fit(convert(birds))
    birds.iloc[0, 0] = 39.5
    with pytest.warns(UserWarning, match="had no value in training.*filled with 0"):
        filled = np.array(imputer.transform(convert(birds)))
    assert filled[:, 0].tolist() == [39.5] + [0] * 59
    assert (filled[:, 1] > 10).all()


@pytest.mark.parametrize(
    ("dtype", "zero"), [("string", 0), ("category", "0"), ("Int8", 0), ("M8[s]", 0), (object, 0)]
)
@pytest.mark.filterwarnings("ignore:.*(only missing values|no value in training)")
def test_an_empty_column_of_any_type_is_filled(dtype, zero):
    birds = BIRDS[["bill_depth_mm"]][:60].assign(note=pd.Series([None] * 60, dtype=dtype))
    assert BoostPMImputer(random_state=1).fit_transform(birds)["note"].tolist() == [zero] * 60


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, np.array])
def test_the_regressor_and_the_classifier_take_factors_and_gaps(convert):
    birds = BIRDS.dropna(subset="bill_depth_mm").sample(frac=1, random_state=0)
    for estimator, target, least in [
        (BoostPMRegressor(random_state=1), "bill_depth_mm", 0.7),
        (BoostPMClassifier(random_state=1), "species", 0.9),
    ]:
        X, y = birds.drop(columns=target), birds[target]
        assert estimator.fit(convert(X[:250]), y[:250]).score(convert(X[250:]), y[250:]) > least


def test_the_regressor_knows_the_spread_and_the_quantiles(rng):
    X = pd.DataFrame({"y": rng.uniform(1, 3, 3000), "day": pd.date_range("2020", periods=3000)})
    regressor = BoostPMRegressor(random_state=1).fit(X, rng.normal(5 * X["y"], X["y"]))
    mean, sd = regressor.predict(X, return_std=True)
    upper = regressor.predict(X, quantiles=[0.5, 0.9])[:, 1]
    errors = np.array([mean - 5 * X["y"], sd - X["y"], upper - 6.28 * X["y"]])
    assert (np.abs(errors).mean(axis=1) < [0.3, 0.3, 0.45]).all()  # the last has both errors
    np.testing.assert_array_equal(regressor.predict(X, quantiles=0.9), upper)


@pytest.mark.parametrize("labels", [[3, 10], [True, False], ["2020-01-01", "1"], [1.0, 2.0]])
def test_the_classifier_gives_back_labels_of_any_type(labels):
    X, y = np.arange(80)[:, None] % 2, np.array(labels * 40)
    found = BoostPMClassifier(random_state=1).fit(X, y).predict(X)
    np.testing.assert_array_equal(found, y, strict=True)


@pytest.mark.parametrize("scale", [1, 0.001])
@pytest.mark.parametrize("decimals", [0, 2, 20])
def test_weights_shift_the_odds_and_teach_no_row_by_heart(scale, decimals, rng):
    x, y = rng.normal(size=(1000, 1)).round(decimals), np.arange(1000) % 2
    classifier = BoostPMClassifier(random_state=1).fit(x, y, sample_weight=scale * (1 + 2 * y))
    errors = np.abs(classifier.predict_proba(x)[:, 1] - 0.75)
    assert errors.mean() < 0.04  # chance may give a rounded value an effect of its own
    assert errors.max() < 0.15


def test_oversampled_rows_give_the_fit_that_weights_do(rng):
    X, y = rng.normal(size=(300, 2)), rng.integers(2, size=300)
    copies = rng.permutation(np.arange(300).repeat(1 + 2 * y))
    weighted = BoostPMClassifier(random_state=1).fit(X, y, sample_weight=1 + 2 * y)
    repeated = BoostPMClassifier(random_state=1).fit(X[copies], y[copies])
    np.testing.assert_array_equal(weighted.predict_proba(X), repeated.predict_proba(X))


@pytest.mark.filterwarnings("ignore:Constant columns")
def test_predictors_that_say_nothing_give_the_distribution_of_the_target(rng):
    X, y = np.ones((200, 2)), rng.normal(3, size=200)
    assert BoostPMRegressor(random_state=1).fit(X, y).predict(X[:1]) == pytest.approx(3, abs=0.2)
    chances = BoostPMClassifier(random_state=1).fit(X, y > 3).predict_proba(X[:1])
    assert chances[0, 1] == pytest.approx(np.mean(y > 3), abs=0.02)


def test_a_class_of_weight_zero_keeps_its_column(rng):
    X, y = rng.normal(size=(90, 1)), np.arange(90) % 3
    classifier = BoostPMClassifier(random_state=1).fit(X, y, sample_weight=y != 1)
    without = BoostPMClassifier(random_state=1).fit(X[y != 1], y[y != 1])
    assert classifier.classes_.tolist() == [0, 1, 2]
    expected = np.insert(np.log(without.predict_proba(X)), 1, -np.inf, axis=1)
    np.testing.assert_array_equal(classifier.predict_log_proba(X), expected)


def test_one_number_weighs_all_rows_alike(rng):
    X, y = rng.normal(size=(50, 1)), rng.normal(size=50)
    weighted, plain = (BoostPMRegressor(random_state=1).fit(X, y, each) for each in (2.5, None))
    np.testing.assert_array_equal(weighted.predict(X), plain.predict(X))
    with pytest.raises(ValueError, match="sample_weight must be finite"):
        BoostPMRegressor().fit(X, y, 0)
    with pytest.raises(ValueError, match="quantiles must be a number in"):
        plain.predict(X, quantiles=[5, 95])


@pytest.mark.parametrize("estimator", [BoostPMDensity, BoostPMRegressor])
@pytest.mark.parametrize(
    "convert", [pd.DataFrame, pl.from_pandas, np.array, lambda x: x.values.tolist()]
)
def test_the_advice_in_an_error_runs_on_the_users_own_table(estimator, convert, rng):
    table = pd.DataFrame({"name": [f"p{k}" for k in range(30)], "x": rng.normal(size=30)})
    scope, y = {"X": convert(table)}, rng.normal(size=30)
    with pytest.raises(ValueError, match="identifier") as caught:
        estimator().fit(scope["X"], y)
    exec(str(caught.value).splitlines()[-1].strip(), scope)
    assert type(scope["X"]) is type(convert(table))
    assert estimator(max_trees=1).fit(scope["X"], y).n_features_in_ == 1


@pytest.mark.parametrize("kind", [BoostPMRegressor, BoostPMDensity])
def test_groups_are_clusters_and_their_lack_gets_a_warning(kind):
    rows = panel(50, 8)
    X, y = rows[["outcome", "dose"]].assign(twin=rows["age"] ** 2 % 7), rows["age"]
    for groups, n_clusters in (rows["id"], 50), (False, None):
        assert (
            bp.summary(kind(random_state=1).fit(X, y, groups=groups).fit_).n_clusters == n_clusters
        )
    assert 20 <= bp.summary(kind(random_state=1).fit(X, y, groups=True).fit_).n_clusters <= 50
    with pytest.warns(UserWarning, match="groups=True"):
        kind(max_trees=0).fit(X, y)
    with pytest.raises(ValueError, match="groups must have one value for each"):
        kind().fit(X, y, groups=[1, 2])
