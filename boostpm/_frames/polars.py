"""The series and frames of polars."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import polars as pl

from .._common.labels import Level
from .._common.types import Array, Places
from .number_types import NUMBER_TYPES
from .series import Series
from .times import Times, TimeType, as_array, as_objects, in_library_unit, of_numpy
from .typed import Typed


class PolarsSeries(Series):
    cast_errors = (*Series.cast_errors, pl.exceptions.PolarsError)

    def __init__(self, native: Any) -> None:
        # Many of its methods would read a name such as ^id$ as a pattern.
        super().__init__(native.alias(""))
        self._type = native.dtype

    def __getitem__(self, rows: Places) -> Self:
        return type(self)(self.native.gather(rows))

    @property
    def type_name(self) -> str:
        # In pandas, polars' own names for these two mean the types that hold pandas.NA.
        return {pl.Boolean: "bool", pl.String: "str"}.get(type(self._type), str(self._type).lower())

    @property
    def is_numeric(self) -> bool:
        return self._type.is_numeric()

    @property
    def is_ordered(self) -> bool | None:
        return self._type == pl.Enum if self._type in (pl.Enum, pl.Categorical) else None

    @property
    def categories(self) -> list[Any]:
        """Plain categoricals share their categories among columns, so those say nothing."""
        return self._type.categories.to_list() if self._type == pl.Enum else []

    def objects(self) -> list[Any]:
        return self.native.to_list()

    def numbers(self) -> Array:
        return self.native.cast(pl.Float64).to_numpy()

    def typed_times(self) -> Times | None:
        if not self._type.is_temporal():
            return None
        if self._type == pl.Time:
            since_midnight = self.native.cast(pl.Int64).cast(pl.Duration("ns"))
            return Times(of_numpy(since_midnight.to_numpy()).seconds, TimeType("time", "us"))
        found, zone = of_numpy(self.native.to_numpy()), getattr(self._type, "time_zone", None)
        return Times(found.seconds, replace(found.type, zone=zone))

    @staticmethod
    def _of_times(typed: Typed, time: TimeType) -> Any:
        if time.kind == "time":
            return pl.Series(as_objects(typed.values, time).tolist(), dtype=pl.Time)
        series = pl.Series(in_library_unit(as_array(typed.values, time), ("ms", "us", "ns")))
        if time.zone:
            return series.dt.replace_time_zone("UTC").dt.convert_time_zone(time.zone)
        return series

    @staticmethod
    def _of_categories(typed: Typed, is_ordered: bool) -> Any:
        dtype = pl.Enum(list(typed.categories)) if is_ordered else pl.Categorical
        return pl.Series(typed.values.tolist(), dtype=dtype)

    @staticmethod
    def _of_labels(values: Array, storage: str | None, example: Level | bytes) -> Any:
        return pl.Series(values.tolist(), dtype=pl.Series([example]).dtype)

    @staticmethod
    def _of_numbers(values: Array, number_type: str | None) -> Any:
        series = pl.Series(values, nan_to_null=True)
        if number_type is None:
            return series
        return series.cast(pl.Series(np.empty(0, NUMBER_TYPES[number_type])).dtype)

    def named(self, name: object, index: Any = None) -> Any:
        return self.native.alias("" if name is None else str(name))

    @staticmethod
    def frame(columns: Mapping[Any, Series], index: Any = None) -> Any:
        return pl.DataFrame([column.named(name) for name, column in columns.items()])

    def cast_like(self, other: Self) -> Self:
        values = self.native
        if other._type.is_decimal() and self._type.is_float():
            # Older versions cut the last decimal off, and 1.13 as a float is a little less.
            values = values.round(other._type.scale) + values.sign() / 4 / 10**other._type.scale
        return type(self)(values.cast(other._type))

    def joined(self, other: Self) -> Self:
        return type(self)(pl.concat([self.native, other.native]))

    def recoded(self, codes: Places, labels: Sequence[Any]) -> Self:
        values = pl.Series([*labels, None], dtype=pl.String).gather(codes)
        return type(self)(values.cast(pl.Enum(labels) if self._type == pl.Enum else self._type))

    @staticmethod
    def replaced(frame: Any, columns: Mapping[int, Series]) -> Any:
        result = frame.clone()
        for place, column in columns.items():
            result.replace_column(place, column.named(frame.columns[place]))
        return result
