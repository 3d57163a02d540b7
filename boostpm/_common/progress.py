"""A progress bar for work that keeps a person waiting."""

import sys
import threading
from collections.abc import Callable, Sequence
from typing import Self, TypeVar

from .checks import has_stderr, true_or_false

Item = TypeVar("Item")
Result = TypeVar("Result")

PATIENCE_SECONDS = 1.5  # a shorter call needs no bar


def person_is_watching() -> bool:
    in_notebook = "ipykernel" in sys.modules
    return in_notebook or (has_stderr() and hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


class Progress:
    """Shows a bar: at once for True, never for False, and for None after a while at a prompt."""

    def __init__(self, progress: bool | None) -> None:
        shown = person_is_watching() if progress is None else true_or_false("progress", progress)
        delay = PATIENCE_SECONDS if progress is None else 0
        self._bar, self._lock = None, threading.Lock()
        if shown and has_stderr():
            from tqdm import tqdm  # slow to import

            self._bar = tqdm(delay=delay, leave=False, miniters=1, unit="")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def begin(self, task: str, total: int | None = None) -> None:
        """Starts a new count. `total` is None where the data decide when to stop."""
        if self._bar is not None:
            self._bar.set_description_str(task, refresh=False)
            self._bar.total = total
            self._bar.n = self._bar.last_print_n = 0

    def advance(self, steps: int = 1) -> None:
        if self._bar is not None:
            with self._lock:
                self._bar.update(steps)

    def map(self, task: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Works through the items in turn, and counts them."""
        self.begin(task, len(items))
        results = []
        for item in items:
            results.append(work(item))
            self.advance()
        return results
