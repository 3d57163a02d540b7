"""Four or eight floats that compilers keep in vector registers, on any CPU."""

cdef extern from *:
    """
    #ifdef __GNUC__
    #define BOOSTPM_ADD_LANES(n, target, source) do { \\
        typedef float Lanes __attribute__((vector_size(4 * n), aligned(4), may_alias)); \\
        *(Lanes*)(target) += *(const Lanes*)(source); \\
    } while (0)
    #else
    #define BOOSTPM_ADD_LANES(n, target, source) do { \\
        for (int lane = 0; lane < n; lane++) (target)[lane] += (source)[lane]; \\
    } while (0)
    #endif
    #define boostpm_add_four(target, source) BOOSTPM_ADD_LANES(4, target, source)
    #define boostpm_add_eight(target, source) BOOSTPM_ADD_LANES(8, target, source)
    """
    void boostpm_add_four(float* target, const float* source) nogil
    void boostpm_add_eight(float* target, const float* source) nogil


cdef inline void add_lanes(float* target, const float* source, const int lanes) noexcept nogil:
    """Adds four floats or eight, in what is one operation wherever the CPU has one."""
    if lanes == 4:
        boostpm_add_four(target, source)
    else:
        boostpm_add_eight(target, source)


cdef struct Quad:
    float lane[4]


cdef inline Quad all_of(float x) noexcept nogil:
    cdef Quad result
    cdef int k
    for k in range(4):
        result.lane[k] = x
    return result


cdef inline Quad plus(Quad a, Quad b) noexcept nogil:
    cdef int k
    for k in range(4):
        a.lane[k] += b.lane[k]
    return a


cdef inline Quad minus(Quad a, Quad b) noexcept nogil:
    cdef int k
    for k in range(4):
        a.lane[k] -= b.lane[k]
    return a


cdef inline Quad times(Quad a, Quad b) noexcept nogil:
    cdef int k
    for k in range(4):
        a.lane[k] *= b.lane[k]
    return a


cdef inline float total_of(Quad a) noexcept nogil:
    return (a.lane[0] + a.lane[2]) + (a.lane[1] + a.lane[3])


cdef inline Py_ssize_t quads_for(Py_ssize_t n_floats) noexcept nogil:
    return (n_floats + 3) // 4
