"""Sums and products whose rounding, unlike BLAS's, ignores the processor and the other rows."""

from .tiles cimport TILE, fill, n_tiles, tile_size
from .wide cimport wide_void


cdef wide_void add_one(const double* x, double by, Py_ssize_t n, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += by * x[i]


cdef void add_long(const double* x, double by, Py_ssize_t n, double* out) noexcept nogil:
    add_one(x, by, n, out)


cdef wide_void add_in_lanes(
    const double* x, const double* y, Py_ssize_t n, double* total
) noexcept nogil:
    """Keeps 16 sums, which do not wait for one another. Without `y` they are of `x` alone."""
    cdef double[16] lanes
    cdef Py_ssize_t i, k, whole = n - n % 16
    fill(lanes, 0, 16)
    for i in range(n // 16 if y else 0):
        for k in range(16):
            lanes[k] += x[16 * i + k] * y[16 * i + k]
    for i in range(0 if y else n // 16):
        for k in range(16):
            lanes[k] += x[16 * i + k]
    for k in range(8):
        lanes[k] += lanes[k + 8]
    for k in range(4):
        lanes[k] += lanes[k + 4]
    total[0] = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
    for i in range(whole, n):
        total[0] += x[i] * y[i] if y else x[i]


cdef double long_dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    cdef double total
    add_in_lanes(x, y, n, &total)
    return total


cdef wide_void add_four(
    const double* factors, const double** sources, Py_ssize_t n, double* target
) noexcept nogil:
    """Adds four runs as if in turn, with a quarter of the loads and stores of `target`."""
    cdef double a = factors[0], b = factors[1], c = factors[2], d = factors[3]
    cdef Py_ssize_t row
    for row in range(n):
        target[row] = (
            target[row] + a * sources[0][row] + b * sources[1][row] + c * sources[2][row]
            + d * sources[3][row]
        )


cdef bint add_combination(
    const double* factors, Py_ssize_t n_factors, const double* values, Py_ssize_t stride,
    Py_ssize_t n, double* target,
) noexcept nogil:
    """Adds each factor times its run of `n` values. Returns whether any factor is not 0."""
    cdef double waiting[4]
    cdef const double* sources[4]
    cdef Py_ssize_t j, n_used = 0
    for j in range(n_factors):
        if factors[j] != 0:
            waiting[n_used & 3], sources[n_used & 3] = factors[j], values + j * stride
            n_used += 1
            if n_used & 3 == 0:
                add_four(waiting, sources, n, target)
    for j in range(n_used & 3):
        add_one(sources[j], waiting[j], n, target)
    return n_used > 0


def add_product(const double[:, ::1] matrix, const double[:, ::1] values, double[:, ::1] out):
    """Adds matrix @ values to `out`. Zeros in the matrix cost next to nothing."""
    if (matrix.shape[0] != out.shape[0] or matrix.shape[1] != values.shape[0]
            or values.shape[1] != out.shape[1]):
        raise ValueError("the arrays do not match")
    cdef Py_ssize_t tile, first, i, n = values.shape[1]
    with nogil:
        for tile in range(n_tiles(n) if matrix.shape[1] else 0):
            first = tile * TILE
            for i in range(matrix.shape[0]):
                add_combination(
                    &matrix[i, 0], matrix.shape[1], &values[0, first], n,
                    tile_size(tile, n), &out[i, first],
                )
