"""A column of numbers, which has a density on the whole line."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._common.body import Reader, Writer, require
from ..._common.caching import cached_property
from ..._common.checks import one_of, true_or_false
from ..._common.labels import Name
from ..._common.types import Floats, Interval
from ..._common.variable import Variable
from ..._frames.number_types import NUMBER_TYPES, bounds_of_type, cast, precision_of
from ..._frames.numbers import as_numbers
from ..._frames.typed import Typed
from ...control import Control
from ..reading.support import LARGEST
from ..reading.survey import ColumnSurvey
from ..recorded.heaps import Tally
from ..recorded.recording import Recording
from .protocol import Examined, Facts, box_around


@dataclass(frozen=True)
class Number:
    name: Name
    support: Interval
    span: Interval  # of the training values, with their jitter or cells
    # Where the density of a value on each bound is taken. On the bound itself a copula
    # density may be 0 or infinite, which says nothing of the rows that were seen there.
    inside_bounds: Interval
    storage: str = "float64"
    recording: Recording | None = None
    has_cells: bool = False

    @classmethod
    def of(cls, name: Name, found: ColumnSurvey, support: Interval) -> Self:
        check_range(found.least, found.most, name, support)
        return cls(name, support, (found.least, found.most), support, found.number_type)

    @property
    def facts(self) -> Facts:
        return Facts("continuous", self.support)

    @property
    def bounds(self) -> Interval:
        """Returns the part of the support that recorded draws may take."""
        return bounds_of_type(self.storage, self.support)

    @cached_property
    def variable(self) -> Variable:
        cells = self.recording.cells() if self.recording and self.has_cells else None
        box = box_around(self.span, self.support)
        variable = Variable(self.support, self.span, box, cells, inside_bounds=self.inside_bounds)
        return replace(variable, names_groups=bool(self.recording and self.recording.names_groups))

    def encode(self, values: Any) -> Any:
        return as_numbers(values, self.name)

    def tally(self, values: Floats) -> Tally:
        return Tally.of(values, precision_of(self.storage))

    def examined(self, values: Floats, control: Control) -> Examined:
        tally = self.tally(values)
        recording = Recording.of(tally, self.span, self.bounds)
        alone, needs_cells = replace(self, recording=recording), tally.needs_cells
        in_chain = self.in_cells(recording) if needs_cells or tally.is_coarse else alone
        return Examined(alone, in_chain, needs_cells)

    def in_cells(self, recording: Recording) -> Self:
        if (cells := recording.cells()) is None:
            return replace(self, recording=self.recording or recording)
        left, right = cells.around(np.array(self.span))
        span = max(float(left[0]), self.support[0]), min(float(right[1]), self.support[1])
        return replace(self, span=span, recording=recording, has_cells=True)

    def decode(self, values: Floats) -> Floats:
        return values

    def typed(self, values: Floats, *, as_recorded: bool) -> Typed:
        return Typed(*cast(values, self.storage)) if as_recorded else Typed(values)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.support, self.span, self.inside_bounds)
        recording = self.recording and self.recording.save(out)
        return {
            "kind": "number",
            "storage": self.storage,
            "recording": recording,
            "cells": self.has_cells,
        }

    @classmethod
    def load(cls, name: Name, entry: dict[str, Any], source: Reader) -> Self:
        support, span = load_ranges(source)
        inside = source.interval()
        require(support[0] <= inside[0] and inside[1] <= support[1], "a column's range")
        storage = one_of("storage", entry["storage"], list(NUMBER_TYPES))
        recording = (
            None if entry["recording"] is None else Recording.load(entry["recording"], source)
        )
        return cls(
            name, support, span, inside, storage, recording, true_or_false("cells", entry["cells"])
        )


def load_ranges(source: Reader) -> tuple[Interval, Interval]:
    """Reads a support, and a span within it."""
    support, span = source.interval(), source.interval(is_finite=True)
    require(support[0] <= span[0] and span[1] <= support[1] > support[0], "a column's range")
    return support, span


def check_range(
    least: float, most: float, name: Name, support: Interval, show: Callable[[float], str] = repr
) -> None:
    for value in (least, most):
        if math.isinf(value):
            raise ValueError(
                f"Column {name!r} has an infinite value; drop that row or set the value to NaN."
            )
        if abs(value) > LARGEST:
            raise ValueError(f"Column {name!r} has the value {value!r}, too large; rescale it.")
        if not support[0] <= value <= support[1]:
            raise ValueError(
                f"Column {name!r} has the value {show(value)}, outside its support "
                f"({show(support[0])}, {show(support[1])}); widen support or drop that row."
            )
    if 0 < most - least < 1 / LARGEST:
        raise ValueError(f"Column {name!r} spans only {most - least:g}; rescale it.")
