"""Takes any table apart into named columns, without changing or converting them."""

import datetime as dt
import numbers
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._common.checks import listed, warn
from .._common.labels import Name, as_name
from .._common.types import Places, TableLike
from .libraries import LIBRARIES, series_type
from .series import Series

SCALARS = (numbers.Number, dt.date, dt.time, dt.timedelta)
MAX_COLUMNS = 10_000  # a wider table was most likely meant transposed


@dataclass(frozen=True)
class Table:
    columns: list[Any]  # each a 1-D NumPy array or a `Series`
    names: tuple[Name, ...] | None
    container: str  # one of CONTAINERS
    index: Any = None  # pandas' labels of the rows
    source: Any = None  # the library's table, array or mapping that it was taken from

    @property
    def n_rows(self) -> int:
        return len(self.columns[0])

    @property
    def is_frame(self) -> bool:
        """Tells whether it is a library's frame or series, and so gets answers in that form."""
        return self.container.removesuffix(" series") in LIBRARIES

    def select(self, positions: Sequence[int]) -> "Table":
        names = self.names and tuple(self.names[j] for j in positions)
        return Table([self.columns[j] for j in positions], names, self.container, self.index)


def default_names(n_columns: int) -> tuple[str, ...]:
    return tuple(f"x{j}" for j in range(n_columns))


def is_dask(data: object) -> bool:
    """Tells whether data are lazy. An xarray has Dask's method too, but no graph in memory."""
    collection: Any = data
    if not hasattr(type(data), "__dask_graph__"):
        return False
    return type(data).__module__.startswith("dask") or collection.__dask_graph__() is not None


def read_table(data: TableLike, argument: str) -> Table:
    """`argument` is the name under which the user passed `data`."""
    if is_dask(data):
        raise TypeError(
            f"{argument} cannot be a Dask collection here; compute it, or a sample of it, first."
        )
    if (series := bare_series(data)) is not None:
        return Table([series], None, "vector")
    pa, source = sys.modules.get("pyarrow"), data
    if pa and isinstance(data, pa.RecordBatch):
        data = pa.Table.from_batches([data])
    kind = type(data)  # a pandas object also has its columns as attributes
    if hasattr(kind, "columns") and not hasattr(kind, "collect"):
        labels = data.column_names if hasattr(kind, "column_names") else data.columns
        refuse_repeated_names(labels, argument)
    frame = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError(f"{argument} is a lazy frame; collect it first.")
    if isinstance(frame, nw.Series):
        names = None if frame.name in (None, "") else (as_name(frame.name),)
        container, index = f"{library_of(frame)} series", nw.maybe_get_index(frame)
        return Table(wrapped([frame], frame), names, container, index, frame.to_native())
    if isinstance(frame, nw.DataFrame):
        refuse_width(len(frame.columns), argument)
        columns, labels = columns_of(frame), map(as_name, frame.columns)
        source = frame.to_native() if source is data else source
        return Table(columns, tuple(labels), library_of(frame), nw.maybe_get_index(frame), source)
    if isinstance(data, Mapping):
        return read_mapping(data, argument)
    return read_array(as_array(data, argument), argument)


def columns_of(frame: nw.DataFrame[Any]) -> list[Series]:
    if frame.implementation.is_pandas():  # wrapping each column twice is most of a small call
        return [series_type("pandas")(column) for _, column in frame.to_native().items()]
    return wrapped(frame.iter_columns(), frame)


def wrapped(series: Iterable[Any], source: nw.DataFrame[Any] | nw.Series[Any]) -> list[Series]:
    """The series of a library that imitates pandas become those of pandas."""
    is_imitation = source.implementation.is_pandas_like() and not source.implementation.is_pandas()
    kind = series_type(library_of(source))
    return [kind(each.to_pandas() if is_imitation else each.to_native()) for each in series]


def bare_series(data: Any) -> Series | None:
    """Wraps an array whose type belongs to its library, and would be lost by NumPy."""
    pd, pa = sys.modules.get("pandas"), sys.modules.get("pyarrow")
    is_pandas = pd and isinstance(data, pd.Index | pd.api.extensions.ExtensionArray)
    if pd and is_pandas and not isinstance(data.dtype, np.dtype):
        return series_type("pandas")(pd.Series(data))
    if pa and isinstance(data, pa.Array):
        return series_type("pyarrow")(data)
    return data if isinstance(data, Series) else None


def paired_rows(labels: Any, wanted: Any) -> Places | None:
    """Finds each label of one pandas index in another, or returns None if they do not pair."""
    if labels is None or wanted is None or labels.equals(wanted) or not labels.is_unique:
        return None
    rows = labels.get_indexer(wanted)
    return rows if (rows >= 0).all() else None


def aligned(part: Table, index: Any, argument: str, other: str) -> Any:
    """Pairs the one column of `part` with the rows of `other`, by label or else by position."""
    if (rows := paired_rows(part.index, index)) is not None:
        return part.columns[0][rows]
    if not (part.index is None or index is None or part.index.equals(index)):
        mismatch = f"The index of {argument} does not match that of {other}"
        if part.n_rows != len(index):
            raise ValueError(f"{mismatch}, nor does its length. Give it the same labels.")
        warn(f"{mismatch}, so their rows are paired by position. If that is meant, use to_numpy().")
    return part.columns[0]


def read_mapping(data: Mapping[Any, Any], argument: str) -> Table:
    refuse_width(len(data), argument)
    refuse_repeated_names(data, argument)
    parts = {
        name: read_table([None] if values is None else values, f"{argument}[{name!r}]")
        for name, values in data.items()
    }
    lengths = {part.n_rows for part in parts.values()}
    if len(lengths - {1}) > 1 or any(len(part.columns) > 1 for part in parts.values()):
        raise ValueError(
            f"Each entry of {argument} must be one value or one column, all of the same length."
        )
    every_row = np.zeros(max(lengths - {1}, default=1), dtype=int)
    whole = (part for part in parts.values() if part.n_rows == len(every_row))
    index = next((part.index for part in whole if part.index is not None), None)
    columns = [
        part.columns[0][every_row]
        if part.n_rows == 1
        else aligned(part, index, f"{argument}[{name!r}]", "the first series")
        for name, part in parts.items()
    ]
    return Table(columns, tuple(map(as_name, parts)), "dict", index, data)


def read_array(array: np.ndarray[Any, Any], argument: str) -> Table:
    if array.ndim > (1 if array.dtype.names else 2):
        raise ValueError(
            f"{argument} has {array.ndim} dimensions; reshape it to rows by columns, "
            f"for example with np.reshape({argument}, (len({argument}), -1))."
        )
    array = np.atleast_1d(array)
    if array.dtype.names:
        fields = read_mapping({name: array[name] for name in array.dtype.names}, argument)
        return Table(fields.columns, fields.names, "records", source=array)
    if array.ndim == 1:
        return Table([array], None, "vector")
    refuse_width(array.shape[1], argument)
    return Table(list(array.T), None, "array", source=array)


def as_array(data: TableLike, argument: str) -> np.ndarray[Any, Any]:
    if isinstance(data, np.ma.MaskedArray):
        return np.ma.array(np.asarray(data), mask=data.mask)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"The rows of {argument} differ in length; make them equal.") from None
    if array.ndim == 0 and array.dtype == object and not isinstance(data, SCALARS):
        mend = "; use its toarray() method" if hasattr(data, "toarray") else ""
        raise TypeError(
            f"{argument} must be an array, a list of rows or a data frame, "
            f"not {type(data).__name__}{mend}."
        )
    if isinstance(data, list | tuple):
        if any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, data))):
            return np.ma.stack(data)
        # Text or numbers in one column of a list of rows must not change the type of another.
        has_booleans = array.ndim == 2 and len(data) and bool in set(map(type, data[0]))
        if array.dtype.kind in "US" or has_booleans:
            return np.asarray(data, dtype=object)
    return array


def library_of(frame: nw.DataFrame[Any] | nw.Series[Any]) -> str:
    return "pandas" if frame.implementation.is_pandas_like() else str(frame.implementation)


def refuse_repeated_names(labels: Any, argument: str) -> None:
    repeated = [name for name, count in Counter(map(as_name, labels)).items() if count > 1]
    if repeated:
        raise ValueError(
            f"{argument} has more than one column named {listed(repeated)}; rename or drop one."
        )


def refuse_width(n_columns: int, argument: str) -> None:
    if n_columns == 0:
        raise ValueError(f"{argument} has no columns.")
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"{argument} has {n_columns:,} columns and the limit is {MAX_COLUMNS:,}. "
            "If its observations are the columns, transpose it."
        )
