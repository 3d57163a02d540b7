# Counts how many of `size` numbers are below each of `n` values.
cdef void search(
    const double* ascending, Py_ssize_t size, const double* values, Py_ssize_t n,
    Py_ssize_t* counts,
) noexcept nogil

# Returns numbers just below these, with which `search` counts those that are at most a value.
cdef const double* just_below(list store, const double* ascending, Py_ssize_t n) except NULL


cdef struct Segment:
    double x, y, slope


cdef struct Polyline:
    Py_ssize_t n_knots
    const double* keys
    const Segment* segments     # one before the first knot, and one from each


cdef Polyline polyline(list store, knots, values) except *
cdef void interpolate(const Polyline* line, double* x, Py_ssize_t n) noexcept nogil
