"""Residuals in a form that is uniform under a right fit, whatever the table."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from .._common.types import Floats
from .._frames.read import Table
from ..fit import BoostFit
from ..transform import residuals
from .samples import Samples, as_mapping


@dataclass(frozen=True, eq=False)
class RankedResiduals:
    """Holds the random ranks of the data's residuals among those of the draws.

    Heaps and rounding make plain residuals lumpy, and rows without gaps may be unlike the rest.
    All that holds for the draws too, and so cancels.
    """

    by_column: dict[int, Floats]  # by the positions of the modelled columns that vary
    jointly: Floats  # of each row's distance from the centre, in normal scores
    n_eff: float  # the size of one sample whose empirical CDF would be as noisy; 0 for none

    @classmethod
    def of(
        cls, fit: BoostFit, samples: Samples, rng: np.random.Generator, n_threads: int | None = None
    ) -> Self:
        columns = fit._columns
        places = [j for j in columns.modelled if j in columns.varying]

        def of_complete_rows(table: Table) -> Floats:
            u = residuals(fit, as_mapping(table), rng=rng, n_threads=n_threads)
            u = u[~np.isnan(u).any(axis=1)].T[np.searchsorted(columns.modelled, places)]
            return np.vstack([u, (scipy.special.ndtri(u) ** 2).sum(axis=0)])

        def ranked(values: Floats, reference: Floats) -> Floats:
            below, up_to = reference.searchsorted(values), reference.searchsorted(values, "right")
            return rng.uniform(below, up_to + 1) / (len(reference) + 1)

        observed, drawn = map(of_complete_rows, (samples.data, samples.draws))
        *ranks, jointly = map(ranked, observed, np.sort(drawn))
        n, m = observed.shape[1], drawn.shape[1]
        return cls(dict(zip(places, ranks, strict=True)), jointly, n * m / max(n + m, 1))
