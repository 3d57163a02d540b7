"""Keeps BLAS on one thread while any fit runs.

Its idle threads spin on the cores that ours need, and its rounding can depend on their number.
"""

import os
import threading
from contextlib import ExitStack
from functools import cache

from threadpoolctl import ThreadpoolController


class SingleThreadedBlas:
    """The limit is the whole process's, so the first fit sets it and the last one lifts it."""

    def __init__(self) -> None:
        self.forget_fits()

    def forget_fits(self) -> None:
        self._lock = threading.Lock()
        self._n_fits = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._n_fits == 0:
                self._limit.enter_context(libraries().limit(limits=1, user_api="blas"))
            self._n_fits += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._n_fits -= 1
            if self._n_fits == 0:
                self._limit.close()


@cache
def libraries() -> ThreadpoolController:
    return ThreadpoolController()


single_threaded_blas = SingleThreadedBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=single_threaded_blas.forget_fits)
