"""What a fit remembers of its fitting."""

from dataclasses import dataclass, field

from .._columns.reading.design import Design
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
    design_effect: float = 1

    @property
    def n_independent(self) -> int:
        """Counts the rows that would say as much without clusters."""
        return max(round(self.n_rows / self.design_effect), min(self.n_rows, 2))
