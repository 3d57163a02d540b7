from cpython.pythread cimport PyThread_type_lock

# Takes its data, which of its tasks to do, and the member who does it; 0 is the leader.
ctypedef int (*Work)(void*, Py_ssize_t, int) except -1 nogil


cdef struct Job:
    Work work
    void* data
    Py_ssize_t first, end   # of the tasks that are left


cdef enum:
    MOST_JOBS = 256


cdef class ThreadTeam:
    cdef readonly int size
    cdef PyThread_type_lock lock, sleep_lock
    cdef Job jobs[MOST_JOBS]
    cdef volatile int n_jobs, n_busy, is_leading, is_closed
    cdef object error
    cdef list helpers

    cdef bint has_idle(self) noexcept nogil
    cdef bint is_done(self) noexcept nogil
    cdef bint post(self, Work work, void* data, Py_ssize_t n_tasks) noexcept nogil
    cdef int finish(self) except -1 nogil
    cdef int run(self, Work work, void* data, Py_ssize_t n_tasks) except -1 nogil
    cdef int take_task(self, int member) except -1 nogil
    cdef void acquire(self) noexcept nogil
    cdef void rest(self, Py_ssize_t n_waits) noexcept nogil
