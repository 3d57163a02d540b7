"""Writes values into the gaps of a copy of the user's table, whose types it keeps."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._common.types import Flags, Floats, TableLike
from .._table.kinds import Column
from .read import Table, as_array, library_of
from .series import MAKERS
from .typed import Typed, plain_array


@dataclass(frozen=True)
class Filler:
    column: Column
    is_gap: Flags
    values: Floats  # one for each gap
    as_recorded: bool

    def typed(self, is_whole: bool) -> Typed:
        values = np.rint(self.values) if is_whole else self.values
        return self.column.typed(values, as_recorded=self.as_recorded)


def filled(data: TableLike, table: Table, fillers: Mapping[int, Filler]) -> TableLike:
    """`table` is `data` as it was read, and `fillers` are by the places of its columns."""
    new = {place: filled_column(table.columns[place], own) for place, own in fillers.items()}
    if table.container == "dict":
        return {name: new.get(place, data[name]) for place, name in enumerate(data)}
    if table.container == "vector" or table.container.endswith("series"):
        own = table.columns[0]
        return new[0] if new else own[:].to_native() if isinstance(own, nw.Series) else own.copy()
    if table.container in ("array", "records"):
        result = as_array(data, "data").copy()
        for place, values in new.items():
            (result[result.dtype.names[place]] if result.dtype.names else result[:, place])[:] = (
                values
            )
        return result
    if table.container == "pandas":
        result = data.copy()
        for place, series in new.items():
            result.isetitem(place, series)
        return result
    frame = nw.from_native(data, eager_only=True)
    columns = (
        nw.from_native(own, series_only=True).alias(frame.columns[k]) for k, own in new.items()
    )
    return frame.with_columns(*columns).to_native()


def filled_column(column: Any, filler: Filler) -> Any:
    if not isinstance(column, nw.Series):
        values = plain_array(filler.typed(column.dtype.kind in "iu"))
        is_alike = np.can_cast(values.dtype, column.dtype, "same_kind") or column.dtype.kind in "iu"
        result = column.astype(column.dtype if is_alike and column.dtype.kind != "U" else object)
        result[filler.is_gap] = values
        return result
    library, old = library_of(column), column.to_native()
    module = importlib.import_module(library)
    new = MAKERS[library](module, filler.typed(column.dtype.is_integer()), column.name)
    if not filler.is_gap.all():  # or else its type says nothing
        places = np.where(filler.is_gap, len(old) + filler.is_gap.cumsum() - 1, np.arange(len(old)))
        new = MERGERS[library](module, old, new, places)
    return new.set_axis(old.index) if library == "pandas" else new


def merge_pandas(pd: Any, old: Any, new: Any, places: Any) -> Any:
    if isinstance(old.dtype, pd.CategoricalDtype):
        new = new.astype(object)
        old = old.cat.add_categories([own for own in new.unique() if own not in old.cat.categories])
    elif getattr(new.dtype, "tz", None) and getattr(old.dtype, "kind", "") == "M":
        new = new.dt.tz_convert(old.dt.tz) if old.dt.tz else new.dt.tz_localize(None)
    return pd.concat([old, new.astype(old.dtype)]).iloc[places]


def merge_polars(pl: Any, old: Any, new: Any, places: Any) -> Any:
    if old.dtype not in (pl.Categorical, pl.Enum):
        return pl.concat([old, new.cast(old.dtype)]).gather(places)
    merged = pl.concat([old.cast(pl.String), new.cast(pl.String)]).gather(places)
    if old.dtype == pl.Enum:
        return merged.cast(pl.Enum([*dict.fromkeys([*old.dtype.categories, *new.unique().sort()])]))
    return merged.cast(pl.Categorical)


def merge_arrow(pa: Any, old: Any, new: Any, places: Any) -> Any:
    if pa.types.is_dictionary(old.type) and not pa.types.is_dictionary(new.type):
        new = new.dictionary_encode()
    return pa.chunked_array([*old.chunks, *new.cast(old.type, safe=False).chunks]).take(places)


MERGERS = {"pandas": merge_pandas, "polars": merge_polars, "pyarrow": merge_arrow}
