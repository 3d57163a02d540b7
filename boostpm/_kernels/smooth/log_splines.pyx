"""Poisson regressions of counts on cubic B-splines, under a path of normal priors.

With the precision P, Newton's steps maximise l = sum(y s - e (exp(s) - 1)) - b' P b / 2, where
s = B b. Laplace's approximation to the log marginal likelihood is then l + log det(P / H) / 2, for
the Hessian H. Both matrices have bands, and a *band* holds the entry (k, k - j) at [k, j].
"""

import numpy as np

from ..common.normal cimport exps, logs
from ..common.rows cimport clamp
from ..common.tiles cimport TILE, copy, fill
from ..common.wide cimport wide_void

cdef enum:
    WIDTH = 4  # of a band, and the B-splines that are not 0 at a point
    N_MOMENTS = 16  # those B-splines, their ten products, and padding
    MOST_STEPS = 30
    MOST_PRIORS = 16

ctypedef double[WIDTH] Row
ctypedef double[N_MOMENTS] Moments

# A fit ends once a step promises under so many nats. No step raises s by more than the second.
cdef double TOLERANCE = 0.05, LONGEST_RISE = 2


cdef double solve(Row* band, double* x, Py_ssize_t size) noexcept nogil:
    """Divides `x` by the matrix, and returns log det / 2. The matrix's L D L' replaces it.

    Row k needs only the last three, which stay in registers: lij is L[k - i, k - j], pi is
    1 / D[k - i] and xi is x[k - i].
    """
    cdef double[TILE] inverses  # of D
    cdef double a1, a2, a3, l01, l02, l03, p0, x0
    cdef double l12 = 0, l13 = 0, l23 = 0, p1 = 0, p2 = 0, p3 = 0, x1 = 0, x2 = 0, x3 = 0
    cdef double log_root = 0
    cdef Py_ssize_t k
    for k in range(size):
        a3 = band[k][3]
        a2 = band[k][2] - a3 * l23
        a1 = band[k][1] - a3 * l13 - a2 * l12
        l01, l02, l03 = a1 * p1, a2 * p2, a3 * p3
        inverses[k] = p0 = 1 / (band[k][0] - a3 * l03 - a2 * l02 - a1 * l01)
        x0 = x[k] - l03 * x3 - l02 * x2 - l01 * x1
        band[k][1], band[k][2], band[k][3], x[k] = l01, l02, l03, x0 * p0
        l12, l13, l23, p1, p2, p3, x1, x2, x3 = l01, l02, l12, p0, p1, p2, x0, x1, x2
    a1 = a2 = a3 = 0  # what the later rows take from the next three
    for k in range(size - 1, -1, -1):
        x[k] = x0 = x[k] - a1
        a1, a2, a3 = a2 + band[k][1] * x0, a3 + band[k][2] * x0, band[k][3] * x0
    logs(inverses, size)
    for k in range(size):
        log_root -= inverses[k]
    return log_root / 2


cdef wide_void add_pieces(
    const Moments* moments, const Py_ssize_t* ends, const double* means, Py_ssize_t n_pieces,
    double* gradient, Row* hessian,
) noexcept nogil:
    """Takes the means' part off the gradient, and adds it to the Hessian, a piece at a time."""
    cdef Moments sums
    cdef Py_ssize_t k, i, j, m
    for k in range(n_pieces):
        for j in range(N_MOMENTS):
            sums[j] = 0
        for i in range(ends[k], ends[k + 1]):
            for j in range(N_MOMENTS):
                sums[j] += means[i] * moments[i][j]
        for j in range(WIDTH):
            gradient[k + j] -= sums[j]
            for m in range(j + 1):
                hessian[k + j][j - m] += sums[WIDTH + j * (j + 1) // 2 + m]


cdef class LogSplines:
    """Serves one thread. It has at most a tile of counts, at ascending places in [0, 1]."""

    cdef Py_ssize_t n, size
    cdef Py_ssize_t[TILE] firsts, ends  # each count's piece, and the counts before each piece
    cdef Moments[TILE] moments
    cdef Row[TILE] hessian
    cdef double[TILE] of_counts, gradient, coefficients  # the first is B'y
    cdef double[MOST_PRIORS] log_roots
    cdef const double[:, :, ::1] priors  # bands

    def __init__(self, const double[::1] places, const double[::1] counts, priors):
        self.n, self.size, self.priors = len(places), priors.shape[1], priors
        is_small = 0 < len(counts) == self.n <= TILE and WIDTH <= self.size <= TILE
        if not is_small or priors.shape[2] != WIDTH or len(priors) > MOST_PRIORS:
            raise ValueError("the arrays do not match")
        cdef Py_ssize_t i, j, m, k = 0, n_pieces = self.size - WIDTH + 1
        cdef double t, r
        cdef double* b
        with nogil:
            for i in range(self.n):
                self.firsts[i] = k = <Py_ssize_t>clamp(places[i] * n_pieces, k, n_pieces - 1)
                t, b, self.ends[k + 1] = places[i] * n_pieces - k, &self.moments[i][0], i + 1
                r = 1 - t
                b[0], b[1] = r * r * r / 6, 2 / 3.0 - t * t * (1 + r) / 2
                b[3], b[2] = t * t * t / 6, 2 / 3.0 - r * r * (1 + t) / 2
                for j in range(WIDTH):
                    self.of_counts[k + j] += b[j] * counts[i]
                    for m in range(j + 1):
                        b[WIDTH + j * (j + 1) // 2 + m] = b[j] * b[m]
            for k in range(n_pieces):
                self.ends[k + 1] = max(self.ends[k + 1], self.ends[k])
            for k in range(self.priors.shape[0]):
                copy(&self.priors[k, 0, 0], self.hessian[0], WIDTH * self.size)
                self.log_roots[k] = solve(self.hessian, self.gradient, self.size)

    def fit(self, const double[::1] expected):
        """Returns s under each prior in turn, and its log marginal likelihood."""
        if len(expected) != self.n:
            raise ValueError("the arrays do not match")
        cdef double[:, ::1] splines = np.zeros((self.priors.shape[0], self.n))
        cdef double[::1] evidence = np.empty(self.priors.shape[0])
        cdef Py_ssize_t k
        with nogil:
            fill(self.coefficients, 0, self.size)
            for k in range(self.priors.shape[0]):
                if k:
                    copy(&splines[k - 1, 0], &splines[k, 0], self.n)
                evidence[k] = self.climb(<Row*>&self.priors[k, 0, 0], &expected[0], &splines[k, 0])
                evidence[k] += self.log_roots[k]
        return splines.base, evidence.base

    cdef double climb(self, Row* prior, const double* expected, double* s) noexcept nogil:
        """Goes on from the coefficients and their `s`, and returns l - log det(H) / 2."""
        cdef double[TILE] step, rises
        cdef double evidence = 0, promise, longest
        cdef const double* b
        cdef const double* by
        cdef Py_ssize_t k
        for _ in range(MOST_STEPS):
            evidence = self.expand(prior, expected, s)
            copy(self.gradient, step, self.size)
            evidence -= solve(self.hessian, step, self.size)
            promise, longest = 0, LONGEST_RISE
            for k in range(self.size):
                promise += step[k] * self.gradient[k] / 2
            if promise < TOLERANCE:
                break
            for k in range(self.n):
                b, by = &self.moments[k][0], step + self.firsts[k]
                rises[k] = (b[0] * by[0] + b[1] * by[1]) + (b[2] * by[2] + b[3] * by[3])
                longest = max(longest, rises[k])
            longest = LONGEST_RISE / longest
            for k in range(self.size):
                self.coefficients[k] += step[k] * longest
            for k in range(self.n):
                s[k] += rises[k] * longest
        return evidence

    cdef double expand(self, Row* prior, const double* expected, const double* s) noexcept nogil:
        """Returns l, and finds its gradient and minus its Hessian."""
        cdef double[TILE] means
        cdef const double* b = self.coefficients
        cdef double total = 0
        cdef Py_ssize_t i, j, k
        copy(prior[0], self.hessian[0], WIDTH * self.size)
        for k in range(self.size):
            self.gradient[k] = self.of_counts[k] - prior[k][0] * b[k]
        for j in range(1, WIDTH):
            for k in range(j, self.size):
                self.gradient[k] -= prior[k][j] * b[k - j]
            for k in range(j, self.size):
                self.gradient[k - j] -= prior[k][j] * b[k]
        for k in range(self.size):
            total += (self.gradient[k] + self.of_counts[k]) * b[k] / 2
        copy(s, means, self.n)
        exps(means, self.n)
        for i in range(self.n):
            means[i] *= expected[i]
            total += expected[i] - means[i]
        add_pieces(
            self.moments, self.ends, means, self.size - WIDTH + 1, self.gradient, self.hessian
        )
        return total
