"""Finds the class that serves a library, which is imported only once one of its tables is met."""

from .._common.types import Array
from .numpy import NumpySeries
from .series import Series

LIBRARIES = ("pandas", "polars", "pyarrow")
# The kinds of table. A fit remembers its own, and gives its draws in the same kind.
CONTAINERS = (
    *("array", "vector", "records", "dict"),
    *LIBRARIES,
    *(f"{library} series" for library in LIBRARIES),
)


def series_type(container: str) -> type[Series]:
    match container.removesuffix(" series"):
        case "pandas":
            from .pandas import PandasSeries

            return PandasSeries
        case "polars":
            from .polars import PolarsSeries

            return PolarsSeries
        case "pyarrow":
            from .arrow import ArrowSeries

            return ArrowSeries
    return NumpySeries


def as_series(column: Series | Array) -> Series:
    return column if isinstance(column, Series) else NumpySeries(column)
