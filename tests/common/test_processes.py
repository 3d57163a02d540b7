"""Helper processes. A helper finds these functions because it gets the caller's path."""

import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
from helpers import penguins

import boostpm as bp
from boostpm._common.processes import Processes
from boostpm._common.workers import Workers


def slowly_here(caller, folder, work, task, workers):
    """The caller works only once a helper has done the last task."""
    if os.getpid() != caller:
        result = work(task, workers)
        (folder / str(task)).touch()
        return result
    deadline = time.monotonic() + 60
    while not (folder / "2").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return work(task, workers)


def mapped(work, tasks, n_threads=2):
    with Workers(n_threads) as workers, Processes(workers, len(tasks), 1) as helpers:
        return helpers.map("tasks", work, tasks)


def square(task, workers):
    return task**2


def test_a_helper_gives_the_bits_of_the_caller(monkeypatch, tmp_path):
    def with_helper(self, label, work, tasks):
        return plain_map(self, label, partial(slowly_here, os.getpid(), tmp_path, work), tasks)

    fit, plain_map = bp.boost_pm(rows := penguins(), rng=1), Processes.map
    expected = bp.bootstrap(fit, rows, 3, rng=1, n_threads=1)
    monkeypatch.setattr(Processes, "map", with_helper)
    found = bp.bootstrap(fit, rows, 3, rng=1, n_threads=2)
    assert {"1", "2"} <= {path.name for path in tmp_path.iterdir()}
    np.testing.assert_array_equal(found._importances, expected._importances)
    for pair in zip(found.replicates, expected.replicates, strict=True):
        np.testing.assert_array_equal(*(bp.predict_density(x, rows.dropna()) for x in pair))
        assert bp.simulate(pair[0], 20, rng=1).equals(bp.simulate(pair[1], 20, rng=1))


def test_a_helper_that_fails_or_cannot_start_costs_no_result(monkeypatch):
    assert mapped(lambda task, workers: task + 1, range(3)) == [1, 2, 3]  # which does not pickle
    monkeypatch.setattr(sys, "executable", "/nowhere/python")
    assert mapped(square, range(3)) == [0, 1, 4]


def test_an_error_reaches_the_caller_and_ends_the_helpers():
    with Workers(3) as workers, Processes(workers, 3, 1) as helpers:
        started = [helper._process for helper in helpers._helpers]
        with pytest.raises(TypeError):
            helpers.map("tasks", square, [1, "a", 2])
    assert [process.poll() is not None for process in started] == [True, True]


@pytest.mark.parametrize(
    ("changes", "n_cells"), [({"frozen": True}, 1), ({"executable": "/bin/app"}, 1), ({}, 1e9)]
)
def test_none_starts_in_another_program_or_for_a_large_table(changes, n_cells, monkeypatch):
    for name, value in changes.items():
        monkeypatch.setattr(sys, name, value, raising=False)
    monkeypatch.setattr(subprocess, "Popen", None)
    with Workers(2) as workers, Processes(workers, 2, n_cells) as helpers:
        assert helpers.map("tasks", lambda _, share: share.n_threads, range(2)) == [2, 2]
