"""Reads what a user's statistic returned, as numbers with their labels."""

from collections.abc import Hashable
from typing import Any

import numpy as np


def by_label(result: Any) -> dict[Hashable, float]:
    """Takes a number, an array, a series, a frame, or a mapping of any of those.

    The label of a number within another part is a tuple, with a frame's row before its column.
    """
    found = labelled(result)
    keys = [key[0] if len(key) == 1 else key or "statistic" for key, _ in found]
    if len(set(keys)) < len(keys):  # as in the answers for rows that share a label
        keys = [(place, key) for place, key in enumerate(keys)]
    return dict(zip(keys, (value for _, value in found), strict=True))


def labelled(result: Any) -> list[tuple[tuple[Hashable, ...], float]]:
    kind = type(result)  # a pandas object also has its labels as attributes
    if hasattr(result, "_labelled"):
        return labelled(result._labelled())
    if hasattr(kind, "columns"):
        names = getattr(result, "column_names", result.columns)
        by_column = [[((*k, name), x) for k, x in labelled(result[name])] for name in names]
        return [pair for row in zip(*by_column, strict=True) for pair in row]
    if hasattr(kind, "items"):
        return [((name, *k), x) for name, part in result.items() for k, x in labelled(part)]
    if result is None or (values := np.asarray(result)).dtype.kind in "mMUSc":
        raise TypeError(f"it has {type(result).__name__} where a real number should be")
    return [(place, float(value)) for place, value in np.ndenumerate(values)]
