from libc.stdint cimport int32_t


cdef class SplitPrior:
    cdef readonly bint learns
    cdef Py_ssize_t n_variables
    cdef double[:, ::1] evidence, along_path
    cdef double[::1] row_totals
    cdef int32_t[::1] path
    cdef list pending

    cdef void descend(self, int depth, int variable) noexcept nogil
    cdef void follow(self, const int32_t* path, int depth) noexcept nogil
    cdef void multiply(self, int depth, double* weights) noexcept nogil
    cdef int observe(self, int depth, int variable, double surplus) except -1 nogil
    cdef void update(self)
