"""The EM algorithm for a mixture of normals whose covariances are shrunk towards the pooled one.

The rows have mean 0 and unit covariance. The last component is a wide, round normal about 0, which
takes outliers. A component of n rows, with the sums of squares S, gets the covariance

    (S + pooling * s * P) / (n + pooling),

where P is the pooled covariance and s its size beside P, as in Friedman's (1989) regularisation.
"""

import numpy as np

from libc.math cimport INFINITY, log, sqrt

from ..common.normal cimport exps, logs
from ..common.products cimport add_combination, dot
from ..common.tiles cimport TILE, fill, n_tiles, tile_size

# A row with less of itself in a component does not move that component.
cdef double LEAST_RESPONSIBILITY = 1e-4
# Keeps a covariance positive definite where its rows lie on a plane.
cdef double RIDGE = 1e-10
# So many rows of the wide component may well be outliers. With more ordinary ones it narrows,
# or its draws would be too wide.
cdef double WIDE_PRIOR = 10


cdef class Em:
    """The prior on a component's shape counts as `pooling` rows, and on its size `size_prior`."""

    cdef const double[:, ::1] points  # variables by rows
    cdef const double[::1] weights, squares  # of each row, and of its length
    cdef double pooling, size_prior, wide_variance, wide_rows
    cdef Py_ssize_t size, n_variables, n_rows
    # Components by rows, and by variables. The distances are Mahalanobis's, squared.
    cdef readonly double[:, ::1] responsibilities, distances, means
    cdef readonly double[:, :, ::1] factors  # lower Cholesky factors of the covariances
    cdef readonly double[::1] counts
    cdef double[:, ::1] pooled, work  # variables by variables, and by a tile of rows

    def __init__(
        self, points, weights, responsibilities, *, pooling, size_prior, wide_variance, wide_rows
    ):
        self.n_variables, self.n_rows = d, n = points.shape
        self.size = size = len(responsibilities) - 1
        if weights.shape != (n,) or responsibilities.shape[1] != n or min(size, d, n) < 1:
            raise ValueError("the arrays do not match")
        self.points = np.ascontiguousarray(points)
        self.weights, self.responsibilities = weights, np.array(responsibilities, order="C")
        self.pooling, self.size_prior = pooling, size_prior
        self.wide_variance, self.wide_rows = wide_variance, wide_rows
        self.counts, self.means = np.empty(size + 1), np.zeros((size + 1, d))
        self.factors, self.distances = np.zeros((size + 1, d, d)), np.empty((size + 1, n))
        self.squares = (points * points).sum(axis=0)
        self.pooled, self.work = np.empty((d, d)), np.empty((d, TILE))

    def run(self, Py_ssize_t most_steps, double tolerance):
        """Steps until the log likelihood settles, and returns it but for a constant."""
        cdef double before, after = -INFINITY
        with nogil:
            for _ in range(most_steps):
                self.maximise()
                before, after = after, self.expect()
                if -tolerance < after - before < tolerance:
                    break
        return after

    cdef void maximise(self) noexcept nogil:
        cdef Py_ssize_t k, i, j, d = self.n_variables
        cdef double total = 0, scale
        self.pooled[:, :] = 0
        for k in range(self.size + 1):
            self.counts[k] = self.wide_rows if k == self.size else RIDGE
            self.counts[k] += dot(&self.weights[0], &self.responsibilities[k, 0], self.n_rows)
        for k in range(self.size):
            self.scatter(k)
            total += self.counts[k]
            for j in range(d):
                for i in range(j + 1):
                    self.pooled[j, i] += self.factors[k, j, i]
        for j in range(d):
            # Rows that the wide component takes count too, or the others might collapse on a plane.
            self.pooled[j, j] += max(self.counts[self.size] - WIDE_PRIOR, 0)
            for i in range(j + 1):
                self.pooled[j, i] = self.pooled[j, i] / total + RIDGE * (i == j)
        for k in range(self.size):
            scale = self.size_prior
            for j in range(d):
                scale += self.factors[k, j, j] / self.pooled[j, j] / d
            scale *= self.pooling / (self.counts[k] + self.size_prior)
            for j in range(d):
                for i in range(j + 1):
                    self.factors[k, j, i] += scale * self.pooled[j, i]
                    self.factors[k, j, i] /= self.counts[k] + self.pooling
            cholesky(&self.factors[k, 0, 0], d)
        self.fit_wide()

    cdef void fit_wide(self) noexcept nogil:
        cdef Py_ssize_t row, j, wide = self.size
        cdef double total = 0, variance
        for row in range(self.n_rows):
            total += self.weights[row] * self.responsibilities[wide, row] * self.squares[row]
        variance = total / self.n_variables + (WIDE_PRIOR + self.wide_rows) * self.wide_variance
        variance = min(variance / (self.counts[wide] + WIDE_PRIOR), self.wide_variance)
        for j in range(self.n_variables):
            self.factors[wide, j, j] = sqrt(variance)
        for row in range(self.n_rows):
            self.distances[wide, row] = self.squares[row] / variance

    cdef void scatter(self, Py_ssize_t k) noexcept nogil:
        """Finds a component's mean, and writes its sums of squares in place of its factor."""
        cdef double[TILE] weights
        cdef Py_ssize_t[TILE] rows
        cdef Py_ssize_t tile, first, size, n, row, i, j, d = self.n_variables
        cdef double* mean = &self.means[k, 0]
        cdef double* sums = &self.factors[k, 0, 0]
        fill(mean, 0, d)
        fill(sums, 0, d * d)
        for tile in range(n_tiles(self.n_rows)):
            first, size = tile * TILE, tile_size(tile, self.n_rows)
            for i in range(size):
                weights[i] = self.weights[first + i] * self.responsibilities[k, first + i]
            for j in range(d):
                mean[j] += dot(weights, &self.points[j, first], size) / self.counts[k]
        n = 0
        for row in range(self.n_rows):  # the rows that count are gathered in tiles
            rows[n], weights[n] = row, self.weights[row] * self.responsibilities[k, row]
            n += self.responsibilities[k, row] > LEAST_RESPONSIBILITY
            if n < TILE and row < self.n_rows - 1:
                continue
            for i in range(n):
                weights[i] = sqrt(weights[i])
            for j in range(d):
                for i in range(n):
                    self.work[j, i] = weights[i] * (self.points[j, rows[i]] - mean[j])
                for i in range(j + 1):
                    sums[j * d + i] += dot(&self.work[j, 0], &self.work[i, 0], n)
            n = 0

    cdef double expect(self) noexcept nogil:
        cdef Py_ssize_t k, j, row
        cdef double log_unit, log_likelihood = 0
        for k in range(self.size + 1):
            if k < self.size:
                self.measure(k)
            log_unit = log(self.counts[k])
            for j in range(self.n_variables):
                log_unit -= log(self.factors[k, j, j])
            for row in range(self.n_rows):
                self.responsibilities[k, row] = log_unit - self.distances[k, row] / 2
        for k in range(n_tiles(self.n_rows)):
            log_likelihood += self.normalise(k * TILE, tile_size(k, self.n_rows))
        return log_likelihood

    cdef double normalise(self, Py_ssize_t first, Py_ssize_t n) noexcept nogil:
        """Turns a tile's log terms into responsibilities, and returns its log likelihood."""
        cdef double[TILE] top, totals
        cdef double* shares
        cdef Py_ssize_t k, i
        fill(top, -INFINITY, n)
        fill(totals, 0, n)
        for k in range(self.size + 1):
            for i in range(n):
                top[i] = max(top[i], self.responsibilities[k, first + i])
        for k in range(self.size + 1):
            shares = &self.responsibilities[k, first]
            for i in range(n):
                shares[i] = -INFINITY if shares[i] - top[i] < -12 else shares[i] - top[i]
            exps(shares, n)
            for i in range(n):
                totals[i] += shares[i]
        for k in range(self.size + 1):
            for i in range(n):
                self.responsibilities[k, first + i] /= totals[i]
        logs(totals, n)
        return dot(&self.weights[first], top, n) + dot(&self.weights[first], totals, n)

    cdef void measure(self, Py_ssize_t k) noexcept nogil:
        """Writes each row's squared Mahalanobis distance from a component."""
        cdef Py_ssize_t tile, first, n, row, j
        cdef double* distances
        cdef double* scores
        cdef const double* values
        cdef double mean, scale
        self.distances[k, :] = 0
        for tile in range((self.n_rows + TILE - 1) // TILE):
            first = tile * TILE
            n, distances = min(<Py_ssize_t>TILE, self.n_rows - first), &self.distances[k, first]
            for j in range(self.n_variables):
                scores, values = &self.work[j, 0], &self.points[j, first]
                mean, scale = self.means[k, j], -1 / self.factors[k, j, j]
                for row in range(n):
                    scores[row] = mean - values[row]
                add_combination(&self.factors[k, j, 0], j, &self.work[0, 0], TILE, n, scores)
                for row in range(n):
                    scores[row] *= scale
                    distances[row] += scores[row] * scores[row]


cdef void cholesky(double* matrix, Py_ssize_t d) noexcept nogil:
    """Replaces the lower triangle of a covariance matrix with its factor."""
    cdef Py_ssize_t i, j, m
    cdef double rest
    for j in range(d):
        for i in range(j + 1):
            rest = matrix[j * d + i]
            for m in range(i):
                rest -= matrix[j * d + m] * matrix[i * d + m]
            matrix[j * d + i] = rest / matrix[i * d + i] if i < j else sqrt(max(rest, RIDGE**2))
