"""What a fit remembers of its fitting."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from .._columns.reading.design import Design
from .._common.moments import effective_rows
from .._common.rows import RowsInMemory
from .._common.settings import Settings
from .._common.types import Floats
from .._trees.stopping import Outcome
from .attribution import Attribution
from .plan import Plan


@dataclass(frozen=True, eq=False)
class History:
    """Tells how each stage went, on the training rows."""

    plan: Plan
    marginals: tuple[Outcome, ...]  # empty with one stage
    chain: Outcome | None  # with the trees of its largest forest
    dependence: Outcome | None  # of the paper's trees
    path: Floats  # the mean log density after each measure
    improvement: Floats  # its final value, by stage and variable
    attribution: Attribution | None = None  # without one, importance is that improvement
    of_chain: Floats | None = None  # the chain's part of it, which formats 1 and 2 lack

    @property
    def of_trees(self) -> list[Outcome]:
        """Lists the outcomes of the paper's stages."""
        return [*self.marginals, *filter(None, [self.dependence])]


class Evidence(NamedTuple):
    """Tells how much less the fitted rows say than as many independent ones of equal weight."""

    share: float = 1  # that unequal weights and copies leave
    design_effects: tuple[float, ...] = ()  # by variable, if there were clusters

    @classmethod
    def of(
        cls, rows: RowsInMemory, n_rows: int, n_variables: int, *, is_sample: bool = False
    ) -> Self:
        """The `rows` stand for `n_rows`, and the clusters of a sample are smaller than theirs."""
        factor = n_rows / len(rows.shares) if is_sample else 1
        effects = 1 + (rows.design_effects[:n_variables] - 1) * factor
        share = min(round(effective_rows(rows.shares) * factor, 6) / n_rows, 1)
        return cls(share, () if rows.clusters is None else tuple(effects.tolist()))

    @property
    def design_effect(self) -> float:
        return float(np.mean(self.design_effects or 1))


@dataclass(frozen=True, eq=False)
class Record:
    settings: Settings
    history: History
    n_rows: int
    n_omitted: int
    is_weighted: bool
    seconds: float
    fingerprint: int | None  # of the fitted rows, if they were in memory
    design: Design = field(
        default_factory=Design
    )  # the columns that held weights, counts and labels
    is_counted: bool = False  # whether it had `freq_weights`
    n_clusters: int | None = None
    evidence: Evidence = field(default_factory=Evidence)

    @property
    def settings_of_plan(self) -> Settings:
        """Returns settings that give other rows this fit's method, without any pilot fits."""
        has_trees = self.history.dependence or self.history.plan.start == "linear"
        dependence = "trees" if has_trees else "chain"
        control = replace(
            self.settings.control, start=self.history.plan.start, dependence=dependence
        )
        return replace(self.settings, control=control)

    @property
    def n_independent(self) -> int:
        """Counts the independent rows of equal weight that would say as much."""
        share = self.evidence.share / self.evidence.design_effect
        return max(round(self.n_rows * share), min(self.n_rows, 2))
