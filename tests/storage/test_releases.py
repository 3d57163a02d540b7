"""The programs and the pickles of every release keep working."""

import dataclasses
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, penguins
from releases import program_0_1, program_0_2, program_0_3, program_0_4

import boostpm as bp

PROGRAMS = {"0_1": program_0_1, "0_2": program_0_2, "0_3": program_0_3, "0_4": program_0_4}


@pytest.mark.parametrize("release", PROGRAMS)
@pytest.mark.filterwarnings("ignore:gamma=0.3 had no effect", "ignore:Neighbouring rows")
def test_its_program_runs(release, monkeypatch):
    monkeypatch.setattr("boostpm._diagnostics.samples.AMPLE_ROWS", 2000)
    program = PROGRAMS[release]
    objects = program.make_objects()
    program.use_objects(pickle.loads(pickle.dumps(objects)))
    program.plot(objects)


@pytest.mark.parametrize("release", PROGRAMS)
@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
@pytest.mark.recorded
def test_its_pickles_open_and_serve_its_program(release):
    pickled = ROOT / "tests" / "releases" / f"objects_{release}.pickle"
    PROGRAMS[release].use_objects(pickle.loads(pickled.read_bytes()))


@pytest.mark.parametrize("given", [None, "species"])
@pytest.mark.parametrize("control", [None, bp.Control.paper()])
def test_asdict_takes_a_fit_that_has_answered_questions(given, control):
    birds = penguins()[["species", "bill_length_mm", "bill_depth_mm", "body_mass_g"]][:160:2]
    options = {"given": given, "control": control, "max_trees": 3, "rng": 1}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        search = bp.cv_boost_pm(birds, c0=0.1, gamma=0.5, folds=2, **options)
    before = bp.predict(search.fit, {"body_mass_g": 3000}, "bill_depth_mm")
    assert pd.DataFrame(map(dataclasses.asdict, [search]))["best"][0] == search.best
    assert bp.predict(search.fit, {"body_mass_g": 3000}, "bill_depth_mm") == before


def test_the_steps_of_upgrading_give_the_old_behaviour():
    table = pd.DataFrame({"x": [1, 4, 2, 8, 5, 7], "y": [0.5, np.nan, 0.1, 0.9, 0.4, 0.2]})
    with pytest.warns(UserWarning, match="Left out 1 of 6"):
        fit = bp.boost_pm(table, nan_policy="omit", rng=1)
    assert (bp.simulate(fit, 5, raw=True, rng=1)["x"] % 1 > 0).all()
    summaries = pd.DataFrame(map(dataclasses.asdict, [bp.summary(fit)] * 2))
    assert summaries["n_rows"].tolist() == [5, 5]
    importance = bp.variable_importance(fit)
    np.testing.assert_array_equal(np.asarray(importance), importance.values)
