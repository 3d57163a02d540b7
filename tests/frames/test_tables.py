"""Tables in all the forms that they come in."""

import datetime
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import clustered
from scipy import sparse

import boostpm as bp

ROWS = np.round(100 * clustered(120, 3))
FRAME = pd.DataFrame(ROWS, columns=["a", "b", "c"])
FIT = bp.boost_pm(FRAME, rng=1)
DENSITY = bp.predict_density(FIT, FRAME)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "float32": ROWS.astype(np.float32),
    "float16": ROWS.astype(np.float16),
    "longdouble": ROWS.astype(np.longdouble),
    "uint8": ROWS.astype(np.uint8),
    "big-endian": ROWS.astype(">i8"),
    "objects": ROWS.astype(object),
    "Fortran": np.asfortranarray(ROWS),
    "strided": np.repeat(ROWS[::-1], 2, axis=1)[::-1, ::2],
    "read-only": read_only(ROWS),
    "masked": np.ma.array(ROWS),
    "lists": ROWS.tolist(),
    "tuples": tuple(map(tuple, ROWS)),
    "decimals": [[Decimal(value) for value in row] for row in ROWS],
    "records": FRAME.to_records(index=False),
    "dict": FRAME.to_dict("list"),
    "nullable": FRAME.astype({"a": "Int64", "b": "Float32", "c": "float64[pyarrow]"}),
    "object frame": FRAME.astype(object),
    "odd index": FRAME.set_axis([5] * 120),
    "polars": pl.DataFrame(FRAME.to_dict("list")).cast({"a": pl.Int16, "b": pl.Decimal(9, 2)}),
    "pyarrow": pa.table(FRAME),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fit_and_densities(form):
    np.testing.assert_array_equal(
        bp.predict_density(bp.boost_pm(FORMS[form], rng=1), ROWS), DENSITY
    )
    np.testing.assert_array_equal(bp.predict_density(FIT, FORMS[form]), DENSITY)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("width", [1, 3])
def test_the_callers_data_is_never_changed(order, width):
    rows, u = np.array(ROWS[:, :width], order=order), np.full((5, width), 0.3, order=order)
    fit = bp.boost_pm(rows, support=(0, rows.max()), rng=1)
    for function in (bp.predict_density, bp.residuals, bp.score_path, bp.variable_importance):
        function(fit, rows)
    bp.inverse_residuals(fit, u)
    np.testing.assert_array_equal(rows, ROWS[:, :width])
    assert (u == 0.3).all()


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME["a"],
        FRAME["a"].rename(None),
        pd.DataFrame(ROWS),
        FORMS["polars"],
        FORMS["polars"]["b"],
        FORMS["pyarrow"],
        FORMS["dict"],
        np.asarray(FORMS["records"]),
        ROWS,
        ROWS[:, 0],
        ROWS[:, :1],
    ],
)
@pytest.mark.parametrize("n", [0, 7])
def test_draws_come_in_the_kind_of_table_that_was_fitted(data, n):
    def names(table):
        labels = getattr(table, "column_names", getattr(table, "columns", table))
        return list(labels) if labels is not table else getattr(table, "name", None)

    fit = bp.boost_pm(data, rng=1)
    draws = bp.simulate(fit, n, rng=1)
    assert type(draws) is type(data)
    assert np.shape(draws)[1:] == np.shape(data)[1:]
    assert names(draws) == names(data)
    assert len(bp.predict_density(fit, draws)) == n


def test_names_carry_through():
    assert FIT.names == bp.variable_importance(FIT).names == ("a", "b", "c")
    assert [column.name for column in bp.summary(FIT).columns] == ["a", "b", "c"]


def test_a_column_may_be_named_like_an_attribute():
    frame = FRAME.set_axis(["column_names", "collect", "columns"], axis=1)
    np.testing.assert_array_equal(bp.predict_density(bp.boost_pm(frame, rng=1), frame), DENSITY)


def test_labels_that_are_not_text_or_numbers_still_match():
    frame = FRAME.set_axis(pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)]), axis=1)
    reordered = frame.iloc[:, ::-1]
    np.testing.assert_array_equal(bp.predict_density(bp.boost_pm(frame, rng=1), reordered), DENSITY)


def test_new_data_is_matched_by_name():
    shuffled = FRAME[["c", "a", "b"]].assign(note="text", day=datetime.date(2020, 1, 1))
    np.testing.assert_array_equal(bp.predict_density(FIT, shuffled), DENSITY)
    for row in (shuffled.iloc[4], ROWS[4], shuffled.iloc[4, :3].to_dict()):
        assert bp.predict_density(FIT, row).tolist() == [DENSITY[4]]


@pytest.mark.parametrize(
    ("newdata", "message"),
    [
        (FRAME[["a", "c"]], "lacks the fitted column 'b'"),
        (ROWS[:, :2], "has 2 columns, but the fit has 3"),
        (ROWS[:5, 0], "has 1 column, but the fit has 3"),
        (FRAME.astype({"b": str}), "Column 'b' holds text"),
        (FRAME.assign(b=pd.Timestamp(2020, 1, 1)), "'b' holds dates or times in place of numbers"),
        (pd.concat([FRAME, FRAME["a"]], axis=1), "more than one column named 'a'"),
    ],
)
def test_unfit_new_data_is_refused(newdata, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bp.predict_density(FIT, newdata)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME.set_axis(["a", "b", "a"], axis=1), "named 'a'; rename"),
        (FRAME.assign(b=[datetime.date(2020, 1, 1), 3] * 60), "'b' holds values of type date"),
        (FRAME.assign(b=ROWS[:, 0] * 1j), "'b' holds complex numbers; split"),
        (FRAME.assign(b=[[1]] * 120), "'b' holds values of type list"),
        (ROWS + 0j, "'x0' holds complex"),
        ([[1.5, 2], [2.5, "n/a"], [3, 1]], "'x1' holds text, such as 'n/a'"),
        ([[1, 2], [3]], "rows of data differ in length"),
        (np.zeros((3, 3, 3)), "3 dimensions; reshape"),
        (np.zeros((2, 10_001)), "limit is 10,000"),
        (np.zeros((5, 0)), "no columns"),
        (pd.DataFrame(), "no columns"),
        ([], "at least 2 rows"),
        ([[1.0, 2.0]], "at least 2 rows"),
        ({"a": [1, 2, 3], "b": [1, 2]}, "same length"),
        (None, "must be an array"),
        ("quakes.csv", "read the file first"),
        (pd.read_csv(io.StringIO("a;b\n1;x\n2;y")), "right separator"),
        (iter([1, 2, 3]), "must be an array"),
        (sparse.eye(3).tocsr(), "toarray"),
        (FORMS["polars"].lazy(), "collect it"),
        ([1, 2, 10**400], "beyond 1e308"),
        ([1, 2, np.inf], "'x0' has an infinite value"),
        ([1, 2, 1e308], "too large; rescale"),
    ],
)
def test_unfit_training_data_is_refused_with_the_mend(data, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bp.boost_pm(data)


@pytest.mark.parametrize(
    "spelling",
    [
        "{},5",
        " {}.0",
        "{}\u00a0",
        "1,00{}.5",
        "1 00{}",
        "${}",
        "{} %",
        "\u2212{}",
        "({})",
        "{}e3",
        "2020-01-1{}",
    ],
)
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_numbers_stored_as_text_are_never_taken_for_levels(spelling, frame):
    text = [spelling.format(k % 3) for k in range(59)] + ["n/a"]
    with pytest.raises(TypeError, match=r"'price' holds \w+.* as text.*Convert"):
        bp.boost_pm(frame({"x": ROWS[:60, 0], "price": text}))


def test_a_file_read_with_the_wrong_decimal_mark_is_refused():
    text = (FRAME / 8).to_csv(sep=";", decimal=",", index=False)
    with pytest.raises(TypeError, match="decimal="):
        bp.boost_pm(pd.read_csv(io.StringIO(text), sep=";"))


GAPS = np.zeros(ROWS.shape, dtype=bool)
GAPS[[0, 1], 0] = GAPS[[1, 2, 3], 2] = True
WITH_GAPS = FRAME.mask(GAPS)


@pytest.mark.parametrize(
    "data",
    [
        WITH_GAPS,
        WITH_GAPS.astype("Int64"),
        WITH_GAPS.astype("Int64").astype(object),
        pl.from_pandas(WITH_GAPS),
        pl.DataFrame(WITH_GAPS.to_dict("list")),
        np.ma.array(ROWS.astype(int), mask=GAPS),
        list(np.ma.array(ROWS, mask=GAPS)),
        np.where(GAPS, None, ROWS).tolist(),
    ],
)
def test_rows_with_missing_values(data):
    with pytest.warns(UserWarning, match=r"4 of 120 rows.*'\w+': 2, '\w+': 3") as caught:
        fit = bp.boost_pm(data, nan_policy="omit", rng=1)
    used = bp.summary(bp.boost_pm(data, max_trees=0, two_stage=False))
    assert [column.n_missing for column in used.columns] == [2, 0, 3]
    assert [warning.filename for warning in caught] == [__file__]
    expected = bp.predict_density(bp.boost_pm(ROWS[4:], rng=1), ROWS)
    expected[:4] = np.nan
    np.testing.assert_array_equal(bp.predict_density(fit, data), expected)
    assert np.isnan(bp.residuals(fit, data)).all(axis=1).tolist() == [True] * 4 + [False] * 116
    with pytest.warns(UserWarning, match="Left out 4 of 120"):
        assert bp.score_path(fit, data)[-1] == pytest.approx(np.log(expected[4:]).mean())
    with pytest.raises(ValueError, match=r"missing values.*nan_policy='omit'"):
        bp.boost_pm(data, nan_policy="raise")


@pytest.mark.parametrize("start", ["box", "smooth", "linear"])
def test_an_infinite_value_has_density_zero(start):
    fit = bp.boost_pm(ROWS, control=bp.Control(start=start), rng=1)
    rows = [[np.inf, 50, 50], [50, -np.inf, np.inf], [50, 50, 50]]
    assert (bp.predict_density(fit, rows) > 0).tolist() == [False, False, True]
    with pytest.warns(UserWarning, match="density 0 to 2 of the rows"):
        assert bp.score_path(fit, rows)[-1] == -np.inf


def test_a_constant_column_is_left_out_and_simulated_as_it_is():
    frame = FRAME.assign(k=0.1)[["a", "k", "b", "c"]]
    with pytest.warns(UserWarning, match="Constant columns.*'k'"):
        fit = bp.boost_pm(frame, rng=1)
    np.testing.assert_array_equal(bp.predict_density(fit, frame), DENSITY)
    assert bp.variable_importance(fit).values[1] == 0
    assert (bp.simulate(fit, 9)["k"] == 0.1).all()
    np.testing.assert_allclose(bp.inverse_residuals(fit, bp.residuals(fit, frame)), frame)
    assert bp.predict_density(fit, frame.assign(k=np.inf)).max() == 0
    with pytest.warns(UserWarning, match=r"'k' has a value other than its constant 0\.1.*120 rows"):
        np.testing.assert_array_equal(bp.predict_density(fit, frame.assign(k=7)), DENSITY)
    with pytest.raises(ValueError, match="Every column is constant"):
        bp.boost_pm([3, 3, 3])
