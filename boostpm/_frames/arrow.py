"""Arrow's chunked arrays, tables and record batches."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from .._common.labels import Level, is_missing
from .._common.types import Array, Places
from .number_types import NUMBER_TYPES
from .series import Series
from .times import Times, TimeType, as_array, as_objects, in_library_unit, of_numpy
from .typed import Typed

# Arrow takes no rows from its types of views, so these replace them meanwhile.
WITHOUT_VIEW = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


class ArrowSeries(Series):
    cast_errors = (*Series.cast_errors, pa.ArrowException)

    def __init__(self, native: Any) -> None:
        super().__init__(pa.chunked_array([native]) if isinstance(native, pa.Array) else native)
        self._type = native.type

    @classmethod
    def of_pandas(cls, series: Any) -> Self:
        return cls(pa.array(series, from_pandas=True))

    def __getitem__(self, rows: Places) -> Self:
        plain = self.native.cast(WITHOUT_VIEW.get(self._type, self._type))
        return type(self)(plain.take(rows).cast(self._type))

    @property
    def type_name(self) -> str:
        if pa.types.is_string(self._type):
            return "str"  # in pandas, "string" means the type that holds pandas.NA
        is_plain = pa.types.is_floating(self._type)
        return np.dtype(self._type.to_pandas_dtype()).name if is_plain else str(self._type)

    @property
    def is_numeric(self) -> bool:
        tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal
        return any(test(self._type) for test in tests)

    @property
    def is_ordered(self) -> bool | None:
        return self._type.ordered if pa.types.is_dictionary(self._type) else None

    @property
    def categories(self) -> list[Any]:
        chunks = self.native.chunks if pa.types.is_dictionary(self._type) else ()
        labels = (label for chunk in chunks for label in chunk.dictionary.to_pylist())
        return list({str(label): label for label in labels if not is_missing(label)}.values())

    def objects(self) -> list[Any]:
        return self.native.to_pylist()

    def numbers(self) -> Array:
        is_decimal = pa.types.is_decimal(self._type)
        return (self.native.cast(pa.float64()) if is_decimal else self.native).to_numpy()

    def typed_times(self) -> Times | None:
        if not pa.types.is_temporal(self._type) or pa.types.is_interval(self._type):
            return None
        if pa.types.is_time(self._type):
            ticks = self.native.cast(f"int{self._type.bit_width}").cast(pa.int64())
            seconds = of_numpy(ticks.cast(pa.duration(self._type.unit)).to_numpy()).seconds
            return Times(seconds, TimeType("time", self._type.unit))
        found = of_numpy(self.native.to_numpy())
        kind = "date" if pa.types.is_date(self._type) else found.type.kind
        zone = getattr(self._type, "tz", None)
        return Times(found.seconds, replace(found.type, kind=kind, zone=zone))

    def coded(self) -> tuple[Places, list[Any]]:
        if not pa.types.is_dictionary(self._type):
            return super().coded()
        codes = [np.empty(0, np.intp)]
        labels: list[Any] = []
        for chunk in self.native.chunks:
            places = chunk.indices.cast(pa.int64()).fill_null(len(chunk.dictionary)).to_numpy()
            codes.append(len(labels) + places)
            labels += [*chunk.dictionary.to_pylist(), None]
        return np.concatenate(codes), labels

    @staticmethod
    def _of_times(typed: Typed, time: TimeType) -> Any:
        if time.kind == "time":
            make_type = pa.time32 if time.resolution in ("s", "ms") else pa.time64
            return pa.array(as_objects(typed.values, time), make_type(time.resolution))
        array = pa.array(in_library_unit(as_array(typed.values, time)), from_pandas=True)
        if time.kind == "date" and time.resolution == "ms":
            return array.cast(pa.date64())
        return array.cast(pa.timestamp(time.resolution, time.zone)) if time.zone else array

    @staticmethod
    def _of_categories(typed: Typed, is_ordered: bool) -> Any:
        places = {label: place for place, label in enumerate(typed.categories)}
        codes = pa.array(map(places.get, typed.values.tolist()), pa.int32())
        return pa.DictionaryArray.from_arrays(codes, pa.array(typed.categories), ordered=is_ordered)

    @staticmethod
    def _of_labels(values: Array, storage: str | None, example: Level | bytes) -> Any:
        return pa.array(values.tolist(), pa.scalar(example).type)

    @staticmethod
    def _of_numbers(values: Array, number_type: str | None) -> Any:
        array = pa.array(values, from_pandas=True)
        return array.cast(NUMBER_TYPES[number_type], safe=False) if number_type else array

    @staticmethod
    def frame(columns: Mapping[Any, Series], index: Any = None) -> Any:
        return pa.table({str(name): column.native for name, column in columns.items()})

    def cast_like(self, other: Self) -> Self:
        return type(self)(self.native.cast(other._type, safe=False))

    def joined(self, other: Self) -> Self:
        return type(self)(pa.chunked_array([*self.native.chunks, *other.native.chunks], self._type))

    def recoded(self, codes: Places, labels: Sequence[Any]) -> Self:
        index_type = self._type.index_type
        if len(labels) > np.iinfo(index_type.to_pandas_dtype()).max:
            index_type = pa.int32()
        indices = pa.array(codes, mask=codes < 0).cast(index_type)
        dictionary = pa.array(labels, self._type.value_type)
        return type(self)(
            pa.DictionaryArray.from_arrays(indices, dictionary, ordered=self._type.ordered)
        )

    @staticmethod
    def replaced(frame: Any, columns: Mapping[int, Series]) -> Any:
        is_batch = isinstance(frame, pa.RecordBatch)
        for place, column in columns.items():
            field = frame.schema.field(place).with_type(column.native.type)
            values = column.native.combine_chunks() if is_batch else column.native
            frame = frame.set_column(place, field, values)
        return frame
