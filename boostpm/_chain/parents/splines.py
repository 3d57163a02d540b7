"""The basis in which a regression takes a smooth function of one parent."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..._common.budget import CHOOSING_ROWS
from ..._common.types import Floats
from ..._kernels.common.distinct import distinct_counts
from .features import LOGGED, PLAIN, VALUE, Parents

# A basis has the cube root of the rows for its sines, within these limits.
FEWEST_SINES, MOST_SINES, KNOTS_PER_SINE = 4, 24, 4
CLOSEST_KNOTS = 1e-100  # or a slope between them could overflow


class SplineGrid(NamedTuple):
    knots: Floats
    places: Floats  # of the rows among the knots, from 0


class Splines:
    """Makes each parent's grid and bases on first use, so that all links share them."""

    def __init__(self, parents: Parents) -> None:
        self._forms = parents.table.forms
        self._grids: dict[int, SplineGrid] = {}
        self._bases: dict[int, Floats] = {}

    def of(self, parent: int, form: int) -> tuple[SplineGrid, Floats]:
        if parent not in self._bases:
            grid = self._grids[parent] = spline_grid(self._forms[PLAIN, parent])
            self._bases[parent] = spline_bases(grid, self._forms[:, parent, :CHOOSING_ROWS])
        return self._grids[parent], self._bases[parent][form]


def spline_grid(values: Floats) -> SplineGrid:
    """Takes values from 0 to 1. The knots are at equal steps halfway between ranks and values."""
    values = values + CLOSEST_KNOTS
    some = np.append(values[: 2 * CHOOSING_ROWS], [values.min(), values.max()])
    distinct, counts = distinct_counts(some)
    halfway = (counts.cumsum() - counts / 2) / len(some) + distinct
    n_sines = max(min(int(len(values) ** (1 / 3)), len(distinct), MOST_SINES), FEWEST_SINES)
    steps = np.arange(KNOTS_PER_SINE * n_sines + 1.0)
    knots = np.interp(np.linspace(halfway[0], halfway[-1], len(steps)), halfway, distinct)
    return SplineGrid(knots, np.interp(values, knots, steps).clip(max=steps[-1] - 1e-9))


def spline_bases(grid: SplineGrid, forms: Floats) -> Floats:
    """Returns forms by columns by knots. `forms` has the first rows' values in each form.

    The columns are sines and the log, less their regression on the form, which has a slope.
    """
    places, n_knots = grid.places[: forms.shape[1]], len(grid.knots)
    order, knots = places.argsort(), np.arange(n_knots)
    shares = np.bincount((places + 0.5).astype(int), minlength=n_knots) / len(places)
    places, forms = places[order], forms.take(order, axis=1)
    lines = np.array([np.interp(knots, places, values) for values in forms])
    logs = lines[LOGGED, None]
    basis = np.concatenate([sines(n_knots), 4 * logs / (logs.max() - logs.min() + 1e-9)])
    basis -= basis @ shares[:, None]
    lines[VALUE] = 0  # no regression takes that form, whose squares may overflow
    lines -= lines @ shares[:, None]
    slopes = (lines * shares) @ basis.T / (lines**2 @ shares[:, None] + 1e-18 / len(places))
    return basis - slopes[:, :, None] * lines[:, None]


@cache
def sines(n_knots: int) -> Floats:
    """Returns 2t and sin(pi j t) / j^2, at knots t from 0 to 1.

    A ridge on the sines' coefficients is the integral of f''^2, as in a natural smoothing spline.
    """
    t, j = np.linspace(0, 1, n_knots), np.arange(1, n_knots // KNOTS_PER_SINE + 1)[:, None]
    return np.vstack([2 * t, np.sin(np.pi * j * t) / j**2])
