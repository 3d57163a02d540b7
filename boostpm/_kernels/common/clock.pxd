cdef class Clock:
    cdef list store
    cdef Py_ssize_t n_changes, n_firsts
    cdef const double* changes
    cdef const double* offsets
    cdef const double* firsts
    cdef const double* halfway

    cdef void read(
        self, const double* times, double* clock, Py_ssize_t* periods, Py_ssize_t n
    ) noexcept nogil
    cdef void find_parts(self, double* times, int part, Py_ssize_t n) noexcept nogil
