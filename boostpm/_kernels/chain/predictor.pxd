from .backfitting cimport Output


cdef class Predictor:
    cdef public list parts
    cdef readonly object values, intercepts
    cdef double prior_rows, design_effect
    cdef Py_ssize_t n_outputs, n_rows, n_blocks
    cdef double[:, ::1] now  # the values
    cdef double[::1] constants  # the intercepts
    cdef double[:, :, ::1] work  # three arrays like the values
    cdef list store
    cdef void** blocks
    cdef Output* outputs

    cdef gather(self, list blocks)
    cdef int take_step(
        self, const double* gradients, const double* curvatures, Py_ssize_t n_fitted, double weight
    ) except -1 nogil
    cdef int move(self, double least, Py_ssize_t most_steps, double tolerance) except -1 nogil
    cdef void read(
        self, const double* gradients, const double* curvatures, Py_ssize_t n_fitted
    ) noexcept nogil
    cdef void find_promise(self, double* linear, double* quadratic) noexcept nogil
    cdef void halve_step(self) noexcept nogil
    cdef void shift(self, double by) noexcept nogil
    cdef void find_leverages(
        self, const double* curvatures, Py_ssize_t n, double* out
    ) noexcept nogil
