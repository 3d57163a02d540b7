cdef bint add_combination(
    const double* factors, Py_ssize_t n_factors, const double* values, Py_ssize_t stride,
    Py_ssize_t n, double* target,
) noexcept nogil
