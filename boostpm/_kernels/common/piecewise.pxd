from .types cimport Split


# A piece ends where the next begins; the last entry holds the point (1, 1) alone.
cdef struct Piece:
    double start[2]     # before the map and after it
    double log_density


cdef void apply_to_sorted(
    const Split* split, Py_ssize_t size, int n_bins, double* values, Py_ssize_t n,
    double* log_density,
) noexcept nogil


cdef class PiecewiseCdf:
    cdef Piece[::1] storage
    cdef Piece* pieces
    cdef double[:, ::1] knots   # the starts once more, side by side for a search
    cdef double[:, ::1] slopes  # forwards, and backwards
    cdef readonly Py_ssize_t n_pieces

    cdef void move(
        self, double* values, Py_ssize_t n, int source, double* log_density
    ) noexcept nogil
