"""What a synthetic table gives away, against the definitions row by row."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import shop
from hypothesis import given
from hypothesis import strategies as st

import boostpm as bp

ROWS = st.lists(st.tuples(*[st.sampled_from(["a", "b", "c", None])] * 3), min_size=2, max_size=25)


def figures(*tables, **arguments):
    return pd.DataFrame(bp.disclosure(*tables, **arguments)).set_index("measure")


def by_definition(row, others, release):
    """The first two values of a row are the keys, and the last is the target."""
    alike = [each for each in release if each[:2] == row[:2]]
    distances = [sum(a != b for a, b in zip(row, x, strict=True)) for x in [*release, *others]]
    is_nearest = np.equal(distances, min(distances))
    return {
        "nearest row is synthetic": is_nearest[: len(release)].sum() / is_nearest.sum(),
        "replicated unique row": row not in others and release.count(row) == 1,
        "replicated unique keys (repU)": len(alike) == 1 and all(x[:2] != row[:2] for x in others),
        "attribute (DiSCO)": set(alike) == {row},
    }


@given(ROWS, ROWS, ROWS)
def test_each_measure_is_its_definition(synthetic, data, holdout):
    synthetic, data = [*synthetic, ("a", "b", "c")], [*data, ("a", "b", "c")]
    tables = (
        pd.DataFrame(x, columns=[*"xyz"], dtype="category") for x in (synthetic, data, holdout)
    )
    found = figures(*tables, keys=["x", "y"], target="z")
    pairs = [(row, data[:k] + data[k + 1 :]) for k, row in enumerate(data)]
    for side, rows, release in [
        ("fitted", pairs, synthetic),
        ("holdout", [(row, data) for row in holdout], synthetic),
        ("copy", pairs, data),
    ]:
        expected = pd.DataFrame([by_definition(*each, release) for each in rows]).mean()
        expected = expected.iloc[int(side == "copy") :]
        np.testing.assert_allclose(found.loc[expected.index, side], expected, atol=1e-12)


def test_a_rare_value_counts_where_it_comes_back():
    data, synthetic = {"pay": [1, 1, 250, 731, np.nan]}, {"pay": [1, 731, 731, 9, np.nan]}
    found = figures(synthetic, data, {"pay": [1, 9, 250, 8]}).loc["rare value"]
    assert found[["column", "fitted", "holdout", "copy"]].tolist() == ["pay", 1 / 5, 1 / 4, 2 / 5]


@pytest.mark.parametrize("n_held", [None, 100, 1000])
def test_a_copy_is_flagged_even_with_noise_and_other_real_rows_are_not(n_held, rng):
    table = shop(3000)
    data, others, holdout = table[:1000], table[1000:2000], n_held and table[-n_held:]
    numbers = data.select_dtypes(float)
    blurred = data.assign(**(numbers + rng.normal(size=numbers.shape) * numbers.std().values / 500))
    for copy in data.sample(frac=1, random_state=1), data[:500], blurred:
        assert bp.disclosure(copy, data, holdout).flagged
    assert not bp.disclosure(others, data, holdout).flagged


def test_a_few_leaked_rows_are_flagged_beside_a_holdout():
    table = shop(6000)
    assert bp.disclosure(table[1900:3900], table[:2000], table[4000:]).flagged


def test_a_copy_in_other_types_is_still_a_copy(rng):
    days = pd.date_range("2024-01-01", periods=200)
    data = pd.DataFrame({"x": rng.normal(size=200), "day": days, "kind": np.arange(200) % 3})
    for copy in [
        pd.read_csv(io.StringIO(data.to_csv())),
        pl.from_pandas(data[["kind", "x", "day"]]),
        data.astype({"x": np.float32, "kind": "category"}),
    ]:
        assert figures(copy, data).loc["replicated unique row", "fitted"] > 0.9


@pytest.mark.parametrize("change", [{"name": "somebody"}, {"name": None}, {"pay": np.nan}])
def test_a_blanked_or_relabelled_column_does_not_hide_a_copy(change, rng):
    data = pd.DataFrame({"name": [*"ab"] * 50, "pay": rng.random(100), "size": rng.random(100)})
    with pytest.warns(UserWarning, match="cannot be compared"):
        assert bp.disclosure(data.assign(**change), data).flagged


def test_the_report_has_its_caveat_and_keeps_names_as_text(rng):
    data = {"<b>": rng.random(50), "weight": rng.random(50)}
    with pytest.warns(UserWarning, match="'weight' cannot be compared"):
        report = bp.disclosure({"<b>": data["<b>"]}, data)
    assert "Not compared: 'weight'" in str(report)
    for text in str(report), report._repr_html_():
        assert "no guarantee" in text
    assert "<b>" not in report._repr_html_()


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"target": "a"}, ValueError, "target needs keys"),
        ({"keys": "a", "target": "a"}, ValueError, "both keys and target"),
        ({"keys": "c"}, ValueError, "keys names 'c'"),
        ({"synthetic": {"c": [1, 2]}}, ValueError, "none of the columns"),
        ({"synthetic": {"a": [1]}}, ValueError, "synthetic needs at least 2 rows"),
        ({"synthetic": {"a": ["1", "2"]}}, TypeError, "'a' has different types"),
        ({"synthetic": [pd.DataFrame({"a": [1, 2]})] * 2}, TypeError, "one table"),
        ({"synthetic": [{"a": [1, 2]}] * 2}, TypeError, "one table"),
        ({"holdout": {"a": [1, 2]}}, ValueError, "holdout must have the columns"),
        ({"holdout": np.ones((4, 3))}, ValueError, "holdout must have the columns"),
    ],
)
def test_wrong_arguments_are_refused(change, error, message):
    table = {"a": [1, 2, 3], "b": [4, 5, 6]}
    with pytest.raises(error, match=message):
        bp.disclosure(**{"synthetic": table, "data": table} | change)
