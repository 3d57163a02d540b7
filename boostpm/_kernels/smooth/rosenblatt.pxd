# One variable's distribution in each row of a tile. The last two arrays are components by TILE.
cdef struct Components:
    Py_ssize_t size
    const double* spreads
    const double* weights
    const double* centers


cdef void mixture_cdfs(const Components* mixture, double* x, Py_ssize_t n) noexcept nogil
cdef void mixture_quantiles(const Components* mixture, double* u, Py_ssize_t n) noexcept nogil
