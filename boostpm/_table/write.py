"""Puts columns together into the kind of table that was fitted."""

import importlib
import importlib.util
from collections.abc import Sequence

import narwhals.stable.v2 as nw
import numpy as np

from .._common.checks import warn
from .._common.types import Floats, TableLike
from .read import Name

LIBRARIES = ("pandas", "polars", "pyarrow")
CONTAINERS = (
    *("array", "vector", "records", "dict"),
    *LIBRARIES,
    *(f"{library} series" for library in LIBRARIES),
)


def write_table(matrix: Floats, names: Sequence[Name] | None, container: str) -> TableLike:
    """`matrix` is rows by columns."""
    library = container.removesuffix(" series")
    if library in LIBRARIES and importlib.util.find_spec(library) is None:
        warn(f"The fit was made from {library} data, but {library} is missing: this is an array.")
        return matrix
    if container == "array":
        return matrix
    if container == "vector":
        return matrix[:, 0]
    columns = dict(zip(names or [""], matrix.T, strict=True))
    if container == "dict":
        return columns
    if container == "records":
        return matrix.view([(str(name), np.float64) for name in columns])[:, 0]
    frame = nw.from_dict(columns, backend=nw.Implementation.from_string(library))  # type: ignore[arg-type]
    if container == library:
        return frame.to_native()
    series = next(frame.iter_columns()).to_native()
    return series.rename(None) if library == "pandas" and names is None else series
