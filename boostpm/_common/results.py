"""What lets a result go into a frame or an array, without importing any library of frames."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .types import Floats


class Tabular(ABC):
    """Iterates over a result's rows, each a dict, which is all that a frame needs."""

    @abstractmethod
    def _fields(self) -> Mapping[Any, Any]:
        """Returns the table's columns by their labels."""

    def __iter__(self) -> Iterator[dict[Any, Any]]:
        fields = self._fields()
        columns = (
            field.tolist() if isinstance(field, np.ndarray) else field for field in fields.values()
        )
        return (dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True))

    def __len__(self) -> int:
        return len(next(iter(self._fields().values())))


def fields_of(records: np.ndarray[Any, Any]) -> dict[str, Any]:
    return {name: records[name] for name in records.dtype.names or ()}


def array_interface(values: Floats) -> dict[str, Any]:
    """Serves `__array_interface__`. Of an object with `__array__`, pandas drops the labels."""
    copied = np.array(values, float, order="C")
    return {"version": 3, "shape": copied.shape, "typestr": copied.dtype.str, "data": copied}
