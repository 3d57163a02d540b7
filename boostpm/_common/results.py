"""What lets a result go into a frame or an array, without importing any library of frames."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from .display import html_block, html_paragraph, html_table, text_table
from .types import Floats

MOST_PRINTED = 60  # rows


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


class Printed(Tabular):
    """Prints as a title over its first rows."""

    @abstractmethod
    def _title(self) -> str: ...

    def _cells(self) -> tuple[list[str], list[list[str]]]:
        rows = [[*map(self._cell, row.values())] for row in islice(self, MOST_PRINTED)]
        header = list(self._fields())
        return header, rows + [["..."] * len(header)] * (len(self) > MOST_PRINTED)

    def _cell(self, value: object) -> str:
        return f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)

    def __repr__(self) -> str:
        return f"{self._title()}\n{text_table(*self._cells())}"

    def _repr_html_(self) -> str:
        return html_block(html_paragraph(self._title()), html_table(*self._cells()))


def fields_of(records: np.ndarray[Any, Any]) -> dict[str, Any]:
    return {name: records[name] for name in records.dtype.names or ()}


def array_interface(values: Floats) -> dict[str, Any]:
    """Serves `__array_interface__`. Of an object with `__array__`, pandas drops the labels."""
    copied = np.array(values, float, order="C")
    return {"version": 3, "shape": copied.shape, "typestr": copied.dtype.str, "data": copied}
