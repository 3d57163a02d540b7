from libc.stdint cimport int32_t, uint8_t


cdef class Bins:
    cdef uint8_t[:, ::1] of_row
    cdef uint8_t[::1] is_stale
    cdef int32_t[:, ::1] root_counts
    cdef Py_ssize_t n_variables, n_bins

    cdef void refresh(self, const double[:, ::1] points) noexcept nogil
    cdef void count_root(
        self, const int32_t* rows, Py_ssize_t n, int32_t* spare, int32_t* counts
    ) noexcept nogil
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
