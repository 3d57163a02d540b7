"""Loops over the rows of one node."""

from libc.stdint cimport int32_t
from libc.string cimport memcpy


cdef inline Py_ssize_t partition(
    const double* column, double cut, int32_t* rows, Py_ssize_t n, int32_t* spare
) noexcept nogil:
    """Put the rows at or below `cut` first, and count them.

    The order within each side is kept, so that memory is always read upwards.
    """
    cdef Py_ssize_t i, n_left = 0
    cdef int32_t row
    for i in range(n):
        # Writing to both sides is cheaper than a branch that cannot be predicted.
        row = rows[i]
        rows[n_left] = row
        spare[i - n_left] = row
        n_left += column[row] <= cut
    memcpy(rows + n_left, spare, (n - n_left) * sizeof(int32_t))
    return n_left


cdef inline double cut_point(double low, double high, double share) noexcept nogil:
    """Growing, evaluating and inverting all cut here, so they agree to the last bit."""
    return low + share * (high - low)


cdef inline double clamp(double x, double low, double high) noexcept nogil:
    """`x` brought into [low, high]; NaN becomes `low`."""
    x = x if x > low else low
    return x if x < high else high


cdef inline unsigned int bin_of(
    double x, double low, double bins_per_unit, unsigned int last_bin
) noexcept nogil:
    # The small step down puts a point on a cut into the bin to its left.
    cdef unsigned int index = <int>((x - low) * bins_per_unit - 1e-9)
    return index if index < last_bin else last_bin
