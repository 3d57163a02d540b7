"""What a person at the prompt meets: reports, errors, progress, threads and Ctrl-C."""

import dataclasses
import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import clustered
from threadpoolctl import threadpool_info

import boostpm as bp
from boostpm._common import progress
from boostpm._trees import scorers

ROWS = clustered(400, 3)
FIT = bp.boost_pm(ROWS, rng=1)
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def test_a_fit_prints_what_was_fitted_and_how_it_went():
    text = repr(FIT)
    assert len(text.splitlines()) == 7
    for fact in ("400 rows, 3 columns", "seconds", "c0 = 0.1", f"{FIT.start} start", "held-out"):
        assert fact in text
    assert f"Training score: {FIT.training_score:.3f}" in text
    assert repr(bp.summary(FIT)).startswith(text + "\n\n")
    assert "\nColumns by dependence" in repr(bp.summary(FIT))
    assert "Training score" in FIT._repr_html_()


def test_a_fit_that_was_cut_short_says_so():
    rows = bp.datasets.scenario("C", n_columns=2).sample(2000, rng=1)
    control = bp.Control.paper(force_root=True, force_large=True)  # or few trees may find nothing
    fit = bp.boost_pm(rows, max_trees=5, control=control, rng=1)
    assert "reached max_trees while still improving" in repr(fit)
    assert "Control.paper(force_root=True, force_large=True)" in repr(fit)
    assert not bp.summary(fit).converged
    assert "improving" not in repr(FIT)


def test_a_fit_cannot_be_changed():
    with pytest.raises(dataclasses.FrozenInstanceError):
        FIT.n_rows = 1
    before = bp.score_path(FIT).copy(), bp.variable_importance(FIT).values
    bp.score_path(FIT)[:] = bp.variable_importance(FIT).marginal[:] = 0
    np.testing.assert_array_equal(bp.score_path(FIT), before[0])
    np.testing.assert_array_equal(bp.variable_importance(FIT).values, before[1])


class Unreadable:
    def __array__(self, *arguments, **options):
        raise AssertionError("the data were read before the options were checked")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("c0", value) for value in (0, 1.5, np.nan, "0.1", True, None)),
        *(("gamma", value) for value in (-1, np.inf)),
        *(("max_trees", value) for value in (-1, 2.5, np.inf, np.nan, 10**30)),
        *(("n_threads", value) for value in (0, -1, 10**6)),
        *(("rng", value) for value in (-1, "seed", 0.5)),
        ("two_stage", "no"),
        ("early_stop", 1),
        ("nan_policy", "propagate"),
        ("control", {"n_bins": 8}),
        ("progress", "yes"),
    ],
)
def test_options_are_checked_before_any_work(name, value):
    with pytest.raises((TypeError, ValueError), match=f"{name} must be"):
        bp.boost_pm(Unreadable(), **{name: value})


# Any of these values could name a column in `order`.
@pytest.mark.parametrize("name", [name for name in vars(bp.Control()) if name != "order"])
@pytest.mark.parametrize("value", ["many", np.nan, [1]])
def test_every_field_of_control_is_checked(name, value):
    with pytest.raises((TypeError, ValueError), match=f"{name} must be"):
        bp.Control(**{name: value})


@pytest.mark.parametrize(("name", "limit"), [("n_bins", 256), ("max_depth", 200)])
def test_limits_are_stated(name, limit):
    assert (
        bp.boost_pm(ROWS, control=bp.Control(dependence="trees", **{name: limit}), rng=1).n_rows
        == 400
    )
    with pytest.raises(ValueError, match=f"to {limit}"):
        bp.Control(**{name: limit + 1})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.predict_density(ROWS, FIT), "fit must be"),
        (lambda: bp.predict_density(FIT, ROWS, log="TRUE"), "log must be"),
        (lambda: bp.simulate(FIT, -1), "n must be"),
        (lambda: bp.simulate(FIT), "needs n"),
        (lambda: bp.simulate(FIT, 1, raw="yes"), "raw must be"),
        (lambda: bp.variable_importance(FIT, stage="copula"), "stage must be"),
        (lambda: bp.inverse_residuals(FIT, [[0.5, 1.5, 0.5]]), "'x1' has 1.5"),
        (lambda: bp.score_path(FIT, ROWS[:0]), "no row"),
    ],
)
def test_other_functions_check_their_arguments(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_count_may_be_written_as_in_r():
    assert len(bp.simulate(FIT, 1e3)) == 1000


@pytest.mark.parametrize(
    ("option", "watching", "patience", "shown"),
    [
        (True, False, 99, True),
        (False, True, 0, False),
        (None, False, 0, False),
        (None, True, 99, False),
        (None, True, 0, True),
    ],
)
def test_when_a_progress_bar_appears(option, watching, patience, shown, capsys, monkeypatch):
    monkeypatch.setattr(progress, "person_is_watching", lambda: watching)
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", patience)
    bp.boost_pm(ROWS, progress=option, rng=1)
    output = capsys.readouterr()
    assert (output.out, bool(output.err)) == ("", shown)


def test_importing_leaves_the_optional_and_slow_modules_alone():
    code = "import sys, boostpm; boostpm.boost_pm([1, 2, 4]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "pandas", "polars", "dask", "scipy.stats"} & set(loaded)


@pytest.mark.parametrize("control", [bp.Control(), bp.Control.paper(marginal_trees=10)])
def test_the_thread_count_changes_no_bit(control):
    rows = np.round(bp.datasets.scenario("C", n_columns=4).sample(40_000, rng=1), 3)
    results = []
    for n_threads in (1, 2, 5):
        fit = bp.boost_pm(rows, max_trees=12, control=control, rng=1, n_threads=n_threads)
        densities = bp.predict_density(fit, rows, n_threads=n_threads)
        draws = bp.simulate(fit, 40_000, rng=1, n_threads=n_threads)
        results.append((densities.tobytes(), draws.tobytes(), bp.score_path(fit).tobytes()))
    assert results[0] == results[1] == results[2]


def test_the_portable_code_gives_the_same_fit(monkeypatch):
    monkeypatch.setattr(scorers, "cpu_has_avx2", lambda: False)
    scorers.cut_scorer.cache_clear()
    portable = bp.boost_pm(ROWS, rng=1)
    assert type(scorers.cut_scorer(32)).__name__ == "CutScorer"
    scorers.cut_scorer.cache_clear()
    np.testing.assert_array_equal(bp.residuals(portable, ROWS), bp.residuals(FIT, ROWS))


def fit_and_use(_=None):
    return bp.predict_density(bp.boost_pm(ROWS, rng=1), ROWS).tolist(), bp.simulate(
        FIT, 99, rng=1
    ).tolist()


def test_several_threads_may_fit_and_share_a_fit():
    blas_threads = [pool["num_threads"] for pool in threadpool_info()]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fit_and_use, range(8))) == [fit_and_use()] * 8
    assert [pool["num_threads"] for pool in threadpool_info()] == blas_threads


def threaded_score(_=None):
    return bp.boost_pm(clustered(10_000, 2), max_trees=5, rng=1, n_threads=2).training_score


@needs_posix
@pytest.mark.filterwarnings("ignore:.*fork")
def test_fitting_works_after_a_fork():
    expected = threaded_score()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(threaded_score).get(timeout=60) == expected


@pytest.fixture
def interruptible():
    """A background job starts with Ctrl-C ignored.

    Python also drops one that lands in a callback of the garbage collector, which Hypothesis has.
    """
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.disable()
    yield
    gc.enable()
    signal.signal(signal.SIGINT, inherited)


@needs_posix
@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("stage", ["marginal", "dependence", "chain", "simulate"])
def test_ctrl_c_ends_work_that_would_not_end_and_leaves_no_thread(stage):
    control = bp.Control(start="box", marginal_trees=10**9 if stage == "marginal" else 0)
    rows = clustered(20_000, 4)
    # The second is for a lost one, which must fail the test and not hang it.
    presses = [threading.Timer(wait, os.kill, [os.getpid(), signal.SIGINT]) for wait in (0.3, 30)]
    if stage == "chain":
        rows = np.round(10 * rows)

    def work():
        for press in presses:
            press.start()
        while stage == "simulate":
            bp.simulate(FIT, 10**7, n_threads=2)
        bp.boost_pm(rows, max_trees=10**9, early_stop=False, control=control, n_threads=2)

    with pytest.raises(KeyboardInterrupt):
        work()
    was_prompt = presses[1].is_alive()
    presses[1].cancel()
    assert was_prompt
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("boostpm")]
    assert bp.boost_pm(ROWS, rng=1).training_score == FIT.training_score
