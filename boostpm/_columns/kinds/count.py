"""A column that `discrete` names: only whole numbers can occur."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._common.body import Reader, Writer
from ..._common.caching import cached_property
from ..._common.checks import one_of, true_or_false
from ..._common.labels import Name
from ..._common.types import Floats, Interval
from ..._common.variable import Cells, Variable
from ..._frames.number_types import NUMBER_TYPES, bounds_of_type, cast
from ..._frames.numbers import as_floats
from ..._frames.typed import Typed
from ...control import Control
from ..reading.survey import ColumnSurvey
from ..recorded.grid import Grid
from ..recorded.heaps import Tally, finds_heaps
from ..recorded.recording import Recording
from .number import check_range, load_ranges
from .protocol import IMPOSSIBLE, Examined, Facts, box_around, warn_of

# Beyond this a float has too few places after the point to spread a count over its cell.
LARGEST_COUNT = 1e12


@dataclass(frozen=True)
class Count:
    """A count stands for the cell within 1/2 of it, and the ranges here are those of the cells."""

    name: Name
    support: Interval
    span: Interval
    storage: str = "int64"
    recording: Recording | None = None
    has_heaps: bool = False

    @classmethod
    def of(cls, name: Name, found: ColumnSurvey, support: Interval) -> Self:
        check_range(found.least, found.most, name, support)
        if found.fraction is not None:
            raise ValueError(
                f"Column {name!r} is in discrete but has the value {found.fraction!r}; "
                "round it, or take it out of discrete."
            )
        if max(-found.least, found.most) > LARGEST_COUNT:
            raise ValueError(
                f"Column {name!r} goes beyond {LARGEST_COUNT:g}; take it out of discrete."
            )
        low = 0 if support[0] == -math.inf and found.least >= 0 else support[0]
        cells = (float(np.ceil(low)) - 0.5, float(np.floor(support[1])) + 0.5)
        storage = found.number_type if "int" in found.number_type.lower() else "int64"
        return cls(name, cells, (found.least - 0.5, found.most + 0.5), storage)

    @property
    def facts(self) -> Facts:
        return Facts("count", middles(self.support))

    @property
    def bounds(self) -> Interval:
        """Returns the part of the support that recorded draws may take."""
        return bounds_of_type(self.storage, middles(self.support))

    @cached_property
    def variable(self) -> Variable:
        box = box_around(self.span, self.support)
        if self.support == (-0.5, np.inf):  # that a count is at least 0 goes without saying
            box = max(box[0], box_around(self.span, (-np.inf, np.inf))[0]), box[1]
        cells = self.recording.cells() if self.recording and self.has_heaps else None
        variable = Variable(self.support, self.span, box, cells or Cells(step=1), is_discrete=True)
        return replace(variable, names_groups=bool(self.recording and self.recording.names_groups))

    def encode(self, values: Any) -> Floats:
        numbers = as_floats(values, self.name)
        is_odd = np.abs(numbers - np.rint(numbers.clip(-1e18, 1e18))) > 0
        warn_of(self.name, values, is_odd, "a count that is not whole", IMPOSSIBLE)
        return np.where(is_odd, np.inf, numbers)

    def tally(self, values: Floats) -> Tally:
        return Tally(*np.unique(values, return_counts=True), Grid(0, 1, 0), is_counted=True)

    def examined(self, values: Floats, control: Control) -> Examined:
        recording = Recording.of(self.tally(values), middles(self.span), self.bounds)
        found = replace(self, recording=recording, has_heaps=finds_heaps(control))
        return Examined(found, found, needs_chain=True)

    def in_cells(self, recording: Recording) -> Self:
        return replace(self, recording=recording)

    def decode(self, values: Floats) -> Floats:
        return np.rint(values).clip(*np.clip(middles(self.support), -(2.0**62), 2.0**62)) + 0.0

    def typed(self, values: Floats, *, as_recorded: bool) -> Typed:
        return Typed(*cast(values, self.storage if as_recorded else "int64"))

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.support, self.span)
        recording = self.recording and self.recording.save(out)
        return {
            "kind": "count",
            "storage": self.storage,
            "recording": recording,
            "heaps": self.has_heaps,
        }

    @classmethod
    def load(cls, name: Name, entry: dict[str, Any], source: Reader) -> Self:
        support, span = load_ranges(source)
        storage = one_of("storage", entry["storage"], list(NUMBER_TYPES))
        recording = (
            None if entry["recording"] is None else Recording.load(entry["recording"], source)
        )
        return cls(name, support, span, storage, recording, true_or_false("heaps", entry["heaps"]))


def middles(cells: Interval) -> Interval:
    """Returns the middles of the first and the last cell."""
    return cells[0] + 0.5, cells[1] - 0.5
