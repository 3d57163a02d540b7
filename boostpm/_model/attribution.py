"""Shares a fit's gains among its variables, whichever order, start or method earned them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._chain.margins.fit import fit_chain_margins
from .._common.empirical import raking_factors
from .._common.measure import DEPENDENCE, MARGINAL
from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.types import Floats
from .._common.variable import Domain
from .._trees.ensemble import Ensemble
from .shapley import shapley_values

SAMPLE_ROWS = 3000  # whose noise is well under that of a fit's own gains
# Two variables are half tied by this share of the information that the less dependent one has with
# its closest partner, so that a weak link between two groups carries little. It takes at least so
# many nats, which noise does not reach.
HALF_TIED, LEAST_TIE = 0.75, 0.015
LEAST_VALUE = 0.003  # in nats; it lets a variable that is tied to none keep its own gain
# Gains are passed on so many times, to reach the far side of a group.
N_PASSES = 4


@dataclass(frozen=True, eq=False)
class Attribution:
    """Turns what the measures credited to each variable into importance, and keeps the total."""

    to_marginal: Floats  # what a start that joins the variables wrongly credited to dependence
    shares: Floats  # receivers by givers; each giver's add up to 1

    @classmethod
    def of(
        cls, rows: RowsInMemory, improvement: Floats, joined: list[int], domain: Domain, job: Job
    ) -> Self:
        to_marginal = np.zeros(len(domain))
        to_marginal[joined] = separate_scores(rows, joined, domain, job)
        to_marginal[joined] -= improvement[MARGINAL, joined]
        return cls(
            to_marginal, shares_towards(*shapley_values(rows.independent(job.rng), domain, job.rng))
        )

    def apply(self, improvement: Floats) -> Floats:
        dependence = improvement[DEPENDENCE] - self.to_marginal
        if np.isfinite(dependence).all():  # else the variable with density 0 should stand out
            dependence = (self.shares * dependence).sum(axis=1)
        return np.array([improvement[MARGINAL] + self.to_marginal, dependence])


def separate_scores(
    rows: RowsInMemory, variables: list[int], domain: Domain, job: Job
) -> list[float]:
    """Returns the mean log density that each of these variables has when it is fitted alone."""
    margins = fit_chain_margins(Ensemble(rows, job.workers), variables, "smooth", domain, job)
    return [float(margins[j][0].forward(rows.points[j].copy()) @ rows.shares) for j in variables]


def shares_towards(values: Floats, pairs: Floats) -> Floats:
    """Passes gains between tied variables, so that Shapley values would be left as they are.

    Within a tied group the gains thus come to be in proportion to those values, while dependence
    that the working model cannot see stays where the fit found it.
    """
    closest = (pairs * (1 - np.eye(len(pairs)))).max(axis=1)
    halfway = np.maximum(HALF_TIED * np.minimum.outer(closest, closest), LEAST_TIE)
    ties, values = pairs**2 / (pairs**2 + halfway**2), values + LEAST_VALUE
    np.fill_diagonal(ties, 1)
    flows = ties * raking_factors(ties, values, values)[:, None]
    return np.linalg.matrix_power(flows / flows.sum(axis=0), N_PASSES)
