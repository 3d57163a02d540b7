"""A location's curve: the regression and the forest that shift and spread each row's score."""

import numpy as np

from .likelihoods import LOG_SPREADS
from ..common.normal import normal_cdfs

from libc.math cimport copysign, fabs, sqrt
from libc.stdint cimport uint8_t

from .curves cimport Curve
from .gradient_tree cimport Forest
from ..common.normal cimport (
    exps, logs, normal_cdfs_of, reference_cdfs, reference_pdfs, reference_quantiles, soften,
    tails_from,
)
from .parents cimport Tile, column_of, score_limit
from ..common.rows cimport clamp
from ..common.search cimport Polyline, Segment, interpolate, polyline, search
from .terms cimport Additive, log_unit_limit
from ..common.tiles cimport TILE, clip, copy, fill, kept, kept_floats, share_of
from ..common.wide cimport wide_void

cdef enum:
    N_PIECES = 26   # between the normal scores -3, -2.75, ... 3, and the two tails
    MOST_STEPS = 200

SHAPE_KNOTS = np.hstack([0, normal_cdfs(np.linspace(-3, 3, N_PIECES - 1)), 1])
# Beyond this score a residual rounds to 0 or 1.
cdef double FARTHEST = 14.7
# A score that is spread more widely would put much of its mass beyond the data.
cdef double LARGEST_SPREAD = 2
cdef double LEAST_LOG_SPREAD = LOG_SPREADS[0], MOST_LOG_SPREAD = LOG_SPREADS[1]


cdef inline double pulled_from() noexcept nogil:
    """A spread above 1 would give a row heavier tails than all rows have together, and throw its
    draws far beyond the data. So past this score they are pulled in, by the square of the spread.
    """
    return 2


# Of each row of a tile. A precision is 1 over the spread.
cdef struct Scales:
    double shifts[TILE]
    double spreads[TILE]
    double precisions[TILE]


cdef inline double standardised(double score, const Scales* scales, Py_ssize_t i) noexcept nogil:
    cdef double beyond = score - clamp(score, -pulled_from(), pulled_from())
    cdef double excess = max(scales.spreads[i] * scales.spreads[i] - 1, 0.0)
    return (score + excess * beyond - scales.shifts[i]) * scales.precisions[i]


cdef inline int piece_of(double z) noexcept nogil:
    return N_PIECES - 1 - <int>clamp(13 - 4 * z, 0, N_PIECES - 1)


cdef wide_void find_normal_cdfs(
    double* scores, const Scales* scales, Py_ssize_t n, int* pieces
) noexcept nogil:
    """The normal's tail beyond 8.9 is lost beside the contamination."""
    cdef double t, inner
    cdef Py_ssize_t i
    for i in range(n):
        t = standardised(scores[i], scales, i)
        inner = min(fabs(t), tails_from())
        scores[i] = copysign(min(sqrt(inner * (2 * fabs(t) - inner)), 8.9), t)
        pieces[i] = piece_of(scores[i])
    normal_cdfs_of(scores, n)


cdef wide_void find_normal_pdfs(
    const double* scores, const Scales* scales, Py_ssize_t n, double* pdfs, int* pieces
) noexcept nogil:
    cdef double[TILE] slopes
    cdef Py_ssize_t i
    for i in range(n):
        pdfs[i] = standardised(scores[i], scales, i)
        pieces[i] = piece_of(soften(pdfs[i]))
    reference_pdfs(pdfs, n)
    for i in range(n):
        slopes[i] = max(scales.spreads[i], scales.precisions[i])  # where the tails are pulled in
    for i in range(n):
        slopes[i] = slopes[i] if fabs(scores[i]) > pulled_from() else scales.precisions[i]
    for i in range(n):
        pdfs[i] *= slopes[i]


def counts_in_pieces(const double[:, ::1] ends not None, const double[::1] weights not None):
    """Spreads each row's weight evenly between its two ends, and adds it up between SHAPE_KNOTS."""
    if ends.shape[0] != 2 or ends.shape[1] != weights.shape[0]:
        raise ValueError("the arrays do not match")
    cdef const double[::1] knots = SHAPE_KNOTS
    cdef double[::1] counts = np.zeros(N_PIECES)
    cdef double before, below
    cdef Py_ssize_t i, k
    for i in range(weights.shape[0]):
        search(&knots[1], N_PIECES - 1, &ends[0, i], 1, &k)
        before = 0
        while k < N_PIECES - 1 and knots[k + 1] < ends[1, i]:
            below = share_of(knots[k + 1], ends[0, i], ends[1, i])
            counts[k] += weights[i] * (below - before)
            before, k = below, k + 1
        counts[k] += weights[i] * (1 - before)
    return counts.base


# The rows whose quantiles are still sought, each within a bracket.
cdef struct Searches:
    Py_ssize_t rows[TILE]
    Scales scales
    double scores[TILE]
    double low[TILE]
    double high[TILE]
    double targets[TILE]
    double excess[TILE]


cdef inline void move_search(Searches* s, Py_ssize_t source, Py_ssize_t target) noexcept nogil:
    s.rows[target], s.scores[target] = s.rows[source], s.scores[source]
    s.scales.shifts[target] = s.scales.shifts[source]
    s.scales.spreads[target] = s.scales.spreads[source]
    s.scales.precisions[target] = s.scales.precisions[source]
    s.low[target], s.high[target] = s.low[source], s.high[source]
    s.targets[target], s.excess[target] = s.targets[source], s.excess[source]


cdef class Shifted(Curve):
    """The reference score, less a shift and over a spread, has a shape that all rows share.

    The share `contamination` of the mass follows the reference instead. It has no inner curve,
    and its state has the `Scales` and then the addresses of the forest's features.
    """

    cdef Additive regression, log_unit
    cdef Forest forest
    cdef const Py_ssize_t* features
    cdef Py_ssize_t n_cuts
    cdef const double* cuts
    cdef double spread, widening, contamination
    cdef double[N_PIECES] intercepts, slopes
    cdef Polyline inverse_shape

    def __init__(
        self, Additive regression not None, double spread, Additive log_unit not None, cuts,
        Forest forest not None, features, double widening, shape, double contamination,
    ):
        """`shape` is a CDF at SHAPE_KNOTS. The forest's last feature is the binned regression."""
        if not (len(features) + 1 == forest.n_features and forest.n_quads == 1):
            raise ValueError("the arrays do not match")
        self.begin(Curve(), 4 + forest.n_features // TILE)
        self.regression, self.log_unit, self.forest = regression, log_unit, forest
        self.features = <const Py_ssize_t*>kept(self.store, np.array(features, np.intp))
        self.n_cuts, self.cuts = len(cuts), kept_floats(self.store, cuts)
        self.spread, self.widening, self.contamination = spread, widening, contamination
        self.inverse_shape = polyline(self.store, shape, SHAPE_KNOTS)
        cdef const Segment* inverse = self.inverse_shape.segments + 1
        cdef double slope
        cdef Py_ssize_t k
        for k in range(N_PIECES):
            slope = (inverse[k + 1].x - inverse[k].x) / (inverse[k + 1].y - inverse[k].y)
            self.slopes[k] = (1 - contamination) * slope
            self.intercepts[k] = (1 - contamination) * (inverse[k].x - slope * inverse[k].y)

    cdef void prepare(self, const Tile* tile) noexcept nogil:
        cdef Scales* scales = <Scales*>tile.state
        cdef double* shifts = scales.shifts
        cdef double* spreads = scales.spreads
        cdef const uint8_t** columns = <const uint8_t**>(scales + 1)
        cdef Py_ssize_t[TILE] found
        cdef uint8_t[TILE] bins
        cdef float[4 * TILE] scores
        cdef double[TILE] units
        cdef Py_ssize_t k, i, n = tile.n, last = self.forest.n_features - 1
        self.regression.find(tile, shifts)
        for i in range(n):
            shifts[i] = clip(shifts[i], -score_limit(), score_limit())
        search(self.cuts, self.n_cuts, shifts, n, found)
        for i in range(n):
            bins[i] = <uint8_t>found[i]
        for k in range(last):
            columns[k] = column_of(tile, self.features[k]).bins
        columns[last] = bins
        self.forest.find_scores(columns, n, scores)
        self.log_unit.find(tile, units)
        for i in range(n):
            units[i] = clip(units[i], -log_unit_limit(), log_unit_limit())
            spreads[i] = clip(scores[4 * i + 1], LEAST_LOG_SPREAD, MOST_LOG_SPREAD)
        exps(units, n)
        exps(spreads, n)
        for i in range(n):
            units[i] *= self.spread
            shifts[i] = clip(shifts[i] + units[i] * scores[4 * i], -score_limit(), score_limit())
            spreads[i] = min(units[i] * self.widening * spreads[i], LARGEST_SPREAD)
            scales.precisions[i] = 1 / spreads[i]

    cdef void find_shaped(
        self, double* scores, const Scales* scales, Py_ssize_t n
    ) noexcept nogil:
        """Replaces scores with the CDF, less the contamination's part of it."""
        cdef int[TILE] pieces
        cdef Py_ssize_t i
        find_normal_cdfs(scores, scales, n, pieces)
        for i in range(n):
            scores[i] = self.intercepts[pieces[i]] + self.slopes[pieces[i]] * scores[i]

    cdef void find_pdfs(
        self, const double* scores, const Scales* scales, Py_ssize_t n,
        double* pdfs, double* of_reference,
    ) noexcept nogil:
        cdef int[TILE] pieces
        cdef Py_ssize_t i
        find_normal_pdfs(scores, scales, n, pdfs, pieces)
        copy(scores, of_reference, n)
        reference_pdfs(of_reference, n)
        for i in range(n):
            pdfs[i] = self.slopes[pieces[i]] * pdfs[i] + self.contamination * of_reference[i]

    cdef void cdf(self, const Tile* tile, double* u) noexcept nogil:
        cdef const Scales* scales = <Scales*>tile.state
        cdef double[TILE] shaped
        cdef double share = self.contamination
        cdef Py_ssize_t i, row
        cdef Scales packed
        if tile.rows:
            for i in range(tile.n):
                row = tile.rows[i]
                packed.shifts[i], packed.spreads[i] = scales.shifts[row], scales.spreads[row]
                packed.precisions[i] = scales.precisions[row]
            scales = &packed
        copy(u, shaped, tile.n)
        reference_quantiles(shaped, tile.n)
        self.find_shaped(shaped, scales, tile.n)
        for i in range(tile.n):  # the first and the last cell reach as far as any shift
            u[i] = shaped[i] + share * u[i] if (0 < u[i]) & (u[i] < 1) else u[i]

    cdef void cdf_at(self, const Tile* tile, double u, double* out) noexcept nogil:
        cdef const Scales* scales = <Scales*>tile.state
        cdef double score = u, by_contamination = self.contamination * u
        cdef Py_ssize_t i
        if not 0 < u < 1:
            fill(out, u, tile.n)
            return
        reference_quantiles(&score, 1)
        fill(out, score, tile.n)
        self.find_shaped(out, scales, tile.n)
        for i in range(tile.n):
            out[i] += by_contamination

    cdef void add_log_pdf(self, const Tile* tile, const double* u, double* out) noexcept nogil:
        cdef const Scales* scales = <Scales*>tile.state
        cdef double[TILE] scores, pdfs, of_reference
        cdef Py_ssize_t i, n = tile.n
        copy(u, scores, n)
        reference_quantiles(scores, n)
        self.find_pdfs(scores, scales, n, pdfs, of_reference)
        for i in range(n):
            pdfs[i] /= of_reference[i]
        logs(pdfs, n)
        for i in range(n):
            out[i] += pdfs[i]

    cdef void quantile(self, const Tile* tile, double* q) noexcept nogil:
        """Solves by Newton's method within a bracket; most rows take two steps."""
        cdef Searches s
        cdef Py_ssize_t i, n = tile.n
        s.scales = (<Scales*>tile.state)[0]
        copy(q, s.targets, n)
        interpolate(&self.inverse_shape, q, n)
        reference_quantiles(q, n)
        for i in range(n):
            s.rows[i], s.low[i], s.high[i] = i, -FARTHEST, FARTHEST
            s.scores[i] = clip(s.scales.shifts[i] + s.scales.spreads[i] * q[i], -FARTHEST, FARTHEST)
        for _ in range(MOST_STEPS):
            n = self.keep_open(&s, n, q)
            if n == 0:
                return
            self.take_steps(&s, n)

    cdef Py_ssize_t keep_open(self, Searches* s, Py_ssize_t n, double* found) noexcept nogil:
        """Writes where each search has got to, and drops those that are done."""
        cdef double[TILE] u
        cdef double target
        cdef Py_ssize_t i, n_open = 0
        cdef bint is_open
        copy(s.scores, u, n)
        copy(s.scores, s.excess, n)
        reference_cdfs(u, n)
        self.find_shaped(s.excess, &s.scales, n)
        for i in range(n):
            found[s.rows[i]], target = u[i], s.targets[i]
            s.excess[i] += self.contamination * u[i] - target
            is_open = fabs(s.excess[i]) > 1e-12 * min(target, 1 - target) + 4e-16
            is_open &= s.high[i] - s.low[i] >= 1e-13
            move_search(s, i, n_open)
            n_open += is_open
        return n_open

    cdef void take_steps(self, Searches* s, Py_ssize_t n) noexcept nogil:
        """A step that rounding swallows closes the bracket, and so ends its search."""
        cdef double[TILE] pdfs, unused
        cdef double score, step, low, high
        cdef Py_ssize_t i
        self.find_pdfs(s.scores, &s.scales, n, pdfs, unused)
        for i in range(n):
            score = s.scores[i]
            step = score - s.excess[i] / pdfs[i]
            s.low[i] = low = score if (s.excess[i] < 0) | (step == score) else s.low[i]
            s.high[i] = high = score if (s.excess[i] >= 0) | (step == score) else s.high[i]
            s.scores[i] = step if (low < step) & (step < high) else (low + high) / 2
