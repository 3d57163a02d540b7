cdef class Objective:
    cdef Py_ssize_t size    # of a point

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    """Keeps four sums, which do not wait for one another."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i, k
    for i in range(n // 4):
        for k in range(4):
            sums[k] += a[4 * i + k] * b[4 * i + k]
    for i in range(n - n % 4, n):
        sums[0] += a[i] * b[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])
