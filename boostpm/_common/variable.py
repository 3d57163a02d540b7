"""What is known of a variable before any fitting."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from .._kernels.common import margins as kernels
from .calendar import Calendar
from .compiled import Compiled
from .sums import Sum
from .types import Floats, Interval, Mask

HUGE = 1e305  # leaves room for sums and differences below the largest float
FEW_VALUES = 12  # a number with no more is as good as a factor
EDGE = 1e-6  # of a cell's width


@dataclass(frozen=True, eq=False)
class Cells(Compiled[kernels.Cells]):
    """Describes a cell at each point of a grid if `step` is above 0, and else listed cells."""

    step: float = 0
    origin: float = 0
    left: Floats = field(default_factory=lambda: np.empty(0))
    right: Floats = field(default_factory=lambda: np.empty(0))
    is_heap: Mask = field(default_factory=lambda: np.empty(0, bool))

    def compile(self) -> kernels.Cells:
        return kernels.Cells(self.step, self.origin, self.left, self.right)

    def around(self, values: Floats) -> Floats:
        """Returns the left and right ends of the values' cells. Outside any, both are the value."""
        return self.kernel.around(values)

    def move_off_edges(self, values: Floats) -> None:
        """Rounding would decide the cell of a residual whose value is halfway between two steps."""
        left, right = self.around(values)
        inside = values.clip(left + EDGE * self.step, right - EDGE * self.step)
        np.copyto(values, inside, where=np.isfinite(values))


@dataclass(frozen=True)
class Variable:
    support: Interval
    span: Interval  # of the training values, with their cells or jitter
    box: Interval  # where the paper's start, and importance, take the uniform distribution
    cells: Cells | None = None  # of a number whose values have probabilities
    shares: tuple[float, ...] = ()  # of a factor's levels
    is_ordinal: bool = False  # whether those are in order
    is_discrete: bool = False  # whether only the middles of its cells can occur
    inside_bounds: Interval | None = None  # where a value on each bound has its density taken
    names_groups: bool = False  # whether a number's values do, as a subject's id does
    place: int | None = None  # among the variables that the user has put first in the chain
    calendar: Calendar | None = None  # of times that have a cycle
    # The sums that it is in, each with its place there. These hold among any choice of variables.
    sums: tuple[tuple[Sum, int], ...] = ()

    @property
    def is_continuous(self) -> bool:
        return self.cells is None and not self.shares


Domain: TypeAlias = Sequence[Variable]


def continuous_in(domain: Domain) -> list[int]:
    return [j for j, variable in enumerate(domain) if variable.is_continuous]


def sums_in(domain: Domain) -> list[Sum]:
    """Returns the sums whose variables are all here, with the numbers that they have here."""
    places: dict[Sum, dict[int, int]] = {}
    for j, variable in enumerate(domain):
        for rule, place in variable.sums:
            places.setdefault(rule, {})[place] = j
    return [
        replace(rule, variables=[found[place] for place in sorted(found)])
        for rule, found in places.items()
        if len(found) == len(rule.variables)
    ]


def move_off_bounds(domain: Domain, points: Floats) -> None:
    """Moves each value on a bound to where its density is taken. Further rows stay as they are."""
    for variable, values in zip(domain, points, strict=False):
        for bound, inside in zip(variable.support, variable.inside_bounds or (), strict=False):
            if inside != bound:
                values[values == bound] = inside
