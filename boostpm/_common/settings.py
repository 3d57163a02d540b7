"""Everything that a fit is told about how to boost."""

from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Self

from ..control import Control
from .checks import check_field, flag, instance_of, number_in, whole_number

RACE_ROWS, RACE_TREES, RACE_RATE = 2000, 40, 0.3


@dataclass(frozen=True)
class Settings:
    """Everything that `boost_pm` was told about how to boost."""

    c0: float
    gamma: float
    max_trees: int
    two_stage: bool
    early_stop: bool
    control: Control

    @classmethod
    def of(
        cls,
        c0: float,
        gamma: float,
        max_trees: int,
        two_stage: bool,
        early_stop: bool,
        control: Control | None,
    ) -> Self:
        return cls(
            c0, gamma, max_trees, two_stage, early_stop, Control() if control is None else control
        )

    def __post_init__(self) -> None:
        check = partial(check_field, self)
        check("c0", number_in, 0, 1, "(]")
        check("gamma", number_in, 0, inf, "[)")
        check("max_trees", whole_number, 0)
        check("two_stage", flag)
        check("early_stop", flag)
        check("control", instance_of, Control, "None, Control(...) or Control.paper(...)")


def hurried(settings: Settings) -> Settings:
    control = replace(
        settings.control,
        marginal_trees=min(settings.control.marginal_trees, RACE_TREES // 2),
        gaussian_rate=RACE_RATE if settings.control.gaussian_rate else 0,
        force_large=False,
        stop_window=10,
    )
    max_trees = min(settings.max_trees, RACE_TREES)
    return replace(settings, c0=RACE_RATE, max_trees=max_trees, early_stop=True, control=control)
