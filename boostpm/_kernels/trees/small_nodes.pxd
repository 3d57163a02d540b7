from libc.stdint cimport int32_t, uint8_t


cdef enum:
    LANES = 16          # variables that are sorted side by side
    MAX_SMALL = 96      # the table grows with its square


cdef class SmallNodeScorer:
    cdef readonly Py_ssize_t max_rows
    cdef Py_ssize_t n_bins
    cdef const double[:, ::1] terms  # for each size of node in turn, ranks by bins
    cdef const uint8_t[:, ::1] comparators  # the pairs of each size's sorting network
    cdef const int32_t[::1] first_comparator  # by size of node

    cdef void sum_bayes_factors(
        self, const uint8_t* bins, Py_ssize_t n_variables, Py_ssize_t stride,
        const int32_t* rows, Py_ssize_t n, double* sums,
    ) noexcept nogil
