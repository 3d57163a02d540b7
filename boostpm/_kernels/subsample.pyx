"""The random choice of rows that precedes each tree."""

from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport calloc, free

from .random cimport uniform


def choose_rows(int32_t[::1] chosen, Py_ssize_t n, uint64_t key):
    """Fill `chosen` with distinct random numbers below `n`, in ascending order."""
    cdef Py_ssize_t i, row, n_chosen = chosen.shape[0]
    if n_chosen > n:
        raise ValueError("there are too few rows to choose from")
    # Mark the chosen rows or the others, whichever are fewer, by Floyd's algorithm.
    cdef bint marks_chosen = 2 * n_chosen < n
    cdef char* marked = <char*>calloc(n + 1, 1)
    if marked == NULL:
        raise MemoryError
    with nogil:
        for i in range(n - n_chosen if marks_chosen else n_chosen, n):
            row = <Py_ssize_t>(uniform(key, i) * (i + 1))
            marked[i if marked[row] else row] = True
        i = row = 0
        while i < n_chosen:
            chosen[i] = row
            i += marked[row] == marks_chosen
            row += 1
    free(marked)


def total_at(const double[::1] values, const int32_t[::1] rows):
    """The sum of `values[rows]`, without the copies that NumPy would make."""
    cdef double totals[4]
    cdef Py_ssize_t i, lane, n = rows.shape[0]
    with nogil:
        totals[:] = [0, 0, 0, 0]
        for i in range(n // 4):
            for lane in range(4):
                totals[lane] += values[rows[4 * i + lane]]
        for i in range(n - n % 4, n):
            totals[0] += values[rows[i]]
    return totals[0] + totals[1] + totals[2] + totals[3]
