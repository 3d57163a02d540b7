"""One problem's search by BFGS within bounds, and the loops of the asinh maps' likelihood."""

import numpy as np

from libc.math cimport fabs

from .elementary cimport hypot_of_one
from .normal cimport asinhs, logs
from .tiles cimport TILE, clip, n_tiles, tile_size

# A step must gain this share of what its slope promises, or it is cut back.
cdef double LEAST_SHARE = 1e-4, CUT_BACK = 0.3
cdef double LONGEST_STEP = 2    # a longer one may overflow the objective
# So many steps in a row must gain next to nothing, since one may be merely short.
cdef int PATIENCE = 3


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    """Keeps four sums, which do not wait for one another."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i, k
    for i in range(n // 4):
        for k in range(4):
            sums[k] += a[4 * i + k] * b[4 * i + k]
    for i in range(n - n % 4, n):
        sums[0] += a[i] * b[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef class Descent:
    cdef readonly object point, candidate
    cdef readonly double value
    cdef Py_ssize_t size
    cdef double[::1] at, trial, gradient, is_free, step, change, expected, low, high
    cdef double[:, ::1] inverse     # of the Hessian
    cdef double length, tolerance
    cdef int n_idle

    def __init__(self, point, double value, gradient, low, high, double tolerance):
        self.size, self.value, self.tolerance, self.length = len(point), value, tolerance, 1
        vectors = np.zeros((9, self.size))
        vectors[0], vectors[2], vectors[7], vectors[8] = point, gradient, low, high
        self.point, self.candidate, self.inverse = vectors[0], vectors[1], np.eye(self.size)
        self.at, self.trial, self.gradient, self.is_free, self.step = vectors[:5]
        self.change, self.expected, self.low, self.high = vectors[5:]
        self.propose()

    def goes_on(self, double value, const double[::1] gradient not None):
        """Takes the objective at `candidate`, and proposes the next."""
        if gradient.shape[0] != self.size:
            raise ValueError("the arrays do not match")
        cdef double promised = -dot(&self.step[0], &self.gradient[0], self.size)
        cdef Py_ssize_t i
        if self.value - value > LEAST_SHARE * max(promised, 0.0):
            for i in range(self.size):
                self.change[i] = (gradient[i] - self.gradient[i]) * self.is_free[i]
                self.at[i], self.gradient[i] = self.trial[i], gradient[i]
            self.learn()
            self.value, self.length = value, min(self.length / (CUT_BACK * CUT_BACK), 1.0)
        else:
            self.length *= CUT_BACK
        self.n_idle = self.n_idle + 1 if fabs(promised) < self.tolerance else 0
        self.propose()
        return self.n_idle < PATIENCE

    cdef void propose(self) noexcept:
        cdef double longest = LONGEST_STEP
        cdef Py_ssize_t i
        for i in range(self.size):
            self.is_free[i] = (
                self.at[i] > self.low[i] if self.gradient[i] > 0 else self.at[i] < self.high[i]
            )
            self.change[i] = self.gradient[i] * self.is_free[i]
        for i in range(self.size):
            self.step[i] = -dot(&self.inverse[i, 0], &self.change[0], self.size) * self.is_free[i]
            longest = max(longest, fabs(self.step[i]))
        for i in range(self.size):
            self.trial[i] = self.at[i] + self.step[i] * (self.length * LONGEST_STEP / longest)
            self.trial[i] = clip(self.trial[i], self.low[i], self.high[i])
            self.step[i] = self.trial[i] - self.at[i]

    cdef void learn(self) noexcept:
        """Updates the inverse Hessian by what the step changed in the gradient."""
        cdef double curvature = dot(&self.step[0], &self.change[0], self.size)
        cdef Py_ssize_t i, j, n = self.size
        # Where a function bends down there is nothing to learn, but that steps may be longer.
        for i in range(n if curvature < 0 else 0):
            for j in range(n):
                self.inverse[i, j] *= 2
        if not curvature > 1e-300:
            return
        for i in range(n):
            self.expected[i] = dot(&self.inverse[i, 0], &self.change[0], n)
        cdef double stretch = 1 + dot(&self.expected[0], &self.change[0], n) / curvature
        for i in range(n):
            self.expected[i] = (stretch * self.step[i] / 2 - self.expected[i]) / curvature
        for i in range(n):
            for j in range(n):
                self.inverse[i, j] += (
                    self.step[i] * self.expected[j] + self.step[j] * self.expected[i]
                )


cdef inline void scale(
    const double* x, double center, double width, Py_ssize_t n, double* t, double* cosh
) noexcept nogil:
    cdef double per_width = 1 / width
    cdef Py_ssize_t i
    for i in range(n):
        t[i] = (x[i] - center) * per_width
        cosh[i] = hypot_of_one(t[i])


def bent(const double[:, ::1] x, const double[:, ::1] maps, const double[::1] weights):
    """Returns the centred asinh of each row of `x`, and the mean log of its cosh.

    `maps` has their centers, and then their widths. The weights add up to 1.
    """
    cdef Py_ssize_t j, tile, first, size, i, n = x.shape[1]
    if not (maps.shape[0] == 2 and maps.shape[1] == x.shape[0] and weights.shape[0] == n):
        raise ValueError("the arrays do not match")
    result, logs_of_cosh = np.empty((x.shape[0], n)), np.zeros(x.shape[0])
    cdef double[:, ::1] y = result
    cdef double[::1] means = logs_of_cosh
    cdef double[TILE] cosh
    cdef double mean
    with nogil:
        for j in range(x.shape[0]):
            mean = 0
            for tile in range(n_tiles(n)):
                first, size = tile * TILE, tile_size(tile, n)
                scale(&x[j, first], maps[0, j], maps[1, j], size, &y[j, first], cosh)
                asinhs(&y[j, first], size)
                logs(cosh, size)
                mean += dot(&y[j, first], &weights[first], size)
                means[j] += dot(cosh, &weights[first], size)
            for i in range(n):
                y[j, i] -= mean
    return result, logs_of_cosh


def pulled_back(
    const double[:, ::1] x, const double[:, ::1] maps, const double[::1] weights,
    const double[:, ::1] by_y,
):
    """Turns slopes by the asinh into those by the center and the log width, with the cosh's."""
    cdef Py_ssize_t j, tile, first, size, i, n = x.shape[1]
    if not (maps.shape[0] == 2 and maps.shape[1] == x.shape[0] == by_y.shape[0]
            and weights.shape[0] == n == by_y.shape[1]):
        raise ValueError("the arrays do not match")
    result = np.zeros((2, x.shape[0]))
    cdef double[:, ::1] slopes = result
    cdef double[TILE] t, by_t
    with nogil:
        for j in range(x.shape[0]):
            for tile in range(n_tiles(n)):
                first, size = tile * TILE, tile_size(tile, n)
                scale(&x[j, first], maps[0, j], maps[1, j], size, t, by_t)
                for i in range(size):
                    by_t[i] = 1 / by_t[i]
                    by_t[i] *= by_y[j, first + i] + t[i] * by_t[i]
                    t[i] *= by_t[i]
                slopes[0, j] -= dot(by_t, &weights[first], size) / maps[1, j]
                slopes[1, j] -= dot(t, &weights[first], size)
    return result
