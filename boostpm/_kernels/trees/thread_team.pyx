"""Threads that share out the work on one tree.

Its pieces take less time than waking a thread or passing the GIL does. So helpers stay in C, and
watch for work. The leader never waits for one that has not begun, so a busy machine costs little.
"""

import threading
from concurrent.futures import CancelledError
from contextlib import suppress

from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (
    NOWAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
)

cdef extern from "pythread.h" nogil:
    int PyThread_acquire_lock_timed(PyThread_type_lock, long long microseconds, int heeds_signals)

cdef extern from * nogil:
    """
    #ifdef _WIN32
    __declspec(dllimport) int __stdcall SwitchToThread(void);
    #define boostpm_yield() ((void)SwitchToThread())
    #else
    #include <sched.h>
    #define boostpm_yield() ((void)sched_yield())
    #endif
    """
    void boostpm_yield()

# A thread watches for about half a millisecond, and then only between naps.
cdef Py_ssize_t WATCHES = 1500, NAP_MICROSECONDS = 100, NAPS_BETWEEN_CHECKS = 256


cdef class ThreadTeam:
    """Has `size` threads, the caller among them. Whoever posts work must `close` it on errors."""

    def __cinit__(self, int size):
        self.size, self.is_leading, self.helpers = max(size, 1), True, []
        self.lock, self.sleep_lock = PyThread_allocate_lock(), PyThread_allocate_lock()
        if self.lock == NULL or self.sleep_lock == NULL:
            raise MemoryError
        PyThread_acquire_lock(self.sleep_lock, NOWAIT_LOCK)

    def __dealloc__(self):
        if self.lock:
            PyThread_free_lock(self.lock)
        if self.sleep_lock:
            PyThread_free_lock(self.sleep_lock)

    def __enter__(self):
        try:
            with suppress(RuntimeError):  # once the main thread has ended, none may start
                for member in range(1, self.size):
                    helper = threading.Thread(target=self.serve, args=[member], daemon=True)
                    helper.start()
                    self.helpers.append(helper)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        self.close()
        # A helper that outlived the interpreter would be killed as it asks for the GIL.
        while self.helpers:
            self.helpers.pop().join()

    def close(self):
        """Returns when no helper is at work, so that what they work on may be freed."""
        with nogil:
            self.acquire()
            self.is_closed, self.n_jobs = True, 0
            PyThread_release_lock(self.lock)
            while not self.is_done():
                self.rest(WATCHES)

    def serve(self, int member):
        cdef Py_ssize_t n_waits = 0
        try:
            with nogil:
                while not self.is_closed:
                    n_waits = 0 if self.take_task(member) else n_waits + 1
                    self.rest(n_waits)
        except BaseException as error:
            self.error = error
            self.acquire()
            self.is_closed, self.n_jobs, self.n_busy = True, 0, self.n_busy - 1
            PyThread_release_lock(self.lock)

    cdef bint has_idle(self) noexcept nogil:
        return self.n_jobs + self.n_busy + self.is_leading < self.size

    cdef bint is_done(self) noexcept nogil:
        """Tells whether no task is left or under way.

        Only the lock puts the helpers' reads and writes before the caller's next ones. On ARM, a
        plain read of the counts would not.
        """
        if self.n_jobs or self.n_busy:
            return False
        self.acquire()
        cdef bint is_done = self.n_jobs == 0 and self.n_busy == 0
        PyThread_release_lock(self.lock)
        return is_done

    cdef bint post(self, Work work, void* data, Py_ssize_t n_tasks) noexcept nogil:
        """Returns whether there was room."""
        self.acquire()
        cdef bint has_room = self.n_jobs < MOST_JOBS and not self.is_closed
        if has_room:
            self.jobs[self.n_jobs] = Job(work, data, 0, n_tasks)
            self.n_jobs += 1
        PyThread_release_lock(self.lock)
        return has_room

    cdef int finish(self) except -1 nogil:
        """The leader helps until all that was posted is done."""
        cdef Py_ssize_t n_waits = 0
        cdef bint is_done = False
        while not (is_done or self.is_closed):
            self.is_leading = False
            n_waits = 0 if self.take_task(0) else n_waits + 1
            is_done = self.is_done()
            self.rest(n_waits)
            if n_waits > WATCHES and n_waits % NAPS_BETWEEN_CHECKS == 0:
                with gil:
                    PyErr_CheckSignals()
        self.is_leading = True
        if self.is_closed:
            with gil:
                raise self.error or CancelledError
        return 0

    cdef int run(self, Work work, void* data, Py_ssize_t n_tasks) except -1 nogil:
        self.post(work, data, n_tasks)
        return self.finish()

    cdef int take_task(self, int member) except -1 nogil:
        """Returns whether there was one."""
        if self.n_jobs == 0:
            return False
        self.acquire()
        if self.n_jobs == 0:
            PyThread_release_lock(self.lock)
            return False
        cdef Job* open_job = &self.jobs[self.n_jobs - 1]
        cdef Job job = open_job[0]
        # Tasks are taken from both ends, so that rows tend to stay in one core's cache.
        open_job.first += member == 0
        open_job.end -= member > 0
        self.n_jobs -= open_job.first == open_job.end
        self.n_busy += member > 0
        if member == 0:
            self.is_leading = True
        PyThread_release_lock(self.lock)
        job.work(job.data, job.end - 1 if member else job.first, member)
        self.acquire()
        self.n_busy -= member > 0
        PyThread_release_lock(self.lock)
        return True

    cdef void acquire(self) noexcept nogil:
        cdef Py_ssize_t n_waits = 0
        while not PyThread_acquire_lock(self.lock, NOWAIT_LOCK):
            n_waits += 1
            self.rest(n_waits)

    cdef void rest(self, Py_ssize_t n_waits) noexcept nogil:
        if n_waits < WATCHES:
            boostpm_yield()
        else:
            PyThread_acquire_lock_timed(self.sleep_lock, NAP_MICROSECONDS, False)
