"""Helper processes, which share out whole fits. Those are mostly Python, so threads would queue.

A helper is a new interpreter that imports only this package. Unlike with `multiprocessing`, a
user's script is not run again, and nothing is forked. The caller never waits for a helper. It takes
tasks too, and then goes over those that are still out until it or the helper is done.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from .budget import SAMPLE_CELLS
from .workers import Workers

Task = TypeVar("Task")
Result = TypeVar("Result")

# A helper must find the very files that were imported here, which an upgrade may have replaced.
INSTALLED = Path(__file__).stat().st_mtime_ns


def serve() -> None:
    """Runs in a helper. It reads the work, and then answers tasks until its input ends."""
    requests, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    work, n_threads = pickle.load(requests)
    answer = INSTALLED
    with Workers(n_threads) as workers:
        while True:
            pickle.dump(answer, answers)
            answers.flush()
            answer = work(pickle.load(requests), workers)


def has_interpreter() -> bool:
    """In a frozen or embedded Python, the executable is some other program."""
    name = Path(sys.executable or "").name.lower()
    return name.startswith("python") and not getattr(sys, "frozen", False)


class Helper:
    def __init__(self) -> None:
        paths = os.pathsep.join(str(path or Path.cwd()) for path in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def ask(self, request: bytes) -> Any:
        assert self._process.stdin
        assert self._process.stdout
        self._process.stdin.write(request)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # which closes the pipes, and waits for its end
            pass


class Processes:
    """Starts helpers for some tasks, each on a table of `n_cells`, and ends them with the block."""

    def __init__(self, workers: Workers, n_tasks: int, n_cells: float) -> None:
        # Each helper copies the table. The fit of a large one gains as much from threads.
        self._n_wanted = min(workers.n_threads, n_tasks) - 1 if n_cells <= SAMPLE_CELLS else 0
        self._workers, self._helpers = workers, list[Helper]()

    def __enter__(self) -> Self:
        with suppress(OSError):  # a system may allow no more processes, or none
            for _ in range(self._n_wanted * has_interpreter()):
                self._helpers.append(Helper())
        return self

    def __exit__(self, *exception: object) -> None:
        for helper in self._helpers:
            helper.close()

    def map(
        self, label: str, work: Callable[[Task, Workers], Result], tasks: Sequence[Task]
    ) -> list[Result]:
        """Serves once. `work` must be a function of this package, and must change no argument."""
        workers, results = self._workers, dict[int, Result]()
        n_threads = workers.n_threads // (len(self._helpers) + 1)
        waiting, are_done = queue.SimpleQueue[int](), [threading.Event() for _ in tasks]
        for index in range(len(tasks)):
            waiting.put(index)

        def note(index: int, result: Result) -> None:
            results.setdefault(index, result)
            workers.progress.advance(not are_done[index].is_set())
            are_done[index].set()

        def do_here(index: int) -> None:
            try:
                with suppress(CancelledError):
                    note(index, work(tasks[index], workers.until(are_done[index], n_threads)))
            finally:
                are_done[index].set()  # which stops its other threads after an error

        def help_out(helper: Helper, request: bytes) -> None:
            with suppress(Exception):  # the caller meets the same error, if it is the task's
                if helper.ask(request) == INSTALLED:
                    while True:
                        index = waiting.get_nowait()
                        note(index, helper.ask(pickle.dumps(tasks[index])))

        workers.progress.begin(label, len(tasks))
        with suppress(Exception):  # a user's labels may not pickle, or no thread may start
            request = pickle.dumps((work, n_threads)) if self._helpers else b""
            for helper in self._helpers:
                threading.Thread(target=help_out, args=(helper, request), daemon=True).start()
        with suppress(queue.Empty):
            while True:
                do_here(waiting.get_nowait())
        for index in range(len(tasks)):
            if index not in results:
                do_here(index)
        return [results[index] for index in range(len(tasks))]
