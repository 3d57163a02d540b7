from libc.stdint cimport int32_t, uint8_t, uint64_t


cdef class Holdout:
    cdef readonly Py_ssize_t n_rows, n_units, n_training, n_drawn
    cdef Py_ssize_t n_held_out  # rows, in the last draw
    cdef bint has_clusters
    cdef const Py_ssize_t[::1] clusters  # by row
    cdef uint8_t[::1] is_marked  # by unit
    cdef int32_t[::1] training, held_out, drawn  # numbers of rows

    cdef const double* checked(self, const double[::1] values) except? NULL
    cdef bint resamples(self, const double* weights) noexcept nogil
    cdef int32_t* draw_rows(self, const double* weights, uint64_t key) noexcept nogil
    cdef double mean_held_out(self, const double* values, const double* weights) noexcept nogil
