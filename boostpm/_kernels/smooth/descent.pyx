"""BFGS within bounds. SciPy's optimisers hold the GIL, and are slow to import."""

import numpy as np

from libc.math cimport fabs

from ..common.products cimport dot
from ..common.tiles cimport clip, copy

# A step must gain this share of what its slope promises, or it is cut back.
cdef double LEAST_SHARE = 1e-4, CUT_BACK = 0.3
cdef double LONGEST_STEP = 2    # a longer one may overflow the objective
# So many steps in a row must gain next to nothing, since one may be merely short.
cdef int PATIENCE = 3


cdef struct Descent:
    Py_ssize_t size
    double* point
    double* low
    double* high
    double* gradient
    double* trial
    double* at_trial    # the gradient there
    double* is_free
    double* step
    double* change
    double* expected
    double* inverse     # of the Hessian


cdef void propose(const Descent* d, double length) noexcept nogil:
    cdef double longest = LONGEST_STEP
    cdef Py_ssize_t i
    for i in range(d.size):
        d.is_free[i] = d.point[i] > d.low[i] if d.gradient[i] > 0 else d.point[i] < d.high[i]
        d.change[i] = d.gradient[i] * d.is_free[i]
    for i in range(d.size):
        d.step[i] = -dot(d.inverse + i * d.size, d.change, d.size) * d.is_free[i]
        longest = max(longest, fabs(d.step[i]))
    for i in range(d.size):
        d.trial[i] = d.point[i] + d.step[i] * (length * LONGEST_STEP / longest)
        d.trial[i] = clip(d.trial[i], d.low[i], d.high[i])
        d.step[i] = d.trial[i] - d.point[i]


cdef void learn(const Descent* d) noexcept nogil:
    """Updates the inverse Hessian by what the step changed in the gradient."""
    cdef Py_ssize_t i, j, n = d.size
    for i in range(n):
        d.change[i] = (d.at_trial[i] - d.gradient[i]) * d.is_free[i]
    cdef double curvature = dot(d.step, d.change, n)
    # Where a function bends down there is nothing to learn, but that steps may be longer.
    for i in range(n * n if curvature < 0 else 0):
        d.inverse[i] *= 2
    if not curvature > 1e-300:
        return
    for i in range(n):
        d.expected[i] = dot(d.inverse + i * n, d.change, n)
    cdef double stretch = 1 + dot(d.expected, d.change, n) / curvature
    for i in range(n):
        d.expected[i] = (stretch * d.step[i] / 2 - d.expected[i]) / curvature
    for i in range(n):
        for j in range(n):
            d.inverse[i * n + j] += d.step[i] * d.expected[j] + d.step[j] * d.expected[i]


cdef class Objective:
    """Serves one thread."""

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil:
        """Returns the value, and writes the gradient."""

    def minimise(self, start, bounds, double tolerance, int evaluations):
        """Returns the best point and its value. `bounds` has the lows, and then the highs."""
        vectors = np.zeros((10 + self.size, self.size))
        vectors[0], vectors[1:3] = start, bounds
        cdef double[:, ::1] v = vectors
        cdef Py_ssize_t k
        for k in range(self.size):
            v[10 + k, k] = 1
        cdef Descent d = Descent(
            self.size, &v[0, 0], &v[1, 0], &v[2, 0], &v[3, 0], &v[4, 0], &v[5, 0], &v[6, 0],
            &v[7, 0], &v[8, 0], &v[9, 0], &v[10, 0],
        )
        cdef double least, value, promised, length = 1
        cdef int n_idle = 0
        with nogil:
            least = self.evaluate(d.point, d.gradient)
            while evaluations > 0 and n_idle < PATIENCE:
                propose(&d, length)
                value = self.evaluate(d.trial, d.at_trial)
                promised = -dot(d.step, d.gradient, d.size)
                if least - value > LEAST_SHARE * max(promised, 0.0):
                    learn(&d)
                    copy(d.trial, d.point, d.size)
                    copy(d.at_trial, d.gradient, d.size)
                    least, length = value, min(length / (CUT_BACK * CUT_BACK), 1.0)
                else:
                    length *= CUT_BACK
                n_idle = n_idle + 1 if fabs(promised) < tolerance else 0
                evaluations -= 1
        return vectors[0], least


cdef class Function(Objective):
    """Calls a function of Python's, which takes a point and returns its value and gradient."""

    cdef object function

    def __init__(self, function, size_t size):
        self.function, self.size = function, size

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil:
        cdef Py_ssize_t i
        with gil:
            value, slopes = self.function(np.array([point[i] for i in range(self.size)]))
            for i in range(self.size):
                gradient[i] = slopes[i]
            return value
