"""What every kind of column can do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._common.body import Writer
from ..._common.checks import counted, warn
from ..._common.labels import Level, Name
from ..._common.types import Floats, Interval, Mask
from ..._common.variable import Variable
from ..._frames.factors import values_of
from ..._frames.times import TimeType
from ..._frames.typed import Typed
from ...control import Control
from ..recorded.recording import Recording

BOX_MARGIN = 0.1  # of the range, beyond the data on each open side
IMPOSSIBLE = "Its probability is 0, and as a given value it counts as missing"


@dataclass(frozen=True)
class Facts:
    """Holds what a summary says of a column."""

    kind: str
    support: Interval
    levels: tuple[Level, ...] = ()
    show: Callable[[float], str] = "{:g}".format  # one of its values
    time: TimeType | None = None  # if its values are seconds


class Examined(NamedTuple):
    alone: "Column"  # as a fit without a chain has it
    in_chain: "Column"
    needs_chain: bool


class Column(Protocol):
    @property
    def name(self) -> Name: ...

    @property
    def facts(self) -> Facts: ...

    @property
    def variable(self) -> Variable | None:
        """Returns what the measures know of the column, or None if they do not see it."""

    @property
    def recording(self) -> Recording | None:
        """Returns how its draws are rounded and limited, or None if they are not."""

    def encode(self, values: Any) -> Any:
        """Turns a column of new data into numbers. A value that cannot occur becomes infinity."""

    def examined(self, values: Floats, control: Control) -> "Examined":
        """Returns the column with what the training values show of how it was recorded."""

    def decode(self, values: Floats) -> Floats:
        """Turns points of its variable into values that can occur."""

    def typed(self, values: Floats, *, as_recorded: bool) -> Typed:
        """Gives values the column's type. NaN is a missing value."""

    def save(self, out: Writer) -> dict[str, Any]:
        """Returns its entry in a saved fit, which the class method `load` reads."""


def box_around(span: Interval, support: Interval) -> Interval:
    """Returns the support where it is finite, else the span widened by 10%."""
    (low, high), (least, most) = support, span
    margin = max(BOX_MARGIN * (most - least), float(np.spacing(max(-least, most))))
    return low if low > -np.inf else least - margin, high if high < np.inf else most + margin


def warn_of(name: Name, values: Any, is_odd: Mask, what: str, effect: str) -> None:
    if is_odd.any():
        warn(
            f"Column {name!r} has {what}, such as {values_of(values)[is_odd.argmax()]!r}, in "
            f"{counted(is_odd.sum(), 'row')}. {effect}."
        )
