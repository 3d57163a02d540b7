"""`simulate(where=)` draws from the fit, restricted to the rows that pass a rule."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from helpers import penguins
from scipy import stats

import boostpm as bp

BIRDS = penguins()[["species", "sex", "bill_depth_mm", "body_mass_g"]]
FIT = bp.boost_pm(BIRDS, rng=1)
NORMAL = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 4000)
NORMAL_FIT = bp.boost_pm(NORMAL, rng=1)


def is_heavy(rows):
    return rows["body_mass_g"] > 5000


def test_a_range_gives_the_truncated_distribution():
    draws = bp.simulate(NORMAL_FIT, 5000, where=lambda rows: rows[:, 0] > 1, rng=1)
    truth = stats.truncnorm(1, np.inf)
    assert stats.kstest(draws[:, 0], truth.cdf).statistic < 0.05
    assert draws[:, 1].mean() == pytest.approx(0.6 * truth.mean(), abs=0.08)
    assert len(np.unique(draws[:, 0])) == 5000


def test_each_row_of_given_gets_a_draw_of_its_own_that_passes():
    given = pd.DataFrame({"x0": [-1, 2, np.nan] * 500}, index=range(7, 1507))
    draws = bp.simulate(NORMAL_FIT, given=given, where=lambda rows: rows[:, 1] > 0.5, rng=1)
    np.testing.assert_array_equal(draws[:, 0], given["x0"])
    assert np.isnan(draws[2::3]).all()
    for k, mean in enumerate([-0.6, 1.2]):
        truth = stats.truncnorm((0.5 - mean) / 0.8, np.inf, mean, 0.8)
        assert draws[k::3, 1].mean() == pytest.approx(truth.mean(), abs=0.12)


@pytest.mark.parametrize("options", [{}, {"given": {"sex": "female"}}, {"missing": True}])
def test_a_seed_gives_the_same_draws_on_any_threads_and_with_the_usual_types(options):
    first, second = (
        bp.simulate(FIT, 3000, where=is_heavy, rng=1, n_threads=k, **options) for k in (1, 2)
    )
    pd.testing.assert_frame_equal(first, second, check_exact=True)
    assert (len(first), is_heavy(first).all()) == (3000, True)
    pd.testing.assert_series_equal(first.dtypes, bp.simulate(FIT, 5, **options).dtypes)


@pytest.mark.parametrize(
    ("convert", "rule"),
    [
        (pl.from_pandas, is_heavy),
        (pl.from_pandas, lambda rows: rows.select(pl.col("body_mass_g") > 5000)),
        (pa.Table.from_pandas, lambda rows: pc.greater(rows["body_mass_g"], 5000)),
        (lambda table: {name: table[name].to_numpy() for name in table}, is_heavy),
        (pd.DataFrame.convert_dtypes, is_heavy),
        (pd.DataFrame, lambda rows: is_heavy(rows.sort_values("bill_depth_mm"))),
        (pd.DataFrame, lambda rows: [mass > 5000 for mass in rows["body_mass_g"]]),
    ],
)
def test_the_rule_gets_the_fitted_kind_of_table_and_a_missing_answer_fails(convert, rule):
    fit = bp.boost_pm(convert(BIRDS[["bill_depth_mm", "body_mass_g"]]), max_trees=3, rng=1)
    draws = bp.simulate(fit, 500, where=rule, missing=True, rng=1)
    assert (np.asarray(draws["body_mass_g"], float) > 5000).all()


def test_a_rule_that_writes_to_its_rows_changes_no_draw():
    def rule(rows):
        rows *= -1
        return rows[:, 0] > 0

    assert (bp.simulate(NORMAL_FIT, 50, where=rule, rng=1)[:, 0] < 0).all()


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("body_mass_g > 5000", "where must be a function"),
        (lambda rows: None, "it returned None"),
        (lambda rows: True, "its result is 1 by 1"),
        (lambda rows: rows[is_heavy(rows)], "True or False for each row"),
        (lambda rows: rows["body_mass_g"], "other values"),
        (lambda rows: rows["species"], "other values"),
        (lambda rows: rows["body_mass_g"] < 0, r"only 0 of [\d,]+ draws\. Loosen"),
    ],
)
def test_a_bad_rule_is_explained(rule, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bp.simulate(FIT, 100, where=rule, rng=1)


def test_many_hopeless_rows_are_refused_after_few_draws_for_each():
    sizes = []

    def rule(rows):
        sizes.append(len(rows))
        return rows["species"] == "Gentoo"

    with pytest.raises(ValueError, match="for row 1 of given"):
        bp.simulate(FIT, given={"species": ["Gentoo"] + ["Adelie"] * 5000}, where=rule, rng=1)
    assert sum(sizes) < 120 * 5000


def test_a_rare_rule_needs_no_more_memory_for_more_draws():
    fit, peaks = bp.boost_pm(NORMAL, max_trees=0, two_stage=False, rng=1), []
    for n in 300, 1200:
        tracemalloc.start()
        bp.simulate(fit, n, where=lambda rows: rows[:, 0] > 3.3, rng=1, n_threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_chunks_pass_the_rule_and_progress_counts_the_rows_that_do(capsys):
    lazy = bp.simulate(FIT, 250, where=is_heavy, chunks=100, rng=1).compute()
    assert (len(lazy), is_heavy(lazy).all()) == (250, True)
    assert len(bp.simulate(FIT, 0, where=is_heavy)) == 0
    bp.simulate(FIT, 20_000, where=is_heavy, progress=True, rng=1)
    assert "/20000" in capsys.readouterr().err
