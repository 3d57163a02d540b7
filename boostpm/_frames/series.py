"""One column of a library's table. All that differs between libraries lies behind this class."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, ClassVar, Self

import numpy as np

from .._common.labels import Level
from .._common.types import Array, Places
from .times import Times, TimeType, of_objects
from .typed import CATEGORICAL, ENCODINGS, Typed


class Series(ABC):
    """It wraps the library's own series, `native`, and never changes it."""

    # What the library raises where a type cannot hold a value.
    cast_errors: ClassVar[tuple[type[Exception], ...]] = (TypeError, ValueError, ArithmeticError)

    def __init__(self, native: Any) -> None:
        self.native = native

    def __len__(self) -> int:
        return len(self.native)

    @abstractmethod
    def __getitem__(self, rows: Places) -> Self: ...

    # Reading.

    @property
    @abstractmethod
    def type_name(self) -> str:
        """Returns the name of its type, in NumPy's or pandas' spelling where those have one."""

    @property
    @abstractmethod
    def is_numeric(self) -> bool:
        """Tells whether its type is one of real numbers."""

    @property
    def is_ordered(self) -> bool | None:
        """Tells whether its categories have an order. It is None if the type is not categorical."""
        return None

    @property
    def categories(self) -> list[Any]:
        """Returns the labels that a categorical type declares, in its order."""
        return []

    @abstractmethod
    def objects(self) -> list[Any]:
        """Returns its values as Python's objects."""

    @abstractmethod
    def numbers(self) -> Array:
        """Returns the values of a numeric type in NumPy's, with NaN or a mask at a gap."""

    @abstractmethod
    def typed_times(self) -> Times | None:
        """Returns its values, if its type is one of dates, times or durations."""

    def times(self) -> Times | None:
        """Returns its values, if they are all of one kind of time, by their type or as objects."""
        return of_objects(self.objects()) if self.type_name == "object" else self.typed_times()

    def coded(self) -> tuple[Places, list[Any]]:
        """Returns each row's place in a list of labels, which may repeat or be missing values."""
        values = self.objects()
        places: defaultdict[Any, int] = defaultdict(count().__next__)
        return np.fromiter(map(places.__getitem__, values), np.intp, len(values)), list(places)

    # Making.

    @classmethod
    def of(cls, typed: Typed) -> Self:
        typed = typed.spelled()
        if typed.time:
            return cls(cls._of_times(typed, typed.time))
        if typed.storage in CATEGORICAL:
            return cls(cls._of_categories(typed, typed.storage == "ordered"))
        if typed.storage in ENCODINGS:
            return cls(cls._of_labels(typed.array(), "object", b""))
        if typed.categories:
            return cls(cls._of_labels(typed.array(), typed.storage, typed.categories[0]))
        return cls(cls._of_numbers(typed.values, typed.storage))

    @staticmethod
    @abstractmethod
    def _of_times(typed: Typed, time: TimeType) -> Any: ...

    @staticmethod
    @abstractmethod
    def _of_categories(typed: Typed, is_ordered: bool) -> Any: ...

    @staticmethod
    @abstractmethod
    def _of_labels(values: Array, storage: str | None, example: Level | bytes) -> Any:
        """The `example` tells the type even where all the values are missing."""

    @staticmethod
    @abstractmethod
    def _of_numbers(values: Array, number_type: str | None) -> Any: ...

    def named(self, name: object, index: Any = None) -> Any:
        """Returns the native series, with this name and index where the library has such things."""
        return self.native

    @staticmethod
    @abstractmethod
    def frame(columns: Mapping[Any, "Series"], index: Any = None) -> Any:
        """Returns the library's table of these columns."""

    # Changing a copy.

    @abstractmethod
    def cast_like(self, other: Self) -> Self:
        """Casts to the other's type. Values that it cannot hold may raise an error, or change."""

    @abstractmethod
    def joined(self, other: Self) -> Self:
        """Appends the rows of the other, which has the same type."""

    def recoded(self, codes: Places, labels: Sequence[Any]) -> Self:
        """Makes a categorical series of its type from codes and labels. A gap has code -1."""
        raise NotImplementedError

    @staticmethod
    @abstractmethod
    def replaced(frame: Any, columns: Mapping[int, "Series"]) -> Any:
        """Returns a copy of the library's table, with other columns at these places."""
