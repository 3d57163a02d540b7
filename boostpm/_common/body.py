"""The body of a saved fit: a JSON description, and the arrays that it refers to in order."""

import json
import math
import struct
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.common.tree import SPLIT, PartitionTree
from .types import Floats, Splits

SIZES = struct.Struct("<QQQ")  # bytes of JSON, floats, splits
STORED_SPLIT = SPLIT.newbyteorder("<")


class Writer:
    def __init__(self) -> None:
        self._floats: list[Floats] = [np.empty(0)]
        self._splits: list[bytes] = []
        self._records: list[bytes] = []

    def floats(self, *arrays: ArrayLike) -> None:
        self._floats += [np.ravel(np.asarray(array, dtype=float)) for array in arrays]

    def tree(self, tree: PartitionTree) -> int:
        """Returns the number of splits, by which the description finds them again."""
        self._splits.append(tree.splits.astype(STORED_SPLIT).tobytes())
        return len(tree.splits)

    def records(self, array: np.ndarray[Any, Any]) -> None:
        self._records.append(array.astype(array.dtype.newbyteorder("<")).tobytes())

    def body(self, description: dict[str, Any]) -> bytes:
        text = json.dumps(description, allow_nan=False, separators=(",", ":")).encode()
        floats = np.concatenate(self._floats).astype("<f8")
        splits = np.frombuffer(b"".join(self._splits), np.uint8).reshape(-1, SPLIT.itemsize)
        # Like bytes side by side compress far better than whole records do.
        planes = splits.T.tobytes()
        sizes = SIZES.pack(len(text), len(floats), len(splits))
        return b"".join([sizes, text, floats.tobytes(), planes, *self._records])


class Reader:
    """Hands out the arrays in the order in which they were written, and checks them."""

    def __init__(self, body: bytes) -> None:
        n_text, n_floats, n_splits = SIZES.unpack_from(body)
        floats_at = SIZES.size + n_text
        splits_at = floats_at + 8 * n_floats
        records_at = splits_at + SPLIT.itemsize * n_splits
        require(records_at <= len(body), "the sizes of its parts")
        self._records = memoryview(body)[records_at:]
        self.description = json.loads(body[SIZES.size : floats_at])
        self._floats: Floats = np.frombuffer(body, "<f8", n_floats, floats_at)
        planes = np.frombuffer(body[splits_at:records_at], np.uint8).reshape(
            SPLIT.itemsize, n_splits
        )
        self._splits: Splits = np.frombuffer(planes.T.tobytes(), STORED_SPLIT)

    def floats(self, *shape: int, low: float = -1e305, high: float = 1e305) -> Floats:
        size = math.prod(count(length, len(self._floats)) for length in shape)
        require(size <= len(self._floats), "the number of its floats")
        values, self._floats = self._floats[:size].astype(float), self._floats[size:]
        require(((low <= values) & (values <= high)).all(), "a number's range")
        return values.reshape(shape)

    def interval(self, *, is_finite: bool = False) -> tuple[float, float]:
        low, high = self.floats(2, low=-np.inf, high=np.inf).tolist()
        require(low <= high and low < 1e305 and high > -1e305, "an interval")
        require(
            all(abs(end) < 1e305 or (math.isinf(end) and not is_finite) for end in (low, high)),
            "an interval",
        )
        return low, high

    def tree(self, n_splits: int, n_bins: int, n_variables: int) -> PartitionTree:
        splits, self._splits = np.split(self._splits, [count(n_splits, len(self._splits))])
        return PartitionTree(splits.astype(SPLIT), n_bins, n_variables)

    def records(self, dtype: np.dtype[Any], size: int) -> np.ndarray[Any, Any]:
        n_bytes = count(size, len(self._records) // dtype.itemsize) * dtype.itemsize
        stored, self._records = self._records[:n_bytes], self._records[n_bytes:]
        return np.frombuffer(stored, dtype.newbyteorder("<")).astype(dtype)

    def finish(self) -> None:
        require(
            len(self._floats) == len(self._splits) == len(self._records) == 0,
            "the length of its arrays",
        )


def require(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(f"{what} is wrong")


def count(value: object, most: int = 2**63) -> int:
    if type(value) is not int or not 0 <= value <= most:
        raise ValueError("a count is wrong")
    return value


def labels(values: Any) -> tuple[Any, ...]:
    require(
        type(values) is list and all(isinstance(v, str | int | float) for v in values), "a label"
    )
    require(len(set(values)) == len(values), "a repeated label")
    return tuple(values)
