"""What every kind of column can do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..._common.body import Writer
from ..._common.checks import counted, warn
from ..._common.types import Floats, Interval, Mask
from ..._common.variable import Variable
from ..._frames.factors import values_of
from ..._frames.labels import Level, Name
from ..._frames.times import TimeType
from ..._frames.typed import Typed
from ..recording import Recording

BOX_MARGIN = 0.1
IMPOSSIBLE = "Its probability is 0, and as a given value it counts as missing"


@dataclass(frozen=True)
class Facts:
    """What a summary says of a column."""

    kind: str
    support: Interval
    levels: tuple[Level, ...] = ()
    show: Callable[[float], str] = "{:g}".format  # one of its values
    time: TimeType | None = None  # if its values are seconds


class Column(Protocol):
    @property
    def name(self) -> Name: ...

    @property
    def facts(self) -> Facts: ...

    @property
    def variable(self) -> Variable | None:
        """None if the measures do not see it."""

    @property
    def recording(self) -> Recording | None:
        """None if its draws need none."""

    def encode(self, values: Any) -> Any:
        """A column of new data as numbers. A value that cannot occur becomes infinity."""

    def needs_cells(self, values: Floats) -> bool:
        """Whether these training values call for the chain."""

    def examined(self, values: Floats, *, has_chain: bool, finds_heaps: bool) -> "Column":
        """With what the training values show of how it was recorded."""

    def decode(self, values: Floats) -> Floats:
        """From points of its variable to values that can occur."""

    def typed(self, values: Floats, *, as_recorded: bool) -> Typed:
        """NaN is a missing value."""

    def save(self, out: Writer) -> dict[str, Any]:
        """Its entry in a saved fit, which the class method `load` reads."""


def box_around(span: Interval, support: Interval) -> Interval:
    """The support where it is finite, else the span widened by 10%."""
    (low, high), (least, most) = support, span
    margin = max(BOX_MARGIN * (most - least), float(np.spacing(max(-least, most))))
    return low if low > -np.inf else least - margin, high if high < np.inf else most + margin


def warn_of(name: Name, values: Any, is_odd: Mask, what: str, effect: str) -> None:
    if is_odd.any():
        warn(
            f"Column {name!r} has {what}, such as {values_of(values)[is_odd.argmax()]!r}, in "
            f"{counted(is_odd.sum(), 'row')}. {effect}."
        )
