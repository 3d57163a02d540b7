"""Binary searches for many values in step, so that none waits for memory or a wrong guess."""

import numpy as np

from libc.math cimport INFINITY, nextafter

from .tiles cimport TILE, clip, kept_floats, n_tiles, room_for, tile_size
from .wide cimport wide_void

cdef enum:
    LANES = 8  # so many searches fit in the registers
    FEW_KEYS = 8  # vectors compare a value with so many sooner than a search does


cdef inline void search_together(
    const double* ascending, Py_ssize_t size, const double* values, const int n, Py_ssize_t* counts
) noexcept nogil:
    cdef Py_ssize_t[LANES] found
    cdef Py_ssize_t i, half
    cdef const double* probes
    for i in range(n):
        found[i] = 0
    while size > 0:
        half = (size + 1) >> 1
        probes, size = ascending + half - 1, size - half
        for i in range(n):
            found[i] += half & -<Py_ssize_t>(probes[found[i]] < values[i])
    for i in range(n):
        counts[i] = found[i]


cdef wide_void compare_with_all(
    const double* keys, Py_ssize_t size, const double* values, Py_ssize_t n, Py_ssize_t* counts
) noexcept nogil:
    cdef double key
    cdef Py_ssize_t k, i
    for i in range(n):
        counts[i] = 0
    for k in range(size):
        key = keys[k]
        for i in range(n):
            counts[i] += key < values[i]


cdef void search(
    const double* ascending, Py_ssize_t size, const double* values, Py_ssize_t n,
    Py_ssize_t* counts,
) noexcept nogil:
    cdef Py_ssize_t k
    if size <= FEW_KEYS and n > LANES:
        compare_with_all(ascending, size, values, n, counts)
        return
    for k in range(n // LANES):
        search_together(ascending, size, values + k * LANES, LANES, counts + k * LANES)
    for k in range(n - n % LANES, n):
        search_together(ascending, size, values + k, 1, counts + k)


cdef const double* just_below(list store, const double* ascending, Py_ssize_t n) except NULL:
    cdef double* keys = <double*>room_for(store, n * sizeof(double))
    cdef Py_ssize_t i
    for i in range(n):
        keys[i] = nextafter(ascending[i], -INFINITY)
    return keys


cdef Polyline polyline(list store, knots, values) except *:
    """Goes through ascending knots, and is level beyond them. Without any it is 0."""
    cdef Py_ssize_t i, n = len(knots)
    if len(values) != n:
        raise ValueError("the arrays do not match")
    cdef list copies = []
    cdef const double* x = kept_floats(copies, knots)
    cdef const double* y = kept_floats(copies, values)
    cdef Segment* segments = <Segment*>room_for(store, (n + 1) * sizeof(Segment))
    for i in range(n):
        segments[i + 1] = Segment(x[i], y[i], 0)
        if i == 0:
            segments[0] = segments[1]
        elif x[i] > x[i - 1]:
            segments[i].slope = (y[i] - y[i - 1]) / (x[i] - x[i - 1])
    return Polyline(n, just_below(store, x, n), segments)


cdef void interpolate(const Polyline* line, double* x, Py_ssize_t n) noexcept nogil:
    """Works like `np.interp`, in place and on at most a tile."""
    cdef Py_ssize_t[TILE] found
    cdef const Segment* segment
    cdef double least = line.segments[0].x, most = line.segments[line.n_knots].x
    cdef Py_ssize_t i
    search(line.keys, line.n_knots, x, n, found)
    for i in range(n):
        segment = line.segments + found[i]
        x[i] = segment.slope * (clip(x[i], least, most) - segment.x) + segment.y


def count_below(const double[::1] ascending not None, values):
    """Works like `np.searchsorted`, several times as fast, with 0 for NaN."""
    values = np.asarray(values, float)
    result = np.zeros(values.shape, np.intp)
    cdef const double[::1] sought = values.ravel()
    cdef Py_ssize_t[::1] counts = result.ravel()
    cdef Py_ssize_t tile, n = sought.shape[0]
    with nogil:
        for tile in range(n_tiles(n) if ascending.shape[0] else 0):
            search(
                &ascending[0], ascending.shape[0], &sought[tile * TILE], tile_size(tile, n),
                &counts[tile * TILE],
            )
    return result
