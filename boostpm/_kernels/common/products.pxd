cdef bint add_combination(
    const double* factors, Py_ssize_t n_factors, const double* values, Py_ssize_t stride,
    Py_ssize_t n, double* target,
) noexcept nogil
cdef void add_long(const double* x, double by, Py_ssize_t n, double* out) noexcept nogil
cdef double long_dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil


cdef inline void add_multiple(const double* x, double by, Py_ssize_t n, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if n >= 16:  # a shorter run does not repay the call
        add_long(x, by, n, out)
        return
    for i in range(n):
        out[i] += by * x[i]


cdef inline double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    if n >= 16:
        return long_dot(x, y, n)
    for i in range(n):
        total += x[i] * y[i]
    return total


cdef inline double sum_of(const double* x, Py_ssize_t n) noexcept nogil:
    return long_dot(x, NULL, n)
