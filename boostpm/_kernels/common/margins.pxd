from .piecewise cimport PiecewiseCdf
from .search cimport Polyline
from .tiles cimport TILE

# A method of `owner` that replaces a tile of values, and may write a second result.
ctypedef void (*OnTile)(void* owner, double* x, double* second, Py_ssize_t n) noexcept nogil

cdef by_tiles(OnTile method, owner, values)


# The middle of each row's cell, and the margin's CDF at the ends of that.
cdef struct Positions:
    double values[TILE]
    double lower[TILE]
    double upper[TILE]


cdef class Margin:
    cdef list store
    cdef double low, high

    cdef void to_residuals(self, double* x, double* log_density, Py_ssize_t n) noexcept nogil
    cdef void to_values(self, double* u, Py_ssize_t n) noexcept nogil


cdef class WholeMargin(Margin):
    cdef void locate_residuals(self, const double* u, Positions* at, Py_ssize_t n) noexcept nogil
    cdef void locate_values(self, const double* x, Positions* at, Py_ssize_t n) noexcept nogil
    cdef positions(self, points, bint are_residuals)


cdef class Cells:
    cdef list store
    cdef double step, origin
    cdef Py_ssize_t n_listed
    cdef const double* keys
    cdef const double* left
    cdef const double* right

    cdef void find_ends(self, double* x, double* right, Py_ssize_t n) noexcept nogil


# Its ends are cut short by the support, and its value is its middle before that.
cdef struct Cell:
    double value, first, last, lower, upper


cdef class NumberMargin(WholeMargin):
    cdef Cells cells
    cdef Margin start
    cdef PiecewiseCdf trees
    cdef Polyline heaps         # the CDF of the extra masses
    cdef double free            # the mass that they leave
    cdef Py_ssize_t n_listed
    cdef const Cell* listed
    cdef const double* firsts
    cdef const double* lowest   # residual of each listed cell, and last one that none reaches
    cdef const double* highest
    cdef const double* running

    cdef void find_cdfs(self, double* x, double* log_density, Py_ssize_t n) noexcept nogil
    cdef void work_out(self, Cell* cells, const Py_ssize_t* rows, Py_ssize_t n) noexcept nogil
    cdef void cells_around(self, const double* x, Cell* cells, Py_ssize_t n) noexcept nogil
    cdef void cells_at(self, const double* u, Cell* cells, Py_ssize_t n) noexcept nogil
