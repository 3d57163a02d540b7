cdef enum:
    TILE = 64


cdef inline void search(
    const double* ascending, Py_ssize_t stride, Py_ssize_t size, const double* values,
    Py_ssize_t n, Py_ssize_t* counts,
) noexcept nogil:
    """Counts how many of `size` numbers lie below each of `n` values."""
    cdef Py_ssize_t i, half
    for i in range(n):
        counts[i] = 0
    while size > 0:
        half = (size + 1) // 2
        for i in range(n):
            counts[i] += half & -<Py_ssize_t>(
                ascending[(counts[i] + half - 1) * stride] < values[i]
            )
        size -= half
