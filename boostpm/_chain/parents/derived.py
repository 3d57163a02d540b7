"""Parents that are worked out from others. They too are constant within the cells of those."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._common.caching import cached_property
from ..._common.calendar import PARTS, Calendar
from ..._common.types import Floats
from ..._common.variable import Cells, Domain
from ..._kernels.chain import parents as kernels
from ..._smooth.margin import SmoothMargin
from ..margins.whole import LevelMargin, NumberMargin
from .features import FactorFeature, NumberFeature, Parents


@dataclass(frozen=True, eq=False)
class Duration:
    sources: list[int]  # its end and its start
    feature: NumberFeature

    def compile(self) -> kernels.Derived:
        return kernels.Derived(self.feature.kernel, *self.sources)


def duration_margin(durations: Floats) -> NumberMargin:
    """A parent needs only rough scores, so its bell is matched and not fitted."""
    low, middle, high = np.quantile(durations, [0.1, 0.5, 0.9])
    width = max(high - low, 1e-9 * np.ptp(durations), 1e-300) / 4
    shares, line = np.full(len(durations), 1 / len(durations)), (-np.inf, np.inf)
    bell = SmoothMargin.matching(durations, shares, line, middle, width)
    return NumberMargin(Cells(), bell, (), np.empty(0))


@dataclass(frozen=True, eq=False)
class CalendarPart:
    sources: list[int]  # the time alone
    calendar: Calendar
    name: str

    @cached_property
    def feature(self) -> FactorFeature:
        size = PARTS[self.name]
        return FactorFeature(LevelMargin((1 / size,) * size, is_ordinal=self.name != "weekday"))

    def compile(self) -> kernels.Derived:
        clock = self.calendar.kernel
        return kernels.CalendarPart(self.feature.kernel, self.sources[0], clock, self.name)


def calendar_parts(domain: Domain) -> Iterator[CalendarPart]:
    for j, variable in enumerate(domain):
        if calendar := variable.calendar:
            yield from (CalendarPart([j], calendar, name) for name in calendar.parts)


Derived: TypeAlias = Duration | CalendarPart


def with_derived(parents: Parents, variables: list[int], derived: tuple[Derived, ...]) -> Parents:
    """Returns these variables alone, and the derived parents after the last feature."""
    if not derived:
        return parents
    features = [each.feature for each in derived]
    result = parents.subset(variables, slice(None), features)
    for k, each in enumerate(derived, len(parents.features)):
        result.table.derive(k, each.compile())
    return result
