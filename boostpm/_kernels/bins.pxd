from libc.stdint cimport int32_t, uint8_t


cdef class Bins:
    cdef uint8_t[:, ::1] of_row
    cdef Py_ssize_t n_variables, n_bins

    cdef void assign_root(
        self, const double[:, ::1] points, const int32_t* rows, Py_ssize_t n, int32_t* counts
    ) noexcept nogil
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
