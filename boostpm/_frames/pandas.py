"""The series and frames of pandas, with NumPy's types, nullable ones or Arrow's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._common.labels import Level
from .._common.types import Array, Places
from .number_types import PLAIN_TYPES
from .series import Series
from .times import Times, TimeType, as_array, in_library_unit, of_numpy, zone_name
from .typed import Typed

MANY_TEXTS = 1000  # Arrow codes its text fast, but takes as long to start as Python does for these


class PandasSeries(Series):
    """Wraps a pandas series. One with a type of Arrow's leaves that type to `ArrowSeries`."""

    def __init__(self, native: Any) -> None:
        super().__init__(native)
        self._arrow: Series | None = None
        if isinstance(native.dtype, pd.ArrowDtype):
            from .arrow import ArrowSeries

            self._arrow = ArrowSeries(native.array.__arrow_array__())

    def __getitem__(self, rows: Places) -> Self:
        return type(self)(
            around(self._arrow[rows]) if self._arrow is not None else self.native.iloc[rows]
        )

    @property
    def type_name(self) -> str:
        return str(self.native.dtype)

    @property
    def is_numeric(self) -> bool:
        return (
            self._arrow.is_numeric if self._arrow is not None else self.native.dtype.kind in "iuf"
        )

    @property
    def is_ordered(self) -> bool | None:
        if self._arrow is not None:
            return self._arrow.is_ordered
        return bool(self.native.cat.ordered) if self.type_name == "category" else None

    @property
    def categories(self) -> list[Any]:
        if self._arrow is not None:
            return self._arrow.categories
        return list(self.native.cat.categories) if self.type_name == "category" else []

    def objects(self) -> list[Any]:
        return self._arrow.objects() if self._arrow is not None else self.native.tolist()

    def numbers(self) -> Array:
        if self._arrow is not None:
            return self._arrow.numbers()
        if isinstance(self.native.dtype, np.dtype):  # which has no gap but NaN
            return self.native.to_numpy()
        return self.native.to_numpy(np.float64, na_value=np.nan)

    def typed_times(self) -> Times | None:
        if self._arrow is not None:
            found = self._arrow.typed_times()
            return found and Times(found.seconds, replace(found.type, holder="arrow"))
        if self.native.dtype.kind not in "Mm":
            return None
        zone = zone_name(getattr(self.native.dtype, "tz", None))
        found = of_numpy((self.native.dt.tz_convert(None) if zone else self.native).to_numpy())
        return Times(found.seconds, replace(found.type, zone=zone))

    def coded(self) -> tuple[Places, list[Any]]:
        """The values of a categorical with gaps are not its categories: 1 becomes 1.0."""
        if self._arrow is not None:
            return self._arrow.coded()
        if getattr(self.native.dtype, "storage", None) == "pyarrow" and len(self) >= MANY_TEXTS:
            codes, found = self.native.factorize()
            return codes % (len(found) + 1), [*found, None]
        if self.type_name != "category":
            return super().coded()
        labels = [*self.categories, None]
        return self.native.cat.codes.to_numpy(np.intp) % len(labels), labels

    @staticmethod
    def _of_times(typed: Typed, time: TimeType) -> Any:
        if time.holder == "arrow":
            from .arrow import ArrowSeries

            return around(ArrowSeries.of(typed))
        if time.holder == "object" or time.kind == "time":
            return pd.Series(typed.array(), dtype=object)
        series = pd.Series(in_library_unit(as_array(typed.values, time)))
        return series.dt.tz_localize("UTC").dt.tz_convert(time.zone) if time.zone else series

    @staticmethod
    def _of_categories(typed: Typed, is_ordered: bool) -> Any:
        dtype = pd.CategoricalDtype(list(typed.categories), is_ordered)
        if typed.codes is None:
            return pd.Series(typed.values, dtype=dtype)
        return pd.Series(pd.Categorical.from_codes(typed.codes, dtype=dtype))

    @staticmethod
    def _of_labels(values: Array, storage: str | None, example: Level | bytes) -> Any:
        if storage == "str":  # before pandas 3, that type would turn None into "None"
            return pd.Series(values.astype(object), dtype=pd.Series([""]).dtype)
        has_room_for_gaps = storage == "bool" and values.dtype == object
        return pd.Series(values, dtype="boolean" if has_room_for_gaps else storage)

    @staticmethod
    def _of_numbers(values: Array, number_type: str | None) -> Any:
        # NumPy's integers cannot hold a gap, so the values have the last word on those types.
        return pd.Series(values, dtype=None if number_type in PLAIN_TYPES else number_type)

    def named(self, name: object, index: Any = None) -> Any:
        series = self.native.set_axis(pd.RangeIndex(len(self)) if index is None else index)
        series.name = name
        return series

    @staticmethod
    def frame(columns: Mapping[Any, Series], index: Any = None) -> Any:
        frame = pd.DataFrame({name: column.named(name) for name, column in columns.items()})
        return frame if index is None else frame.set_axis(index)

    def cast_like(self, other: Self) -> Self:
        if other._arrow is not None:  # pandas cannot cast to all of Arrow's types
            from .arrow import ArrowSeries

            arrow = ArrowSeries.of_pandas(self.native) if self._arrow is None else self._arrow
            return type(self)(around(arrow.cast_like(other._arrow)))
        with np.errstate(invalid="ignore", over="ignore"):
            return type(self)(self.native.astype(other.native.dtype))

    def joined(self, other: Self) -> Self:
        if self._arrow is not None and other._arrow is not None:
            return type(self)(around(self._arrow.joined(other._arrow)))
        return type(self)(pd.concat([self.native, other.native], ignore_index=True))

    def recoded(self, codes: Places, labels: Sequence[Any]) -> Self:
        if self._arrow is not None:
            return type(self)(around(self._arrow.recoded(codes, labels)))
        dtype = self.native.dtype
        if len(labels) > len(dtype.categories):
            dtype = pd.CategoricalDtype(labels, dtype.ordered)
        return type(self)(pd.Series(pd.Categorical.from_codes(codes, dtype=dtype)))

    @staticmethod
    def replaced(frame: Any, columns: Mapping[int, Series]) -> Any:
        result = frame.copy()
        for place, column in columns.items():
            result.isetitem(place, column.named(None, result.index))
        return result


def around(arrow: Series) -> Any:
    """Wraps an Arrow series in a pandas one."""
    return pd.Series(pd.arrays.ArrowExtensionArray(arrow.native))
