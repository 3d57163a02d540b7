"""NumPy's arrays: plain, masked and of records."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from .._common.labels import Level
from .._common.types import Array, Places
from .series import Series
from .times import Times, TimeType, of_numpy
from .typed import Typed


class NumpySeries(Series):
    def __getitem__(self, rows: Places) -> Self:
        return type(self)(self.native[rows])

    @property
    def type_name(self) -> str:
        return self.native.dtype.name

    @property
    def is_numeric(self) -> bool:
        return self.native.dtype.kind in "iuf"

    def objects(self) -> list[Any]:
        return self.native.tolist()

    def numbers(self) -> Array:
        return self.native

    def typed_times(self) -> Times | None:
        return of_numpy(self.native) if self.native.dtype.kind in "Mm" else None

    @staticmethod
    def _of_times(typed: Typed, time: TimeType) -> Array:
        return typed.array()

    @staticmethod
    def _of_categories(typed: Typed, is_ordered: bool) -> Array:
        return typed.array()

    @staticmethod
    def _of_labels(values: Array, storage: str | None, example: Level | bytes) -> Array:
        return values

    @staticmethod
    def _of_numbers(values: Array, number_type: str | None) -> Array:
        return values

    @staticmethod
    def frame(columns: Mapping[Any, Series], index: Any = None) -> Array:
        """Returns an array of records, which is masked if any column is."""
        arrays = {str(name): column.native for name, column in columns.items()}
        library = np.ma if any(map(np.ma.isMaskedArray, arrays.values())) else np
        fields = [(name, array.dtype) for name, array in arrays.items()]
        records = library.zeros(len(next(iter(columns.values()))), fields)
        for name, array in arrays.items():
            records[name] = array
        return records

    def cast_like(self, other: Self) -> Self:
        with np.errstate(invalid="ignore", over="ignore"):
            return type(self)(self.native.astype(other.native.dtype))

    def joined(self, other: Self) -> Self:
        library = np.ma if np.ma.isMaskedArray(self.native) else np
        return type(self)(library.concatenate([self.native, other.native]))

    @staticmethod
    def replaced(frame: Array, columns: Mapping[int, Series]) -> Array:
        if names := frame.dtype.names:
            return with_fields(frame, {names[j]: column.native for j, column in columns.items()})
        # All columns share a type, so one that has widened takes the others along.
        types = {column.native.dtype for column in columns.values()} | {frame.dtype}
        are_alike = len({dtype.kind for dtype in types}) == 1 or frame.dtype.kind in "biuf"
        result = frame.astype(np.result_type(*types) if are_alike else object)
        if len(types) > 1 and frame.dtype.kind in "iu" and (result.astype(object) != frame).any():
            result = frame.astype(object)
        for place, column in columns.items():
            result[:, place] = column.native
        return result


def with_fields(records: Array, fields: Mapping[str, Array]) -> Array:
    """Replaces fields in a copy, which keeps the class of its rows and, if it can, their layout."""
    dtype = records.dtype
    if any(array.dtype != dtype[name] for name, array in fields.items()):
        types = [(name, fields.get(name, records[name]).dtype) for name in dtype.names or ()]
        dtype = np.dtype((dtype.type, types))
    result = np.zeros_like(records, dtype)
    for name in dtype.names or ():
        result[name] = fields.get(name, records[name])
    return result
