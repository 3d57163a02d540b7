"""The random division of the rows that precedes each tree."""

from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport calloc, free

from .random cimport uniform


def divide_rows(int32_t[::1] kept, int32_t[::1] held_out, uint64_t key):
    """Share the row numbers out at random between two arrays, with `kept` ascending."""
    cdef Py_ssize_t i, row, n_kept = kept.shape[0], n = n_kept + held_out.shape[0]
    cdef char* is_held_out = <char*>calloc(n + 1, 1)
    if is_held_out == NULL:
        raise MemoryError
    with nogil:
        for i in range(n_kept, n):  # Floyd's algorithm
            row = <Py_ssize_t>(uniform(key, i) * (i + 1))
            row = i if is_held_out[row] else row
            is_held_out[row] = True
            held_out[i - n_kept] = row
        i = row = 0
        while i < n_kept:
            kept[i] = row
            i += not is_held_out[row]
            row += 1
    free(is_held_out)
