"""What is known of a variable before any fitting."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .._common.types import Interval
from .cells import Cells


@dataclass(frozen=True)
class Variable:
    support: Interval
    span: Interval  # of the training values, with their cells or jitter
    box: Interval  # where the paper's start, and importance, take the uniform distribution
    cells: Cells | None = None  # of a number whose values have probabilities
    shares: tuple[float, ...] = ()  # of a factor's levels
    is_discrete: bool = False  # whether only the middles of its cells can occur
    inside_bounds: Interval | None = None  # where a value on each bound has its density taken

    @property
    def is_continuous(self) -> bool:
        return self.cells is None and not self.shares


Domain: TypeAlias = Sequence[Variable]
