"""Settings for the tests and for the examples in docstrings.

SHIFT_SEEDS=k moves every seed that a test names, for its data and its fits alike. A test must hold
under most shifts. Those that compare with recorded values are marked `recorded`, and skipped.
"""

import gc
import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from boostpm._common.checks import generator

SHIFT = int(os.environ.get("SHIFT_SEEDS") or 0)
TESTS = Path(__file__).parent / "tests"

plt.switch_backend("agg")
settings.register_profile(
    "seeded",
    derandomize=not SHIFT,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def shifted_rng(seed=None, unshifted=np.random.default_rng):
    """Leaves the package's own fixed seeds, which are a part of its method."""
    caller = sys._getframe(1).f_code
    is_named = caller is generator.__code__ or TESTS in Path(caller.co_filename).parents
    return unshifted(seed + 1000 * SHIFT if is_named and type(seed) is int and seed >= 0 else seed)


def pytest_configure(config):
    config.addinivalue_line("markers", "recorded: compares with values that its seeds once gave")
    if SHIFT:
        np.random.default_rng, config.option.hypothesis_seed = shifted_rng, str(SHIFT)


def pytest_collection_modifyitems(items):
    for item in items if SHIFT else ():
        if isinstance(item, pytest.DoctestItem) or item.get_closest_marker("recorded"):
            item.add_marker(pytest.mark.skip("it needs its own seeds"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def rng():
    return np.random.default_rng(1000 * SHIFT)


def pytest_collection_finish():
    """The imported libraries live to the end, so searching them for garbage is wasted time."""
    gc.freeze()
