"""Rubin's rules, against the figures of R's mice 3.15 on the same inputs."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import boostpm as bp

ESTIMATES = pd.DataFrame({"a": [0.52, 0.61, 0.47, 0.58], "<b>": [-3, 1, -8, 2]})
ERRORS = pd.DataFrame({"a": [0.1, 0.11, 0.1, 0.12], "<b>": [1, 2, 1.5, 1]})


@pytest.mark.parametrize(
    ("complete_df", "df", "fmi"),
    [
        (None, [34.3668639053, 3.49815491675], [0.333164183402, 0.948820155114]),
        (100, [22.9503054151, 2.35962709781], [0.349754134093, 0.953654121487]),
        (8, [4.06597162106, 0.425129758624], [0.494873816385, 0.969236765406]),
    ],
)
def test_the_figures_are_those_of_mice(complete_df, df, fmi):
    pooled = bp.pool(ESTIMATES, ERRORS, complete_df, level=0.9)
    t = stats.t(df, [0.545, -2], [0.128452325787, 5.28165062583])
    expected = [*t.args[1:], df, *t.interval(0.9), 2 * np.minimum(t.cdf(0), t.sf(0)), fmi]
    np.testing.assert_allclose(pd.DataFrame(pooled).set_index("term").T, expected, rtol=1e-7)


@pytest.mark.parametrize("form", [pl.from_pandas, pa.table, dict, lambda x: x.to_dict("records")])
def test_parameters_are_matched_by_name_in_any_table(form):
    assert list(bp.pool(form(ESTIMATES), form(ERRORS[["<b>", "a"]]))) == list(
        bp.pool(ESTIMATES, ERRORS.to_numpy())
    )


def test_models_bring_their_degrees_of_freedom():
    models = [
        SimpleNamespace(params=ESTIMATES.iloc[k], bse=ERRORS.iloc[k], df_resid=8) for k in range(4)
    ]
    assert list(bp.pool(iter(models))) == list(bp.pool(ESTIMATES, ERRORS, 8))
    assert list(bp.pool(models, df=np.inf)) == list(bp.pool(ESTIMATES, ERRORS))
    assert "&lt;b&gt;" in bp.pool(models)._repr_html_()


@given(st.integers(-250, 250))
def test_the_unit_does_not_matter(power):
    plain, scaled = (bp.pool(ESTIMATES * unit, ERRORS * unit) for unit in (1, 10.0**power))
    np.testing.assert_allclose([scaled.high / 10.0**power, scaled.df], [plain.high, plain.df])


def test_the_limits_of_missing_information():
    assert bp.pool([1, 1], [0.5, 0.5]).high == pytest.approx(stats.norm(1, 0.5).ppf(0.975))
    assert bp.pool([1, 2], [0, 0], df=10).high == np.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((ESTIMATES,), "give standard_errors too"),
        ((ESTIMATES[:1], ERRORS[:1]), "at least 2"),
        ((ESTIMATES, ERRORS[:3]), "4 imputations and standard_errors of 3"),
        ((ESTIMATES, ERRORS[["a"]]), "differ between the analyses, in '<b>'"),
        (([{"a": 1, "b": 2}, {"a": 1}], [[1, 1]] * 2), "differ between the analyses, in 'b'"),
        ((ESTIMATES.assign(a=np.nan), ERRORS), "For 'a', an estimate is not finite"),
        ((ESTIMATES, -ERRORS), "at least 0"),
        ((ESTIMATES.assign(a="x"), ERRORS), "estimates must be a table of numbers"),
        ((np.ones((2, 2, 2)), ERRORS), "estimates must be a table of numbers"),
        ((ESTIMATES, ERRORS, 0), "df must be a number"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bp.pool(*arguments)


def trials():
    """Four tables that differ in a third of x, made without random numbers so that R has them."""
    k = np.arange(120)
    x, noise = np.sin(k**2), np.cos(k**3) + np.sin((k // 10) ** 2)
    table = pd.DataFrame({"site": k // 10, "z": k % 7 / 7, "y": 10 * (x + noise)}).assign(
        b=1 * (x + 2 * noise > 0),
        c=np.digitize(x + 2 * np.cos(k**3), [-0.7, 0.7]),
        time=np.exp(x / 2 + noise) + k / 1e4,
        died=1 * (k % 4 == 0),
    )
    return [table.assign(x=np.where(k % 3, x, x + np.sin(k * j))) for j in range(2, 6)]


def mixed(table, formula="y ~ x + z"):
    return smf.mixedlm(formula, table, groups="site").fit()


# The figures are those of lm, glm, nnet::multinom, survival::coxph and lme4::lmer.
@pytest.mark.parametrize(
    ("analyse", "term", "expected"),
    [
        (lambda t: smf.ols("y ~ x + z", t).fit(), "x", [6.632744, 1.424434, 45.38256]),
        (lambda t: smf.logit("b ~ x + z", t).fit(disp=0), "x", [0.276753, 0.257775, 52.76156]),
        (lambda t: smf.mnlogit("c ~ x + z", t).fit(disp=0), "c=2: x", [0.682126, 0.346058, 24.59]),
        (lambda t: smf.phreg("time ~ x + z", t, "died").fit(), "x", [-0.357528, 0.251818, 20.9456]),
        (mixed, "Intercept", [-1.564316, 2.907119, 39.59187]),
    ],
    ids=["linear", "logistic", "multinomial", "Cox", "mixed"],
)
def test_models_are_pooled_as_in_mice(analyse, term, expected):
    found = pd.DataFrame(bp.pool(map(analyse, trials()))).set_index("term")
    np.testing.assert_allclose(found.loc[term, ["estimate", "std_error", "df"]], expected, 3e-4)


def test_a_variance_between_groups_is_pooled_in_the_units_of_the_response():
    models = [mixed(table) for table in trials()]
    plain, tenfold = bp.pool(models), bp.pool([mixed(x, "I(10 * y) ~ x + z") for x in trials()])
    assert plain.terms[-1] == "site Var"
    assert plain.estimate[-1] == pytest.approx(np.mean([x.cov_re.iloc[0, 0] for x in models]))
    assert tenfold.std_error[-1] == pytest.approx(100 * plain.std_error[-1], rel=1e-3)


def test_a_variance_without_an_error_leaves_the_fixed_effects():
    models = [mixed(table) for table in trials()]
    models[1]._results._cache["bse"] = np.append(models[1].bse_fe, np.nan)
    with pytest.warns(UserWarning, match="Only the fixed effects"):
        assert bp.pool(models).terms == ("Intercept", "x", "z")


@pytest.mark.parametrize(
    "analyse",
    [
        lambda t: smf.ols("y ~ x", t).fit(cov_type="cluster", cov_kwds={"groups": t["site"]}),
        lambda t: smf.ols("y ~ x", t).fit().get_robustcov_results("cluster", groups=t["site"]),
        lambda t: smf.gee("y ~ x", "site", t).fit(),
        lambda t: smf.phreg("time ~ x", t).fit(groups=t["site"]),
    ],
)
def test_clustered_errors_have_the_degrees_of_freedom_of_their_clusters(analyse):
    models = list(map(analyse, trials()))
    assert list(bp.pool(models)) == list(bp.pool(models, df=12 - 1))
    assert bp.pool(models).terms[-1] == "x"
