"""Keeps BLAS on one thread during a fit, since its idle threads spin on the cores that we need."""

import threading
from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController


def single_threaded_blas() -> AbstractContextManager[object]:
    """The limit is the whole process's, so only the main thread can set and lift it safely."""
    if threading.current_thread() is not threading.main_thread():
        return nullcontext()
    return libraries().limit(limits=1, user_api="blas")


@cache
def libraries() -> ThreadpoolController:
    return ThreadpoolController()
