"""A column of any kind that had one value alone."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._common.body import Writer, require
from ..._common.labels import Name
from ..._common.types import Floats
from ..._frames.numbers import as_floats
from ..._frames.typed import Typed
from ...control import Control
from .protocol import Column, Examined, Facts, warn_of


@dataclass(frozen=True)
class Constant:
    column: Column
    value: float
    variable = None
    recording = None

    @classmethod
    def checked(cls, column: Column, value: Any) -> Self:
        """Makes the column from a value in a file, which it checks."""
        least, most = column.variable.span if column.variable else (1, 0)
        require(type(value) is float and least <= value <= most, "a constant")
        require(column.decode(np.array([value])) == value, "a constant")
        return cls(column, value)

    @property
    def name(self) -> Name:
        return self.column.name

    @property
    def facts(self) -> Facts:
        return replace(self.column.facts, kind="constant")

    def encode(self, values: Any) -> Floats:
        numbers = as_floats(self.column.encode(values), self.name)
        low, high = self.facts.support
        numbers = np.where((numbers < low) | (numbers > high), np.inf, numbers)
        slack = 0 if self.facts.time else 1e-7  # for single precision
        differs = np.isfinite(numbers) & ~np.isclose(numbers, self.value, rtol=slack, atol=0)
        what = f"a value other than its constant {self.facts.show(self.value)}"
        warn_of(
            self.name,
            values,
            differs,
            what,
            "The fit knows nothing of such rows, and ignores the column",
        )
        return numbers

    def examined(self, values: Floats, control: Control) -> Examined:
        return Examined(self, self, needs_chain=False)

    def decode(self, values: Floats) -> Floats:
        return np.full_like(values, self.value)

    def typed(self, values: Floats, *, as_recorded: bool) -> Typed:
        return self.column.typed(values, as_recorded=as_recorded)

    def save(self, out: Writer) -> dict[str, Any]:
        return self.column.save(out) | {"constant": self.value}
