"""Keeps the results of long work for the next call."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Result = TypeVar("Result")

MOST_ENTRIES = 512  # bounds the memory that questions add to a fit


class Memo:
    """It has no lock, which a fork could leave held. Two threads may then do the same work, so a
    result must depend on its key alone.
    """

    def __init__(self) -> None:
        self._entries: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[type["Memo"], tuple[()]]:
        """A copy starts empty, since the entries hold kernels and can be worked out again."""
        return Memo, ()

    def get(self, key: Hashable, make: Callable[[], Result]) -> Result:
        result = self._entries.get(key)
        if result is None:
            result = self._entries[key] = make()
            for oldest in list(self._entries)[:-MOST_ENTRIES]:
                self._entries.pop(oldest, None)
        return result
