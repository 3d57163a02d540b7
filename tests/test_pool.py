"""Rubin's rules, against the figures of R's mice 3.15 on the same inputs."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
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
