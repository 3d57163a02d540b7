"""Keeps BLAS on one thread while any fit runs.

Its idle threads spin on the cores that ours need, and its rounding can depend on their number.
The limit is the whole process's in most builds, but each thread's own under OpenMP and in MKL.
"""

import os
import threading
from collections.abc import Mapping
from functools import cache

from threadpoolctl import LibController, ThreadpoolController


class ThreadLimits(threading.local):
    def __init__(self) -> None:
        self.stack: list[dict[LibController, int]] = []  # what each `with` must restore


class SingleThreadedBlas:
    """Limits BLAS to one thread, from when the first user enters until the last one leaves."""

    def __init__(self) -> None:
        self.forget_fits()

    def forget_fits(self) -> None:
        self._lock, self._of_thread = threading.Lock(), ThreadLimits()
        self._n_users = 0
        self._before: dict[LibController, int] = {}

    @property
    def is_held_here(self) -> bool:
        return bool(self._of_thread.stack)

    def __enter__(self) -> None:
        ones = dict.fromkeys(libraries(), 1)
        with self._lock:
            if self._n_users == 0:
                self._before = swap_elsewhere(ones)
            self._n_users += 1
        self._of_thread.stack.append(swap(ones))

    def __exit__(self, *exception: object) -> None:
        swap(self._of_thread.stack.pop())
        with self._lock:
            self._n_users -= 1
            if self._n_users == 0:
                swap_elsewhere(self._before)


def swap(limits: Mapping[LibController, int]) -> dict[LibController, int]:
    """Sets limits as this thread sees them, and returns the old values of those that changed."""
    before = {
        library: library.num_threads for library in limits if library.num_threads != limits[library]
    }
    for library in before:
        # OpenBLAS's controller obeys only the thread that set a limit first, until it is cleared.
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread(force=True)
        library.set_num_threads(limits[library])
    return before


def swap_elsewhere(limits: Mapping[LibController, int]) -> dict[LibController, int]:
    """Sets limits from a short-lived thread, so that only those of the process change."""
    before: dict[LibController, int] = {}
    if all(library.num_threads == limit for library, limit in limits.items()):
        return before
    helper = threading.Thread(target=lambda: before.update(swap(limits)))
    try:
        helper.start()
    except RuntimeError:  # the interpreter is shutting down
        return swap(limits)
    helper.join()
    return before


@cache
def libraries() -> list[LibController]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


single_threaded_blas = SingleThreadedBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=single_threaded_blas.forget_fits)
