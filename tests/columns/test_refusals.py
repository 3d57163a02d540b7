"""Columns that cannot be used are refused together, each for its true cause."""

import io

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import boostpm as bp

X = np.random.default_rng(0).normal(size=120)
DAYS = pd.date_range("2009-08-06", periods=120, freq="31D")
TABLE = pd.DataFrame(
    {
        "id": [f"p{k}" for k in range(120)],
        "x": X,
        "it's": [f"{k % 50},5" for k in range(120)],
        "far": np.append(X[1:], np.inf),
    }
)
FORMS = {
    "pandas": TABLE.assign(z=X * 1j),
    "polars": pl.DataFrame(TABLE),
    "arrow": pa.table(TABLE),
    "dict": dict(TABLE),
    "records": TABLE.to_records(index=False),
    "rows": TABLE.to_numpy().tolist(),
    "array": TABLE.to_numpy(),
    "dask": dd.from_pandas(TABLE, 2),
}


@pytest.mark.parametrize("form", FORMS)
def test_one_error_lists_every_column_and_ends_with_code_that_drops_them(form):
    with dask.config.set(scheduler="synchronous"):
        with pytest.raises(ValueError, match=r"(?s)identifier.*as text.*infinite") as caught:
            bp.boost_pm(FORMS[form])
        assert isinstance(caught.value, TypeError)
        assert ("complex" in str(caught.value)) == (form == "pandas")
        scope = {"data": FORMS[form]}
        exec(str(caught.value).splitlines()[-1].strip(), scope)
        assert len(bp.boost_pm(scope["data"], two_stage=False, max_trees=0).names) == 1


def test_the_code_drops_a_column_of_a_dask_array():
    scope = {"data": dask.array.from_array(TABLE[["far", "x"]].to_numpy(), 60)}
    with pytest.raises(ValueError, match="infinite") as caught:
        bp.boost_pm(scope["data"])
    exec(str(caught.value).splitlines()[-1].strip(), scope)
    np.testing.assert_array_equal(scope["data"].compute(), X[:, None])


@pytest.mark.parametrize(
    "label", [("a", "id"), pd.Timestamp("2024-01-01"), np.nan, True, "^id$", "*", 'it\'s "x"', 1.5]
)
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_the_code_drops_a_column_of_any_name(make, label):
    label = label if make in (pd.DataFrame, dict) else str(label)
    scope = {"data": make({"w": X**2, label: TABLE["id"].tolist(), "x": X})}
    with pytest.raises(ValueError, match="identifier") as caught:
        bp.boost_pm(scope["data"], weights="w")
    exec(str(caught.value).splitlines()[-1].strip(), scope)
    assert bp.boost_pm(scope["data"], weights="w", two_stage=False, max_trees=0).names == ("x",)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([f"{k / 10 + 32} mm" for k in range(120)], r"unit 'mm' as text.*removesuffix\('mm'\)"),
        ([f"{k % 90 - 5}°C" for k in range(120)], "unit '°C'"),
        (DAYS.strftime("%d-%b-%y"), "dates as text, such as '06-Aug-09'.*to_datetime"),
        (DAYS.strftime("%Y %b"), "dates as text, such as '2009 Aug'"),
        (DAYS.strftime("%B %d, %Y"), "dates as text"),
        (DAYS.strftime("%m/%y"), "dates as text"),
        ([f"{k % 24}:{k % 60:02}" for k in range(120)], "dates or times as text"),
        (["39.1", "mm", *X[2:]], "text, such as 'mm'"),
    ],
)
def test_the_true_cause_is_named(values, cause):
    with pytest.raises(TypeError, match=f"'v' holds.*{cause}"):
        bp.boost_pm({"x": X, "v": values})


@pytest.mark.parametrize("nan_policy", ["use", "omit"])
def test_a_row_of_units_is_blamed(nan_policy):
    text = "species,bill,mass\n,mm,g\n" + "".join(f"a,{39 + k / 10},{k}\n" for k in range(50))
    with pytest.raises(TypeError, match=r"(?s)because of 'mm'.*skiprows=.*because of 'g'"):
        bp.boost_pm(pd.read_csv(io.StringIO(text)), nan_policy=nan_policy)


@pytest.mark.parametrize(
    "levels",
    [
        ["1:5", "6:10", "11:15", "16:20"],
        ["0", "1", "2", "7+"],
        ["-1", "0", "1", "7+"],
        ["1935-", "1940-", "1945-"],
        [f"{k}th" for k in range(4, 30)],
        ["5 mg", "10 mg", "20 mg"],
        ["Jan 2020", "Feb 2020", "May"],
    ],
)
def test_bands_doses_and_waves_are_levels(levels):
    fit = bp.boost_pm({"v": np.resize(levels, 60)}, rng=1)
    assert set(bp.summary(fit).columns[0].levels) == set(levels)


@pytest.mark.parametrize(
    ("levels", "doubt"),
    [
        (DAYS[:30].strftime("%b %Y"), "dates as text"),
        ([f"{k + 172} mm" for k in range(30)], "unit 'mm'"),
        ([f"{k}A" for k in range(30)], "unit 'A'"),
    ],
)
def test_many_repeated_months_or_measurements_are_levels_with_a_warning(levels, doubt):
    with pytest.warns(UserWarning, match=f"{doubt}.*fitted as a factor"):
        fit = bp.boost_pm({"v": np.resize(levels, 120)})
    assert set(bp.summary(fit).columns[0].levels) == set(levels)


def test_a_column_whose_type_differs_between_partitions_is_refused():
    parts = [dask.delayed(pd.DataFrame({"x": X, "v": values})) for values in (X, "a")]
    with dask.config.set(scheduler="synchronous"), pytest.raises(TypeError, match="'v' differs in"):
        bp.boost_pm(dd.from_delayed(parts, verify_meta=False))
