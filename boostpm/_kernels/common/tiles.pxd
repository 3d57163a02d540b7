"""Rows are worked on a tile at a time, in short loops that stay in the cache and vectorise."""

from libc.string cimport memcpy


cdef enum:
    TILE = 256


cdef inline Py_ssize_t n_tiles(Py_ssize_t n_rows) noexcept nogil:
    return (n_rows + TILE - 1) // TILE


cdef inline Py_ssize_t tile_size(Py_ssize_t tile, Py_ssize_t n_rows) noexcept nogil:
    return min(<Py_ssize_t>TILE, n_rows - tile * TILE)


cdef inline void copy(const double* source, double* target, Py_ssize_t n) noexcept nogil:
    memcpy(target, source, n * sizeof(double))


cdef inline void fill(double* target, double value, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        target[i] = value


cdef inline double clip(double x, double low, double high) noexcept nogil:
    """Brings `x` into [low, high], and leaves NaN as it is."""
    x = low if x < low else x
    return high if x > high else x


cdef inline double finite(double x) noexcept nogil:
    """Keeps `x` within HUGE of _common/variable.py."""
    return clip(x, -1e305, 1e305)


cdef inline double share_of(double x, double lower, double upper) noexcept nogil:
    """Returns how far along an interval `x` lies, or 0 if the interval is a point."""
    return (clip(x, lower, upper) - lower) / (upper - lower if upper > lower else 1)


cdef inline const void* kept(list store, array) except NULL:
    """Returns the address of an array's items, in a copy that nobody can change or free."""
    cdef bytes frozen = array.tobytes()
    store.append(frozen)
    return <const char*>frozen


cdef inline const double* kept_floats(list store, array) except NULL:
    return <const double*>kept(store, array.astype(float))


cdef inline void* room_for(list store, Py_ssize_t n_bytes) except NULL:
    """Returns the address of so many zeros."""
    cdef bytearray room = bytearray(n_bytes)
    store.append(room)
    return <char*>room


cdef inline void** kept_objects(list store, objects, type kind) except NULL:
    """Returns the addresses of some objects of one kind, which code without the GIL can call."""
    cdef void** addresses = <void**>room_for(store, len(objects) * sizeof(void*))
    cdef Py_ssize_t k
    for k in range(len(objects)):
        store.append(each := objects[k])
        if not isinstance(each, kind):
            raise TypeError(f"expected a {kind.__name__}")
        addresses[k] = <void*>each
    return addresses
