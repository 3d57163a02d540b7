"""What can be fitted but is probably a slip gets a warning, and what is ordinary gets none."""

import io

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import boostpm as bp

RNG = np.random.default_rng(0)
LEVEL = RNG.normal(50, 10, 200).round(1)
TABLE = pd.DataFrame({"clinic": RNG.choice(["North", "Süd"], 200), "level": LEVEL})


def quick(data, **options):
    return bp.boost_pm(data, max_trees=0, two_stage=False, rng=1, **options)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Unnamed: 0", np.arange(1, 201)),
        ("", np.sort(RNG.choice(900, 200, replace=False))),
        ("X", np.arange(1.0, 201)),
        ("patient_id", RNG.permutation(10_000)[:200]),
        ("invoice", np.delete(np.arange(70_000, 70_210), np.s_[5:100:10])),
    ],
)
def test_a_key_is_named_with_a_line_that_drops_it(name, values):
    scope = {"data": TABLE.assign(**{name: values})}
    with pytest.warns(UserWarning, match=f"'{name}' looks like row numbers") as caught:
        assert name in quick(scope["data"]).names
    exec(str(caught[0].message).splitlines()[-1].strip(), scope)
    assert quick(scope["data"]).names == ("clinic", "level")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("harvest", np.arange(1801, 2001)),
        ("week", np.arange(200)),
        ("place", RNG.permutation(200)),
        ("population", np.cumsum(RNG.integers(1, 99, 200))),
        ("subject_id", np.arange(200) // 4),
        ("hours", np.where(LEVEL > 55, 0, LEVEL + 2000)),
        ("percent", np.minimum(RNG.integers(20, 110, 200), 99)),
        ("change", RNG.integers(-1, 30, 200)),
        ("income", np.append(np.exp(LEVEL[1:] / 10), 1e6)),
    ],
)
def test_ordinary_columns_get_no_warning(name, values):
    assert name in quick(TABLE.assign(**{name: values})).names


def test_a_running_column_that_is_given_is_taken_for_a_trend():
    assert quick(TABLE.assign(visit=range(200)), given="visit").given == ("visit",)


@pytest.mark.parametrize(
    ("codes", "others", "found"),
    [
        ([-999] * 9, LEVEL, "-999 in 9 rows"),
        ([-9999], LEVEL, "-9999 in 1 row"),
        ([999.9] * 3, LEVEL.astype(np.float32), r"999\.9 in 3 rows"),
        ([98, 99, 99], LEVEL // 10, "98 and 99 in 3 rows"),
        ([-999, -999, 9999], LEVEL, "-999 and 9999 in 3 rows"),
        ([-99] * 4, 1000 * LEVEL, "-99 in 4 rows"),
        ([-1] * 4, LEVEL + 100, "-1 in 4 rows"),
        ([-12345] * 6, LEVEL, "-12345 in 6 rows"),
        (["1900-01-01"] * 6, (19_000 + LEVEL.astype(int)).astype("M8[D]"), "1900-01-01 in 6 rows"),
    ],
)
def test_a_code_for_a_missing_value_is_named(codes, others, found):
    values = np.append(np.array(codes, others.dtype), others[len(codes) :])
    with pytest.warns(UserWarning, match=f"'v' has {found}.*na_values="):
        quick({"clinic": TABLE["clinic"], "v": values})


def test_a_dask_collection_gets_the_same_warnings():
    table = TABLE.assign(id=range(200), level=np.where(LEVEL > 65, -999, LEVEL))
    with dask.config.set(scheduler="synchronous"), pytest.warns(UserWarning, match="looks") as said:
        quick(dd.from_pandas(table, 3))
    assert [str(warning.message).split("'")[1] for warning in said] == ["level", "id"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.to_csv(sep=";", decimal=",", index=False), "sep=';'"),
        (TABLE.to_csv(sep="\t", decimal=",", index=False), r"sep='\\t'"),
        (TABLE.add_suffix(", 2024").to_csv(sep=";", decimal=",", index=False), "sep=';'"),
        (TABLE.assign(level=LEVEL > 50).to_csv(sep="|", index=False), r"sep='\|'"),
        ("Survey\n" + TABLE[["level", "clinic"]].assign(wet="no").to_csv(index=False), "title"),
    ],
)
@pytest.mark.filterwarnings("ignore:Columns that have only missing")
def test_the_fragments_of_a_misread_file_get_a_warning(text, cause):
    with pytest.warns(UserWarning, match=cause):
        quick(pd.read_csv(io.StringIO(text)))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (TABLE.to_csv(sep=";", index=False), {}, "sep=';'"),
        (TABLE.to_csv(index=False), {"sep": ";"}, "sep=','"),
        ("Survey,\n" + TABLE.to_csv(index=False), {}, "'Survey' alone.*skiprows="),
        ("sep=,\n" + TABLE.to_csv(index=False), {}, "Excel.*skiprows="),
    ],
)
def test_the_error_for_a_misread_file_starts_with_its_cause(text, options, cause):
    with pytest.raises(ValueError, match=f"^.*{cause}"):
        quick(pd.read_csv(io.StringIO(text), **options))


def test_names_may_have_commas_and_semicolons():
    assert len(quick(TABLE.set_axis(["site; ward", "level,mm"], axis=1)).names) == 2
    assert quick(TABLE["level"].rename("level, in mm")).names == ("level, in mm",)
