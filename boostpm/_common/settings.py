"""What a fit is told about how to boost, and what each of its steps works with."""

from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Self

import numpy as np

from ..control import Control
from .budget import STANDARD, Budget
from .checks import check_field, instance_of, number_in, true_or_false, whole_number
from .workers import Workers

# The orders of the chain that `synthesize` pools. Any other fit has the first.
DEFAULT, REVERSED, AS_IN_TABLE = ORDERINGS = "default", "reversed", "as in table"


@dataclass(frozen=True)
class Settings:
    """Holds the arguments of `boost_pm` that say how to boost, and a limit on the work."""

    c0: float
    gamma: float
    max_trees: int
    two_stage: bool
    early_stop: bool
    control: Control
    budget: Budget = STANDARD
    ordering: str = DEFAULT

    def __post_init__(self) -> None:
        check = partial(check_field, self)
        check("c0", number_in, 0, 1, "(]")
        check("gamma", number_in, 0, inf, "[)")
        check("max_trees", whole_number, 0)
        check("two_stage", true_or_false)
        check("early_stop", true_or_false)
        check("control", instance_of, Control, "None, Control(...) or Control.paper(...)")

    @property
    def has_trials(self) -> bool:
        """Tells whether a stage must show its worth on rows that none of its trees has seen."""
        return self.early_stop and self.control.trim

    def within(self, budget: Budget) -> Self:
        """Returns these settings under another budget, at its rate if it limits the trees."""
        if budget.most_trees is None:
            return replace(self, budget=budget)
        control = replace(
            self.control,
            marginal_trees=min(self.control.marginal_trees, budget.most_trees // 2),
            gaussian_rate=budget.rate if self.control.gaussian_rate else 0,
            force_large=False,
            stop_window=budget.most_trees // 4,
        )
        max_trees = min(self.max_trees, budget.most_trees)
        return replace(
            self,
            c0=budget.rate,
            max_trees=max_trees,
            early_stop=True,
            control=control,
            budget=budget,
        )


# For fits that are no part of the model, which the user's settings therefore do not reach.
DEFAULTS = Settings(0.1, 0.5, 1000, two_stage=True, early_stop=True, control=Control())


@dataclass(frozen=True)
class Job:
    """Holds what every step of a fit needs beside its rows."""

    settings: Settings
    rng: np.random.Generator
    workers: Workers

    def without_seed(self) -> Self:
        """Returns the job with fixed random numbers, for a result of the data alone."""
        return replace(self, rng=np.random.default_rng(0))
