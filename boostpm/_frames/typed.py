"""A column of results, in a form that belongs to no library."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._common.labels import Level, encoded
from .._common.types import Array, Places
from .time_text import as_text
from .times import TimeType, as_array, as_objects

# How a factor was stored. pandas has several types for text, and two for booleans.
CATEGORICAL = ("category", "ordered")
ENCODINGS = ("utf-8", "latin-1")  # of text as bytes
TEXT = ("str", "string", "object", *ENCODINGS)
STORAGES = (*CATEGORICAL, "bool", "boolean", *TEXT)


@dataclass(frozen=True)
class Typed:
    """Holds values in their column's type, and what a library needs to make a series of them."""

    values: Array
    storage: str | None = None  # one of STORAGES or of NUMBER_TYPES
    categories: tuple[Level, ...] = ()  # of a factor
    time: TimeType | None = None  # if the values are still seconds
    codes: Places | None = None  # the values' places among the categories if known, or -1 at a gap

    def array(self) -> Array:
        """NumPy's times have no zone, so those that have one are objects."""
        if self.time and self.time.spelling:
            return self.spelled().array()
        if self.storage in ENCODINGS:
            texts = (x if x is None else encoded(x, self.storage) for x in self.values.tolist())
            return np.fromiter(texts, object, len(self.values))
        if self.time is None:
            return self.values
        is_native = self.time.holder != "object" and self.time.kind != "time" and not self.time.zone
        return (as_array if is_native else as_objects)(self.values, self.time)

    def spelled(self) -> "Typed":
        """Times that have a spelling are text from here on."""
        if not (self.time and self.time.spelling):
            return self
        return Typed(as_text(self.values, self.time), self.time.holder, ("",))

    def with_room_for_gaps(self) -> Self:
        """Returns the values in the type that they would have if one were missing."""
        if self.categories:
            return replace(self, values=self.values.astype(object))
        is_whole = self.values.dtype.kind in "iu"
        return replace(self, values=self.values.astype(float)) if is_whole else self
