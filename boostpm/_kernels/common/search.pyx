"""Binary searches for many values in step, so that none waits for memory or a wrong guess."""

import numpy as np

from .tiles cimport TILE, clip, kept_floats, n_tiles, tile_size


# So many searches fit in the registers.
cdef enum:
    LANES = 8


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


cdef void search(
    const double* ascending, Py_ssize_t size, const double* values, Py_ssize_t n,
    Py_ssize_t* counts,
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n // LANES):
        search_together(ascending, size, values + k * LANES, LANES, counts + k * LANES)
    for k in range(n - n % LANES, n):
        search_together(ascending, size, values + k, 1, counts + k)


cdef const double* kept_just_below(list store, ascending) except NULL:
    return kept_floats(store, np.nextafter(ascending, -np.inf))


cdef Polyline polyline(list store, x, y) except *:
    """Goes through knots with ascending `x`, and is level beyond them. Without any it is 0."""
    segments = np.zeros((len(x) + 1, 3))
    if len(x):
        segments[0, :2], segments[1:, 0], segments[1:, 1] = (x[0], y[0]), x, y
        widths = np.diff(x)
        np.divide(np.diff(y), widths, segments[1:len(x), 2], where=widths > 0)
    return Polyline(len(x), kept_just_below(store, x), <const Segment*>kept_floats(store, segments))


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
