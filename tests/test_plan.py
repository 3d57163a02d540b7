"""A user can see what was done to a table, and is told of settings that were not followed."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import clustered

import boostpm as bp

RNG = np.random.default_rng(0)
PLAIN = pd.DataFrame(clustered(400, 2), columns=["x", "y"])
MIXED = PLAIN.assign(
    side=PLAIN["x"] > 0.5,
    visits=RNG.poisson(3, 400),
    dose=25 * RNG.integers(20, size=400),
    mark=RNG.normal(5, 0.5, 400).round(1),
    spent=RNG.lognormal(size=400).round(2) * (RNG.random(400) < 0.6),
    day=pd.Timestamp("2024-01-01") + pd.to_timedelta(RNG.integers(30, size=400), "D"),
)
GAPPY = PLAIN.mask(RNG.random(PLAIN.shape) < [0, 0.3])
TREES = bp.Control(dependence="trees")


def fitted(table, **options):
    return bp.boost_pm(table, max_trees=5, rng=1, **options)


def test_each_column_has_its_treatment_and_the_width_of_its_cells():
    report = bp.summary(fitted(MIXED, discrete="visits", control=TREES))
    found = pd.DataFrame(report).set_index("column")
    widths = {"visits": 1, "dose": 25, "mark": 0.1, "spent": 0.01, "day": 86400}
    assert found["cell_width"].dropna().to_dict() == widths
    assert report.columns[0].cell_width is report.columns[2].cell_width is None
    assert found["treatment"][["x", "side", "dose", "day"]].tolist() == [
        "continuous; chain and trees",
        "levels; chain",
        "cells of 25; chain",
        "cells of 86400 s; chain",
    ]
    assert all(text in repr(report) for text in found["treatment"])


def test_a_cell_has_the_probability_of_its_density_times_its_width():
    fit = fitted(MIXED[["dose", "side"]])
    width = bp.summary(fit).columns[0].cell_width
    cell = {"dose": [250, 250], "side": [False, True]}
    drawn = (bp.simulate(fit, 100_000, rng=1)["dose"] == 250).mean()
    assert bp.predict_density(fit, cell).sum() * width == pytest.approx(drawn, abs=0.003)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (PLAIN, {"control": TREES}, "the paper's trees, because the settings ask"),
        (PLAIN, {}, "in a pilot fit"),
        (PLAIN[:10], {}, "the paper's trees, because the rows are too few"),
        (PLAIN, {"given": "x"}, "the chain, because the paper's trees cannot condition"),
        (GAPPY, {}, f"complete rows, and {GAPPY['y'].isna().mean():.0%} have gaps"),
        (MIXED[["x", "side"]], {}, "the chain, because the paper's trees need two columns"),
    ],
)
def test_a_fit_says_which_method_it_has_and_why(table, options, words):
    fit = fitted(table, **options)
    assert words in repr(fit)
    assert bp.summary(pickle.loads(pickle.dumps(fit))).reason == bp.summary(fit).reason
