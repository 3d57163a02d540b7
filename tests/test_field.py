"""The parts of the benchmark on real tables that need none."""

import importlib

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import boostpm as bp


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


def test_each_mechanism_names_something_that_exists(benchmark_module):
    mechanisms = benchmark_module("mechanisms")
    for name in mechanisms.MECHANISMS:
        with mechanisms.switched_off(name) as control:
            assert (control == bp.Control()) == (name in mechanisms.PATCHES)


def test_regressions_on_draws_tell_a_faithful_copy_from_shuffled_columns(benchmark_module, rng):
    regressions = benchmark_module("field_regressions")
    shared, *own = rng.normal(size=(4, 500))
    real = pd.DataFrame(np.transpose(shared + own), columns=list("abc"))
    real["c"] = pd.Categorical(np.where(real["c"] > 0, "high", "low"))
    shuffled = real.assign(a=rng.permutation(real["a"]))
    assert regressions.coefficient_errors(real, real).max() < 1e-9
    assert regressions.coefficient_errors(real, regressions.cart_draws(real)).mean() < 1
    assert regressions.coefficient_errors(real, shuffled).max() > 5
