"""From a row's surprisal to the probability that a clean row is as odd."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.types import Floats
from .._model.fit_model import fit_model
from .._queries.call import Call
from .._queries.simulated import FEWEST_DRAWS, drawn, simulated_points
from ..fit import BoostFit
from .surprisal import Surprisal

# Refits have so many rows in all, as far as their number and their size allow. The errors of a wide
# fit average out over its columns, so it needs no more cells than this.
ROWS_OF_REFITS, CELLS_OF_REFITS, MOST_REFITS, MOST_ROWS = 2000, 30_000, 8, 5000
LEVELS = np.array([0.005, 0.02, 0.05, 0.15, 0.5])  # the tail shares that are compared
ROUNDING = 1e-9  # of a surprisal


def share_as_odd(reference: Floats, surprisals: Floats) -> Floats:
    """Returns the conformal (1 + number as odd) / (1 + n), for a sorted `reference` (Vovk)."""
    n_below = np.searchsorted(reference, surprisals - ROUNDING)
    return np.where(np.isnan(surprisals), np.nan, 1 - n_below / (len(reference) + 1))


@dataclass(frozen=True, eq=False)
class Calibration:
    """A fit finds new rows odder than its own draws. Refits to those draws show by how much."""

    reference: Floats  # the sorted surprisals of the draws
    scores: Floats  # of some tail probabilities, on the normal scale
    shifts: Floats  # that these need

    @classmethod
    def of(cls, call: Call, surprisal: Surprisal) -> Self:
        points, n_rows = simulated_points(call), min(call.fit._record.n_independent, MOST_ROWS)
        alone = call.alone()

        def rates(seed: int) -> Floats:
            again = refitted(alone, drawn(alone, n_rows, seed), seed)
            of_draws, new = (
                surprisal.of_draws(again, rows)
                for rows in (drawn(again, FEWEST_DRAWS, seed=0), points[:, -FEWEST_DRAWS:])
            )
            bars = np.quantile(of_draws, 1 - LEVELS, method="lower")[:, None] - ROUNDING
            return np.array([(of_draws >= bars).mean(axis=1), (new >= bars).mean(axis=1)])

        in_all = min(ROWS_OF_REFITS, CELLS_OF_REFITS // len(points))
        seeds = range(1, 1 + int(np.clip(in_all // n_rows, 1, MOST_REFITS)))
        found = np.mean(call.map(rates, seeds), axis=0)
        nominal, real = scipy.special.ndtri(found.clip(1 / FEWEST_DRAWS, 1 - 1 / FEWEST_DRAWS))
        shifts = (real - nominal) * n_rows / call.fit._record.n_independent
        return cls(np.sort(surprisal.of_draws(call, points)), nominal, shifts)

    def probabilities(self, surprisals: Floats) -> Floats:
        scores = scipy.special.ndtri(tail_shares(self.reference, surprisals))
        return scipy.special.ndtr(scores + np.interp(scores, self.scores, self.shifts))


def tail_shares(reference: Floats, values: Floats) -> Floats:
    """Works like `share_as_odd`, and falls exponentially beyond the oddest draw."""
    last = reference[-len(reference) // 100 :]
    last = last[np.isfinite(last)]
    beyond = (values - last[-1]).clip(0) / max(last.mean() - last[0], 1)
    return share_as_odd(reference, values) * np.exp(-beyond)


def refitted(call: Call, points: Floats, seed: int) -> Call:
    columns, rng = replace(call.columns, gaps={}), np.random.default_rng([3, seed])
    # Pilot fits on these draws might choose another method, whose error is not the fit's.
    rows, settings = RowsInMemory(points, None), call.fit._record.settings_of_plan
    model, _ = fit_model(rows, columns, Job(settings, rng, call))
    return call.of(BoostFit(columns, model, call.fit._record))
