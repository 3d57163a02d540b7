"""The optional mechanisms of a fit, and how field.py switches each off."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

import boostpm as bp

# Those that a user can switch off, by their settings.
SETTINGS: dict[str, dict[str, Any]] = {
    "pilots": {"dependence": "chain"},
    "gaussian": {"gaussian_rate": 0},
    **{
        name: {name: False}
        for name in (
            *("as_recorded", "level_effects", "logistic", "level_order", "groups", "differences"),
            *("calendars", "bends", "force_root", "force_large", "learn_prior", "trim"),
        )
    },
}
# The others, by what takes the place of a private name in the module that uses it.
PATCHES: dict[str, dict[str, Any]] = {
    "look_ups": {"_chain.fitting.link.fit_look_up": lambda rows, steps: None},
    "zeros": {"_chain.fitting.chain_rows.ChainRows._zeros": lambda rows: []},
    "equalities": {"_columns.detection.find_sums.equalities": lambda points, steps: []},
    "tilts": {"_chain.fitting.link.fit_tilt": lambda rows, steps: None},
    "trends": {"_chain.location.fit_regression.smooth_responses": lambda rows: []},
    "splines": {"_chain.additive.blocks.Blocks.curves": lambda blocks: []},
    "spline_margins": {"_smooth.fit_margin.trees_gain": lambda *_: True},
    "student": {"_smooth.student.N_STEPS": 0},
    "products": {"_chain.additive.blocks.N_PAIRED": 0},
    "kernels": {"_chain.location.fit_regression.with_kernel": lambda additive: additive},
    "repeats": {"_chain.margins.fit.with_repeats": lambda masses, *_: masses},
    "copies": {"_columns.reading.copies.HARMLESS_SHARE": np.inf},
    "orders": {"_columns.detection.structure.find_orders": lambda points, numbers: ()},
    "vetting": {"_queries.simulated.vetted": lambda columns, draws: columns},
    "sampler": {"_model.incomplete.plan_of_sampler": lambda plan: None},
    "shapley": {"_model.fit_model.MOST_PAIRED": 0},
}
MECHANISMS = [*SETTINGS, *PATCHES]


@contextmanager
def switched_off(mechanism: str | None) -> Iterator[bp.Control]:
    """Yields the settings to fit with meanwhile."""
    with ExitStack() as patches:
        for name, replacement in PATCHES.get(mechanism, {}).items():
            patches.enter_context(patch(f"boostpm.{name}", replacement))
        yield bp.Control(**SETTINGS.get(mechanism, {}))
