"""Keeps BLAS on one thread while any fit runs.

Its idle threads spin on the cores that ours need, and its rounding can depend on their number.
"""

import os
import threading
from functools import cache

from threadpoolctl import LibController, ThreadpoolController


class SingleThreadedBlas:
    """The limit is the whole process's, so the first fit sets it and the last one lifts it."""

    def __init__(self) -> None:
        self.forget_fits()

    def forget_fits(self) -> None:
        self._lock = threading.Lock()
        self._n_fits = 0
        self._before: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._n_fits == 0:
                self._before = [library.num_threads for library in libraries()]
                set_threads([1] * len(self._before))
            self._n_fits += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._n_fits -= 1
            if self._n_fits == 0:
                set_threads(self._before)


def set_threads(counts: list[int]) -> None:
    """threadpoolctl obeys only the first thread that set a limit, for as long as that one lives.

    So a short-lived thread does it. If that is ignored, the caller may be the one obeyed.
    """

    def apply() -> None:
        for library, count in zip(libraries(), counts, strict=True):
            if library.num_threads != count:
                library.set_num_threads(count)

    helper = threading.Thread(target=apply)
    helper.start()
    helper.join()
    apply()


@cache
def libraries() -> list[LibController]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


single_threaded_blas = SingleThreadedBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=single_threaded_blas.forget_fits)
