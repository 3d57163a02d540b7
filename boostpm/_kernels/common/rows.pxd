"""Loops over the rows of one node."""

from libc.stdint cimport int32_t


cdef inline Py_ssize_t partition(
    const double* column, double cut, const int32_t* rows, Py_ssize_t n, int32_t* parted
) noexcept nogil:
    """Copies the rows at or below `cut` to the front of `parted`, and counts them.

    The others fill it from the back, so memory is still read in one direction.
    """
    cdef Py_ssize_t i, k, n_left = 0
    cdef int32_t* back = parted + n - 1
    cdef int32_t four[4]
    cdef Py_ssize_t is_left[4]
    for i in range(n // 4):
        for k in range(4):
            four[k] = rows[4 * i + k]
            is_left[k] = column[four[k]] <= cut
        # Writing to both ends is cheaper than a branch that cannot be predicted.
        for k in range(4):
            parted[n_left] = back[n_left - 4 * i - k] = four[k]
            n_left += is_left[k]
    for i in range(n - n % 4, n):
        parted[n_left] = back[n_left - i] = rows[i]
        n_left += column[rows[i]] <= cut
    return n_left


cdef inline double cut_point(double low, double high, double share) noexcept nogil:
    """Growing, evaluating and inverting all cut here, so they agree to the last bit."""
    return low + share * (high - low)


cdef inline double clamp(double x, double low, double high) noexcept nogil:
    """Brings `x` into [low, high]; NaN becomes `low`."""
    x = x if x > low else low
    return x if x < high else high


cdef inline unsigned int bin_of(
    double x, double low, double bins_per_unit, unsigned int last_bin
) noexcept nogil:
    # The small step down puts a point on a cut into the bin to its left.
    cdef unsigned int index = <int>((x - low) * bins_per_unit - 1e-9)
    return index if index < last_bin else last_bin
