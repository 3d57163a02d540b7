"""The loops of _chain/curves.py: a score that each row shifts and spreads, and tilts."""

import numpy as np

from libc.math cimport copysign, exp, fabs, sqrt

from .normal cimport normal_cdf, reference_pdf, soften, tails_from
from .rows cimport clamp

cdef enum:
    N_PIECES = 26   # between the normal scores -3, -2.75, ... 3, and the two tails
    MOST_STEPS = 200

SHAPE_KNOTS = np.array([0, *(normal_cdf(k / 4.0 - 3) for k in range(N_PIECES - 1)), 1])
# Beyond this score a residual rounds to 0 or 1.
cdef double FARTHEST = 14.7
# A spread above 1 would give a row heavier tails than all rows have together, and throw its draws
# far beyond the data. So past this score they are pulled in, by the square of the spread.
cdef double PULLED_FROM = 2
# The normal's tail beyond this is lost beside the contamination.
cdef double LOST_FROM = 8.9
# Of a class before a tilt, and after it beside the largest.
LEAST_CLASS_MASS = 1e-17
cdef double LEAST_MASS = LEAST_CLASS_MASS, LEAST_CLASS_SHARE = 1e-12


cdef class ShiftedScores:
    """All rows share a shape, but the share `contamination` of the mass follows the reference."""

    cdef const double[::1] shifts, spreads
    cdef double intercepts[N_PIECES]
    cdef double slopes[N_PIECES]
    cdef double contamination

    def __cinit__(self, shifts, spreads, shape, double contamination):
        """`shape` is a CDF at SHAPE_KNOTS."""
        self.shifts, self.spreads, self.contamination = shifts, spreads, contamination
        if len(shifts) != len(spreads) or len(shape) != len(SHAPE_KNOTS):
            raise ValueError("the arrays do not match")
        slopes = np.diff(shape) / np.diff(SHAPE_KNOTS)
        self.slopes = (1 - contamination) * slopes
        self.intercepts = (1 - contamination) * (shape[:-1] - slopes * SHAPE_KNOTS[:-1])

    cdef inline double pdf_at(self, Py_ssize_t row, double score) noexcept nogil:
        cdef double spread = self.spreads[row], t = standardised(score, self.shifts[row], spread)
        cdef double slope = spread if spread > 1 and fabs(score) > PULLED_FROM else 1 / spread
        return (
            self.slopes[piece_of(soften(t))] * reference_pdf(t) * slope
            + self.contamination * reference_pdf(score)
        )

    cdef inline double shaped(self, double z) noexcept nogil:
        return self.intercepts[piece_of(z)] + self.slopes[piece_of(z)] * normal_cdf(z)

    def cdf(self, const double[:, :] scores not None, const double[:, :] u not None):
        """Returns the CDF at scores, with rows last. `u` is the reference's CDF there."""
        cdef Py_ssize_t k, row, n = self.shifts.shape[0]
        if not (scores.shape[1] == u.shape[1] == n and scores.shape[0] == u.shape[0]):
            raise ValueError("the arrays do not match")
        result = np.array(scores, order="C")
        cdef double[:, ::1] out = result
        cdef double* cdfs
        with nogil:
            for k in range(scores.shape[0] if n else 0):
                cdfs = &out[k, 0]
                for row in range(n):  # apart from the next loop, it vectorises
                    cdfs[row] = normal_at(cdfs[row], self.shifts[row], self.spreads[row])
                for row in range(n):
                    # The first and the last cell reach as far as any shift.
                    cdfs[row] = (
                        self.shaped(cdfs[row]) + self.contamination * u[k, row]
                        if 0 < u[k, row] < 1 else u[k, row]
                    )
        return result

    def pdf_ratio(self, const double[::1] scores not None):
        """Returns the density over the reference's."""
        result = self.one_for_each_row(scores)
        cdef double[::1] out = result
        cdef Py_ssize_t row
        with nogil:
            for row in range(out.shape[0]):
                out[row] = self.pdf_at(row, scores[row]) / reference_pdf(scores[row])
        return result

    def quantile(self, const double[::1] q not None, const double[::1] guesses not None):
        """Returns the reference's CDF at each row's quantile, from a guess at its score."""
        self.one_for_each_row(guesses)
        result = self.one_for_each_row(q)
        cdef double[::1] out = result
        cdef Py_ssize_t row
        with nogil:
            for row in range(out.shape[0]):
                out[row] = self.solve(row, q[row], guesses[row])
        return result

    cdef double solve(self, Py_ssize_t row, double q, double guess) noexcept nogil:
        """Solves by Newton's method within a bracket; most rows take two steps."""
        cdef double low = -FARTHEST, high = FARTHEST, u = 0, excess, step
        cdef double score = min(max(self.shifts[row] + self.spreads[row] * guess, low), high)
        for _ in range(MOST_STEPS):
            u = normal_cdf(soften(score))
            excess = self.shaped(normal_at(score, self.shifts[row], self.spreads[row]))
            excess += self.contamination * u - q
            if abs(excess) <= 1e-12 * min(q, 1 - q) + 4e-16 or high - low < 1e-13:
                break
            low, high = (score, high) if excess < 0 else (low, score)
            step = score - excess / self.pdf_at(row, score)
            if step == score:
                break
            score = step if low < step < high else (low + high) / 2
        return u

    cdef one_for_each_row(self, const double[::1] values):
        if values.shape[0] != self.shifts.shape[0]:
            raise ValueError("the arrays do not match")
        return np.empty(values.shape[0])


cdef inline double standardised(double score, double shift, double spread) noexcept nogil:
    cdef double beyond = score - clamp(score, -PULLED_FROM, PULLED_FROM)
    return (score + max(spread * spread - 1, 0.0) * beyond - shift) / spread


cdef inline double normal_at(double score, double shift, double spread) noexcept nogil:
    """Returns the standardised score, softened without a branch."""
    cdef double t = standardised(score, shift, spread), inner = min(fabs(t), tails_from())
    return copysign(min(sqrt(inner * (2 * fabs(t) - inner)), LOST_FROM), t)


cdef inline Py_ssize_t piece_of(double z) noexcept nogil:
    return N_PIECES - 1 - <int>clamp(13 - 4 * z, 0, N_PIECES - 1)


def tilted_cdf(const double[:, :] before not None, const float[:, :] logits not None):
    """Returns a CDF at the edges of classes, edges by rows, after their odds are multiplied.

    `logits` is rows by classes.
    """
    cdef Py_ssize_t k, row, n = logits.shape[0], width = logits.shape[1]
    if before.shape[0] != width + 1 or before.shape[1] != n or width == 0:
        raise ValueError("the arrays do not match")
    result = np.zeros((n, width + 1))
    cdef double[:, ::1] after = result
    cdef double* running
    cdef double top, largest
    with nogil:
        for row in range(n):
            running, top, largest = &after[row, 0], logits[row, 0], 0
            for k in range(width):
                top = max(top, logits[row, k])
            for k in range(width):
                running[k + 1] = exp(logits[row, k] - top) * max(
                    before[k + 1, row] - before[k, row], LEAST_MASS
                )
                largest = max(largest, running[k + 1])
            for k in range(width):
                running[k + 1] = running[k] + max(running[k + 1], LEAST_CLASS_SHARE * largest)
            top = running[width]
            for k in range(width + 1):
                running[k] /= top
    return result.T


def carried(values, classes, const double[:, :] source not None, const double[:, :] target):
    """Takes values of one CDF to as far through their classes in another.

    Both CDFs are edges by rows. The last axis of the other two runs over the rows.
    """
    cdef Py_ssize_t k, row, place, n = source.shape[1]
    cdef double lower, upper, share
    result = np.empty(np.broadcast_shapes(values.shape, n))
    result[...] = values
    cdef double[:, ::1] out = np.atleast_2d(result)
    cdef const Py_ssize_t[:, :] places = np.broadcast_to(classes, (out.shape[0], n))
    if (target is None or target.shape[0] != source.shape[0] or target.shape[1] != n
            or np.min(classes, initial=0) < 0 or np.max(classes, initial=0) > source.shape[0] - 2):
        raise ValueError("the arrays do not match")
    with nogil:
        for k in range(out.shape[0]):
            for row in range(n):
                place = places[k, row]
                lower, upper = source[place, row], source[place + 1, row]
                share = clamp((out[k, row] - lower) / (upper - lower), 0, 1) if upper > lower else 0
                lower, upper = target[place, row], target[place + 1, row]
                out[k, row] = lower + share * (upper - lower)
    return result
