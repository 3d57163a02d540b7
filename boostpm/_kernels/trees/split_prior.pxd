from libc.stdint cimport int32_t, uint8_t


cdef class SplitPrior:
    cdef readonly bint learns
    cdef Py_ssize_t n_variables
    cdef double[:, ::1] evidence, noted, along_path  # variables, or depths, by variables
    cdef double[::1] row_totals  # of the evidence, by variable
    cdef uint8_t[::1] has_notes  # by variable
    cdef int32_t[::1] path  # the split variable at each depth

    cdef void descend(self, int depth, int variable) noexcept nogil
    cdef void follow(self, const int32_t* path, int depth) noexcept nogil
    cdef void multiply(self, int depth, double* weights) noexcept nogil
    cdef void observe(self, int depth, int variable, double surplus) noexcept nogil
