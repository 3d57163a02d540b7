"""A matrix product whose rounding, unlike BLAS's, ignores how many rows are passed together."""

# Rows that stay in the cache while every coefficient is applied to them.
cdef Py_ssize_t TILE = 256


def add_product(const double[:, :] matrix, const double[:, ::1] values, double[:, ::1] out):
    """out += matrix @ values. Zeros in the matrix cost next to nothing."""
    if (matrix.shape[0] != out.shape[0] or matrix.shape[1] != values.shape[0]
            or values.shape[1] != out.shape[1]):
        raise ValueError("the arrays do not match")
    cdef Py_ssize_t tile, size, i, j, row, n = values.shape[1]
    cdef double coefficient
    cdef const double* source
    cdef double* target
    with nogil:
        for tile in range((n + TILE - 1) // TILE):
            size = min(TILE, n - tile * TILE)
            for i in range(matrix.shape[0]):
                target = &out[i, tile * TILE]
                for j in range(matrix.shape[1]):
                    coefficient = matrix[i, j]
                    if coefficient != 0:
                        source = &values[j, tile * TILE]
                        for row in range(size):
                            target[row] += coefficient * source[row]
