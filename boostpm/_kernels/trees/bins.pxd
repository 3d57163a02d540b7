from libc.stdint cimport int32_t, uint8_t

from .thread_team cimport ThreadTeam


cdef struct Root:
    void* bins
    const double* points
    const int32_t* rows
    Py_ssize_t n


cdef class Bins:
    cdef uint8_t[:, ::1] of_row  # rows by variables, padded to whole lanes
    cdef uint8_t[::1] is_stale  # by variable
    cdef int32_t[:, :, ::1] all_counts, root_counts    # of each part of the rows
    cdef Py_ssize_t n_variables, n_bins

    cdef int count_root(
        self, const double[:, ::1] points, const int32_t* rows, Py_ssize_t n, ThreadTeam team,
        int32_t* counts,
    ) except -1 nogil
    cdef void refresh(
        self, const double* points, Py_ssize_t first, Py_ssize_t end, int32_t* counts
    ) noexcept nogil
    cdef void count_part(self, const Root* root, Py_ssize_t part) noexcept nogil
    cdef void copy_rows(self, Bins source, const int32_t* rows, Py_ssize_t n) noexcept nogil
    cdef void reassign(
        self, Py_ssize_t variable, const double* column, double low, double high,
        const int32_t* rows, Py_ssize_t n, int32_t* counts,
    ) noexcept nogil
    cdef void count(
        self, const int32_t* rows, Py_ssize_t n, int32_t step, int32_t* counts
    ) noexcept nogil
    cdef void count_variable(
        self, Py_ssize_t variable, const int32_t* rows, Py_ssize_t n, int32_t* counts
    ) noexcept nogil
