"""Python threads over kernels that release the GIL. Unlike OpenMP's, they survive a fork."""

import copy
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import nullcontext, suppress
from typing import Self, TypeVar

from .blas import single_threaded_blas
from .checks import whole_number
from .cores import usable_cores
from .progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")

MAX_THREADS = 1024  # more would be a mistake, and could exhaust the system
# A block has many rows to each node of a tree, yet stays in the cache.
BLOCK_CELLS, FEWEST_ROWS, MOST_ROWS = 1 << 19, 2048, 1 << 15

# On a smaller table the parts of a fit are mostly Python, and threads would queue for the GIL.
# More of a link's work is compiled, so links need fewer cells.
FEWEST_CELLS, FEWEST_LINKED_CELLS = 50_000, 10_000

NO_PROGRESS = Progress(False)


def thread_count(n_threads: object) -> int:
    if n_threads is not None:
        return whole_number("n_threads", n_threads, 1, MAX_THREADS)
    return min(usable_cores(), MAX_THREADS)


class Workers:
    """Holds the threads of one call. They start when needed, and end with the `with` block."""

    def __init__(self, n_threads: int | None, progress: bool | None = False) -> None:
        self.n_threads, self.progress = thread_count(n_threads), Progress(progress)
        self._pool = ThreadPoolExecutor(max(1, self.n_threads - 1), "boostpm")
        self._cancelled = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cancelled.set()
        with self.progress:
            self._pool.shutdown(cancel_futures=True)

    def without_progress(self) -> Self:
        """Returns workers for one step of a task that counts for itself."""
        return self._with(self.n_threads, NO_PROGRESS)

    def alone(self) -> Self:
        """Returns workers for a task that is one of many, which share only the checkpoint."""
        return self._with(1, NO_PROGRESS)

    def until(self, event: threading.Event, n_threads: int) -> Self:
        """Returns workers for a task that is given up once `event` is set."""
        result = copy.copy(self._with(n_threads, NO_PROGRESS))
        result._cancelled = event
        return result

    def for_table(self, n_cells: int) -> Self:
        """Returns the workers that pay on the columns or pilot fits of a table."""
        return self._with(self.n_threads if n_cells >= FEWEST_CELLS else 1, self.progress)

    def for_links(self, n_cells: int) -> Self:
        return self._with(self.n_threads if n_cells >= FEWEST_LINKED_CELLS else 1, self.progress)

    def _with(self, n_threads: int, progress: Progress) -> Self:
        if (n_threads, progress) == (self.n_threads, self.progress):
            return self
        result = copy.copy(self)
        result.n_threads, result.progress = n_threads, progress
        return result

    def checkpoint(self) -> None:
        """Long tasks call this often, since Ctrl-C itself reaches the main thread alone."""
        if self._cancelled.is_set():
            raise CancelledError

    def counting(
        self, label: str, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> list[Result]:
        """Works like `map`, and counts the tasks on the progress bar."""

        def count_and_work(task: Task) -> Result:
            self.progress.advance()
            return work(task)

        self.progress.begin(label, len(tasks))
        return self.map(count_and_work, tasks)

    def map(self, work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        """Returns the results in the order of the tasks. The calling thread takes its share."""
        n_helpers = min(self.n_threads, len(tasks)) - 1
        if n_helpers < 1:
            return [work(task) for task in tasks]
        results: dict[int, Result] = {}
        waiting = iter(range(len(tasks)))
        lock = threading.Lock()

        def take_tasks() -> None:
            while True:
                self.checkpoint()
                with lock:
                    index = next(waiting, None)
                if index is None:
                    return
                results[index] = work(tasks[index])

        blas_limit = single_threaded_blas if single_threaded_blas.is_held_here else nullcontext()

        def help_out() -> None:
            with blas_limit:
                take_tasks()

        helpers = []
        with suppress(RuntimeError):  # once the main thread has ended, a pool takes no more work
            for _ in range(n_helpers):
                helpers.append(self._pool.submit(help_out))
        take_tasks()
        # A helper that has not begun is not needed, and may be this very thread if maps are nested.
        helpers = [helper for helper in helpers if not helper.cancel()]
        # Windows does not interrupt a wait that has no time limit.
        while wait(helpers, timeout=0.2).not_done:
            pass
        for helper in helpers:
            helper.result()
        return [results[index] for index in range(len(tasks))]


def row_blocks(n_variables: int, n_rows: int, cost: int = 1) -> list[slice]:
    """Cuts rows into even blocks. These ignore the thread count, so sums over them do too.

    `cost` is the work on a row, in units of one pass through the paper's trees.
    """
    most = min(max(BLOCK_CELLS // n_variables, FEWEST_ROWS), MOST_ROWS)
    count = -(-n_rows // max(most // cost, 1))
    if cost > 1 and n_rows >= FEWEST_ROWS // 2:
        count += count % 2  # or the last block would leave one of two threads idle
    return [slice(n_rows * k // count, n_rows * (k + 1) // count) for k in range(count)]
