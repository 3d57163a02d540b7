"""Rosenblatt's transform of a mixture: each variable's CDF given the earlier ones.

That CDF is a mixture of the components' conditional CDFs, whose weights are the components'
posterior probabilities so far. Each conditional has the shape of the reference distribution.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, log

from ..common.normal cimport (
    exps, logs, reference_cdfs, reference_log_pdfs, reference_pdfs, reference_quantiles
)
from ..common.products cimport add_combination
from ..common.tiles cimport TILE, clip, copy, fill, n_tiles, tile_size

cdef enum:
    MOST_STEPS = 200  # twice what bisection takes to reach the precision of a float

# A component whose log probability is so far behind is lost in the rounding of any tail.
cdef double LOST = -75


# The search for one row's quantile. `side` is 1 if it goes by the mass below, and else -1.
cdef struct Search:
    Py_ssize_t row
    double target, side, value, low, high, last, before_last


cdef void mixture_cdfs(const Components* mixture, double* x, Py_ssize_t n) noexcept nogil:
    cdef double[TILE] t, total
    cdef Py_ssize_t k, i
    cdef double precision
    fill(total, 0, n)
    for k in range(mixture.size):
        precision = 1 / mixture.spreads[k]
        for i in range(n):
            t[i] = (x[i] - mixture.centers[k * TILE + i]) * precision
        reference_cdfs(t, n)
        for i in range(n):
            total[i] += mixture.weights[k * TILE + i] * t[i]
    for i in range(n):
        x[i] = clip(total[i], 0, 1)


cdef void measure(
    const Components* mixture, const Search* searches, Py_ssize_t n, double* tails,
    double* densities,
) noexcept nogil:
    """Finds the mass on each search's side of its value, and the density there."""
    cdef double[TILE] cdfs, pdfs, weights
    cdef Py_ssize_t[TILE] places
    cdef Py_ssize_t k, i, cell, n_used
    cdef double precision
    fill(tails, 0, n)
    fill(densities, 0, n)
    for k in range(mixture.size):
        n_used, precision = 0, 1 / mixture.spreads[k]
        for i in range(n):
            cell = k * TILE + searches[i].row
            places[n_used], weights[n_used] = i, mixture.weights[cell]
            cdfs[n_used] = (searches[i].value - mixture.centers[cell]) * precision
            cdfs[n_used] *= searches[i].side
            n_used += mixture.weights[cell] != 0
        copy(cdfs, pdfs, n_used)
        reference_cdfs(cdfs, n_used)
        reference_pdfs(pdfs, n_used)
        for i in range(n_used):
            tails[places[i]] += weights[i] * cdfs[i]
            densities[places[i]] += weights[i] * pdfs[i] * precision


cdef inline Search search_for(
    const Components* mixture, Py_ssize_t row, double target
) noexcept nogil:
    """The components' quantiles bracket the root."""
    cdef Search search = Search(
        row, target, -1 if target > 0 else 1, 0, INFINITY, -INFINITY, INFINITY, INFINITY
    )
    cdef Py_ssize_t k
    cdef double each
    for k in range(mixture.size):
        if mixture.weights[k * TILE + row] != 0:
            each = mixture.centers[k * TILE + row] + mixture.spreads[k] * target
            search.low, search.high = min(search.low, each), max(search.high, each)
            search.value += mixture.weights[k * TILE + row] * each
    return search


cdef inline bint goes_on(Search* search, double found, double slope) noexcept nogil:
    """Takes Newton's step, or bisects if that would leave the bracket or go in a circle."""
    cdef double step = (search.target - found) / slope
    if fabs(search.target - found) < 1e-8 and fabs(step) < search.high - search.low:
        search.value += step
        return False
    search.low = search.value if found < search.target else search.low
    search.high = search.high if found < search.target else search.value
    if not (search.low < search.value + step < search.high and fabs(step) < search.before_last / 2):
        step = (search.low + search.high) / 2 - search.value
    search.value += step
    search.last, search.before_last = fabs(step), search.last
    return True


cdef void mixture_quantiles(const Components* mixture, double* u, Py_ssize_t n) noexcept nogil:
    """Solves on the scale of the reference, where the CDF is nearly a line."""
    cdef Search[TILE] searches
    cdef double[TILE] found, densities, at_found
    cdef Search search
    cdef Py_ssize_t i, n_open = 0
    cdef bint is_open
    reference_quantiles(u, n)
    for i in range(n):
        searches[n_open] = search = search_for(mixture, i, u[i])
        u[i] = search.value
        n_open += search.low < search.high
    for _ in range(MOST_STEPS):
        if n_open == 0:
            return
        n, n_open = n_open, 0
        measure(mixture, searches, n, found, densities)
        reference_quantiles(found, n)
        copy(found, at_found, n)
        reference_pdfs(at_found, n)
        for i in range(n):
            search = searches[i]
            is_open = goes_on(&search, search.side * found[i], densities[i] / at_found[i])
            searches[n_open], u[search.row] = search, search.value
            n_open += is_open


cdef class Rosenblatt:
    """Serves one thread. `factors` are the components' lower Cholesky factors."""

    cdef const double[::1] log_weights  # by component
    cdef const double[:, ::1] means, spreads  # components by variables, and variables by components
    cdef const double[:, :, ::1] factors  # components by variables by variables
    cdef double[:, :, ::1] scores  # of the tile's variables so far, in each component
    cdef double[:, ::1] posterior, log_posterior, centers  # components by a tile of rows
    cdef Components mixture
    cdef Py_ssize_t size, n_variables

    def __init__(self, weights, means, factors):
        self.size, self.n_variables = size, d = means.shape
        if weights.shape != (size,) or factors.shape != (size, d, d) or not size:
            raise ValueError("the arrays do not match")
        self.log_weights, self.means, self.factors = np.log(weights), means, factors
        self.spreads = factors.diagonal(0, 1, 2).T.copy()
        self.scores = np.empty((size, d, TILE))
        self.posterior, self.log_posterior, self.centers = np.empty((3, size, TILE))
        self.mixture = Components(self.size, NULL, &self.posterior[0, 0], &self.centers[0, 0])

    def forward(self, double[:, ::1] points):
        """Replaces points with their residuals, and returns each variable's log density."""
        cdef Py_ssize_t tile, j, n, n_rows = self.rows_of(points)
        result = np.empty((self.n_variables, n_rows))
        cdef double[:, ::1] log_density = result
        cdef double[TILE] values
        with nogil:
            for tile in range(n_tiles(n_rows)):
                n = tile_size(tile, n_rows)
                for j in range(self.n_variables):
                    self.condition(j, n)
                    copy(&points[j, tile * TILE], values, n)
                    mixture_cdfs(&self.mixture, &points[j, tile * TILE], n)
                    self.observe(j, values, n, &log_density[j, tile * TILE])
        return result

    def inverse(self, double[:, ::1] points):
        """Replaces residuals with the points that they came from."""
        cdef Py_ssize_t tile, j, n, n_rows = self.rows_of(points)
        cdef double[TILE] unused
        with nogil:
            for tile in range(n_tiles(n_rows)):
                n = tile_size(tile, n_rows)
                for j in range(self.n_variables):
                    self.condition(j, n)
                    mixture_quantiles(&self.mixture, &points[j, tile * TILE], n)
                    if j + 1 < self.n_variables:
                        self.observe(j, &points[j, tile * TILE], n, unused)

    cdef Py_ssize_t rows_of(self, double[:, ::1] points) except -1:
        if points.shape[0] != self.n_variables:
            raise ValueError("the arrays do not match")
        return points.shape[1]

    cdef void condition(self, Py_ssize_t j, Py_ssize_t n) noexcept nogil:
        """Finds each component's center, spread and probability, given the variables before j."""
        cdef double[TILE] unused
        cdef Py_ssize_t k
        self.mixture.spreads = &self.spreads[j, 0]
        for k in range(self.size):
            fill(&self.centers[k, 0], self.means[k, j], n)
            add_combination(
                &self.factors[k, j, 0], j, &self.scores[k, 0, 0], TILE, n, &self.centers[k, 0]
            )
            if j == 0:
                fill(&self.log_posterior[k, 0], self.log_weights[k], n)
        if j == 0:
            self.normalise(n, unused)

    cdef void observe(
        self, Py_ssize_t j, const double* values, Py_ssize_t n, double* log_density
    ) noexcept nogil:
        """Updates the components' probabilities by some values, and writes their log density."""
        cdef double[TILE] terms
        cdef double spread, log_spread
        cdef Py_ssize_t k, i
        for k in range(self.size):
            spread, log_spread = self.spreads[j, k], log(self.spreads[j, k])
            for i in range(n):
                terms[i] = (values[i] - self.centers[k, i]) / spread
            copy(terms, &self.scores[k, j, 0], n)
            reference_log_pdfs(terms, n)
            for i in range(n):
                self.log_posterior[k, i] += terms[i] - log_spread
        self.normalise(n, log_density)

    cdef void normalise(self, Py_ssize_t n, double* log_total) noexcept nogil:
        """Makes the probabilities add up to 1, and writes the log of what they added up to."""
        cdef double[TILE] top, total, terms
        cdef Py_ssize_t k, i
        fill(top, -INFINITY, n)
        fill(total, 0, n)
        for k in range(self.size):
            for i in range(n):
                top[i] = max(top[i], self.log_posterior[k, i])
        for k in range(self.size):
            for i in range(n):
                terms[i] = self.log_posterior[k, i] - top[i]
                terms[i] = -INFINITY if terms[i] < LOST else terms[i]
            exps(terms, n)
            copy(terms, &self.posterior[k, 0], n)
            for i in range(n):
                total[i] += terms[i]
        copy(total, log_total, n)
        logs(log_total, n)
        for i in range(n):
            log_total[i] += top[i]
        for k in range(self.size):
            for i in range(n):
                self.posterior[k, i] /= total[i]
            for i in range(n):
                self.log_posterior[k, i] -= log_total[i]
