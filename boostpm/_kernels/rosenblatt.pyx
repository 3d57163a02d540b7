"""Rosenblatt's transform of a mixture: each variable's CDF given the earlier ones.

That CDF is a mixture of the components' conditional CDFs, whose weights are the components'
posterior probabilities so far. Each conditional has the shape of the reference distribution.
"""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log

from .normal cimport (
    harden, normal_cdf, normal_score, reference_log_pdf_at, reference_pdf, soften
)

cdef enum:
    MOST_STEPS = 200  # twice what bisection takes to reach the precision of a float


cdef class Rosenblatt:
    """Serves one thread. `factors` are the components' lower Cholesky factors."""

    cdef const double[::1] log_weights
    cdef const double[:, ::1] means, log_spreads
    cdef const double[:, :, ::1] factors
    cdef double[:, ::1] scores  # of the current row's variables so far, in each component
    cdef double[::1] posterior, log_posterior, centers, spreads
    cdef Py_ssize_t size, n_variables

    def __init__(self, weights, means, factors):
        self.size, self.n_variables = size, d = means.shape
        if weights.shape != (size,) or factors.shape != (size, d, d):
            raise ValueError("the arrays do not match")
        self.log_weights, self.means, self.factors = np.log(weights), means, factors
        self.log_spreads = np.ascontiguousarray(np.log(factors.diagonal(0, 1, 2)))
        self.scores = np.empty((size, d))
        self.posterior, self.log_posterior, self.centers, self.spreads = np.empty((4, size))

    def forward(self, double[:, ::1] points):
        """Replaces points with their residuals, and returns each variable's log density."""
        result = np.empty((self.n_variables, self.rows_of(points)))
        cdef double[:, ::1] log_density = result
        cdef Py_ssize_t row, j
        cdef double u
        with nogil:
            for row in range(points.shape[1]):
                for j in range(self.n_variables):
                    self.condition(j)
                    u = self.tail(points[j, row], 1)
                    log_density[j, row] = self.observe(j, points[j, row])
                    points[j, row] = min(u, 1.0)
        return result

    def inverse(self, double[:, ::1] points):
        """Replaces residuals with the points that they came from."""
        cdef Py_ssize_t row, j, n_rows = self.rows_of(points)
        with nogil:
            for row in range(n_rows):
                for j in range(self.n_variables):
                    self.condition(j)
                    points[j, row] = self.quantile(normal_score(points[j, row]))
                    if j + 1 < self.n_variables:
                        self.observe(j, points[j, row])

    cdef Py_ssize_t rows_of(self, double[:, ::1] points) except -1:
        if points.shape[0] != self.n_variables:
            raise ValueError("the arrays do not match")
        return points.shape[1]

    cdef void condition(self, Py_ssize_t j) noexcept nogil:
        """Finds each component's center, spread and probability, given the variables before j."""
        cdef Py_ssize_t k, i
        cdef double center
        for k in range(self.size):
            center = self.means[k, j]
            for i in range(j):
                center += self.factors[k, j, i] * self.scores[k, i]
            self.centers[k], self.spreads[k] = center, self.factors[k, j, j]
            if j == 0:
                self.log_posterior[k] = self.log_weights[k]
        if j == 0:
            self.normalise()

    cdef double observe(self, Py_ssize_t j, double value) noexcept nogil:
        """Updates the components' probabilities by a value, and returns its log density."""
        cdef Py_ssize_t k
        for k in range(self.size):
            self.scores[k, j] = (value - self.centers[k]) / self.spreads[k]
            self.log_posterior[k] += reference_log_pdf_at(self.scores[k, j])
            self.log_posterior[k] -= self.log_spreads[k, j]
        return self.normalise()

    cdef double normalise(self) noexcept nogil:
        """Makes the probabilities add up to 1, and returns the log of what they added up to."""
        cdef Py_ssize_t k
        cdef double top = -INFINITY, total = 0, excess
        for k in range(self.size):
            top = max(top, self.log_posterior[k])
        for k in range(self.size):
            excess = self.log_posterior[k] - top
            # A component that is less likely than this is lost in the rounding of any tail.
            self.posterior[k] = 1 if excess == 0 else 0 if excess < -75 else exp(excess)
            total += self.posterior[k]
        top += 0 if total == 1 else log(total)
        for k in range(self.size):
            self.posterior[k] /= total
            self.log_posterior[k] -= top
        return top

    cdef double tail(self, double value, double side) noexcept nogil:
        """Returns the mass below a value for side 1, and that above it for side -1."""
        cdef Py_ssize_t k
        cdef double mass = 0, t
        for k in range(self.size):
            if self.posterior[k] != 0:
                t = (value - self.centers[k]) / self.spreads[k]
                mass += self.posterior[k] * normal_cdf(soften(side * t))
        return mass

    cdef double density(self, double value) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0, t
        for k in range(self.size):
            if self.posterior[k] != 0:
                t = (value - self.centers[k]) / self.spreads[k]
                total += self.posterior[k] * reference_pdf(t) / self.spreads[k]
        return total

    cdef double quantile(self, double score) noexcept nogil:
        """Solves by Newton's method on the scale of the reference, where the CDF is nearly a line.

        The components' quantiles bracket the root. A step that would leave the bracket is a
        bisection, and so is one that shrinks too slowly, since Newton's steps may go in a circle.
        """
        cdef double target = harden(score), side = -1 if score > 0 else 1
        cdef double low = INFINITY, high = -INFINITY, value = 0, each, found, step
        cdef double last = INFINITY, before_last = INFINITY
        cdef Py_ssize_t k
        for k in range(self.size):
            if self.posterior[k] != 0:
                each = self.centers[k] + self.spreads[k] * target
                low, high = min(low, each), max(high, each)
                value += self.posterior[k] * each
        for _ in range(MOST_STEPS if low < high else 0):
            found = side * harden(normal_score(self.tail(value, side)))
            step = (target - found) * reference_pdf(found) / self.density(value)
            if fabs(target - found) < 1e-8 and fabs(step) < high - low:
                return value + step
            if found < target:
                low = value
            else:
                high = value
            if not (low < value + step < high and fabs(step) < before_last / 2):
                step = (low + high) / 2 - value
            value += step
            last, before_last = fabs(step), last
        return value
