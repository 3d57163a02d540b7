"""The normal distribution, and the reference of _smooth/tails.py, as accurate as SciPy's.

The functions in the plural replace each of `n` values, at most a tile, with its result.
"""

from libc.math cimport copysign, fabs, sqrt

from .elementary cimport exp_of
from .tiles cimport clip


cdef inline double normal_pdf(double z) noexcept nogil:
    return exp_of(-z * z / 2) * 0.3989422804014327


cdef inline double scaled_tail(double x) noexcept nogil:
    """Returns the tail beyond x times exp(x^2 / 2), as fitted to 16 digits between 0 and 38."""
    cdef double x2 = x * x, x4 = x2 * x2, x8 = x4 * x4
    cdef double above = (
        (0.5 + x * 0.7736623972140241) + x2 * (0.592272871404116 + x * 0.2880542090924432)
    ) + x4 * (
        (0.09712014379657159 + x * 0.023443689294006836)
        + x2 * (0.004050927835707412 + x * 0.0004847955561250182)
    ) + x8 * (3.673579928540102e-05 + x * 1.3621601677673613e-06)
    cdef double below = (
        (1 + x * 2.345209355230908) + x2 * (2.55575207919764 + x * 1.708660386065633)
    ) + x4 * (
        (0.7784134351755566 + x * 0.25341409037616225)
        + x2 * (0.05997298828835743 + x * 0.01024625323266732)
    ) + x8 * ((0.0012186166778047768 + x * 9.208299317763083e-05) + x2 * 3.4144291911130967e-06)
    return above / below


cdef inline double from_tail(double z, double tail) noexcept nogil:
    return (0.5 + copysign(0.5, z)) - copysign(tail, z)


cdef inline double normal_cdf(double z) noexcept nogil:
    return from_tail(z, exp_of(-z * z / 2) * scaled_tail(clip(fabs(z), 0, 38)))


cdef inline double tails_from() noexcept nogil:
    return 2.5


cdef inline double soften(double t) noexcept nogil:
    cdef double far = copysign(sqrt(tails_from() * fabs(2 * fabs(t) - tails_from())), t)
    return t if fabs(t) <= tails_from() else far


cdef inline double harden(double z) noexcept nogil:
    cdef double far = copysign(z * z * (1 / tails_from()) + tails_from(), z) / 2
    return z if fabs(z) <= tails_from() else far


cdef inline double reference_pdf(double t) noexcept nogil:
    cdef double z = soften(t)
    return normal_pdf(z) * (tails_from() / max(fabs(z), tails_from()))


cdef void exps(double* x, Py_ssize_t n) noexcept nogil
cdef void logs(double* x, Py_ssize_t n) noexcept nogil
cdef void asinhs(double* t, Py_ssize_t n) noexcept nogil
cdef void sinhs(double* y, Py_ssize_t n) noexcept nogil
cdef void normal_cdfs_of(double* z, Py_ssize_t n) noexcept nogil
cdef void reference_cdfs(double* t, Py_ssize_t n) noexcept nogil
cdef void reference_pdfs(double* t, Py_ssize_t n) noexcept nogil
cdef void reference_log_pdfs(double* t, Py_ssize_t n) noexcept nogil
cdef void reference_quantiles(double* u, Py_ssize_t n) noexcept nogil

# These two are slow, but reach any distance.
cdef double reference_log_cdf(double t) noexcept nogil
cdef double reference_quantile_of_log(double log_u) noexcept nogil
