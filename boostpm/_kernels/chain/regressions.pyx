"""Newton's steps on the two likelihoods of a link's regression, without the GIL."""

import numpy as np

from libc.math cimport fabs, log, sqrt

from .likelihoods cimport (
    CURVATURE, GRADIENT, LOG_DENSITY, SPREAD_CURVATURE, SPREAD_GRADIENT, find_interval_slopes,
    least_log_spread,
)
from ..common.normal cimport exps, logs
from .predictor cimport Predictor
from ..common.products cimport dot, sum_of
from ..common.tiles cimport TILE, copy, fill, n_tiles, tile_size
from ..common.wide cimport wide_void

LEAST_LOG_SPREAD = least_log_spread()
cdef int MOST_HALVINGS = 8
cdef double LONGEST_STEP = 30  # of one row's logit, where its class has next to no chance

# A normal regression keeps these for each row, beside its slopes. The curvatures of a step are
# those that it set out from, and the errors are in the mean.
cdef enum:
    STEP_CURVATURES, LEVERAGES, ERRORS, SPREAD_GRADIENTS, SPREAD_CURVATURES, MEANS, FREE_WEIGHTS
    N_RUNS


cdef class Regression:
    """Serves one thread. Only the first `n_fitted` rows are fitted, and all get values."""

    cdef readonly object weights
    cdef const double[::1] of_rows  # the same weights
    cdef Py_ssize_t n_rows, n_fitted
    cdef double total, log_likelihood  # of the fitted rows

    cdef weigh(self, weights, Predictor predictor):
        self.of_rows = self.weights = weights
        self.n_rows = len(weights)
        if predictor is None or predictor.n_rows != self.n_rows:
            raise ValueError("the arrays do not match")

    cdef begin(self, Py_ssize_t n_fitted):
        if not 0 < n_fitted <= self.n_rows:
            raise ValueError("the arrays do not match")
        self.n_fitted, self.total = n_fitted, sum_of(&self.of_rows[0], n_fitted)

    cdef void evaluate(self) noexcept nogil:
        """Finds the log likelihood and the slopes at the predictors' values."""

    cdef int climb(
        self, Predictor predictor, const double* gradients, const double* curvatures
    ) except -1 nogil:
        """Halves a step until the likelihood gains about half of what its slopes promise."""
        cdef double linear, quadratic, promised, before = self.log_likelihood
        predictor.take_step(gradients, curvatures, self.n_fitted, self.total)
        predictor.find_promise(&linear, &quadratic)
        self.evaluate()
        for _ in range(MOST_HALVINGS):
            promised = linear - quadratic
            if self.log_likelihood - before > promised - (fabs(promised) + 1) / 2:
                break
            predictor.halve_step()
            linear, quadratic = linear / 2, quadratic / 4
            self.evaluate()
        return 0


cdef class NormalRegression(Regression):
    """Has the likelihood of `interval_slopes`, for values between the two rows of `ends`."""

    cdef readonly object ends
    cdef readonly Predictor mean, log_spread
    cdef readonly bint has_spread
    cdef const double[:, ::1] cells  # the same ends
    cdef double[:, ::1] slopes, runs

    def __init__(self, ends, weights, Predictor mean, Predictor log_spread, bint has_spread):
        self.weigh(weights, mean)
        self.weigh(weights, log_spread)
        if ends.shape != (2, self.n_rows) or max(mean.n_outputs, log_spread.n_outputs) > 1:
            raise ValueError("the arrays do not match")
        self.cells = self.ends = ends
        self.mean, self.log_spread, self.has_spread = mean, log_spread, has_spread
        self.slopes, self.runs = np.zeros((5, self.n_rows)), np.zeros((N_RUNS, self.n_rows))

    @property
    def log_densities(self):
        return self.slopes.base[LOG_DENSITY, :self.n_fitted]

    @property
    def curvatures(self):
        """Returns those of the mean's last step."""
        return self.runs.base[STEP_CURVATURES, :self.n_fitted]

    def fit(self, n_rows, Py_ssize_t most_steps, double tolerance):
        """Goes on with the first rows, until a step gains under `tolerance` nats a row."""
        cdef double before
        self.begin(n_rows)
        self.mean.gather(None)
        self.log_spread.gather(None)
        cdef double* curvatures = self.run(STEP_CURVATURES)
        with nogil:
            self.evaluate()
            for _ in range(most_steps):
                before = self.log_likelihood
                copy(self.slope(CURVATURE), curvatures, self.n_fitted)
                self.climb(self.mean, self.slope(GRADIENT), curvatures)
                self.mean.find_leverages(curvatures, self.n_fitted, self.run(LEVERAGES))
                find_errors(
                    self.slope(GRADIENT), self.slope(CURVATURE), self.n_fitted, self.run(ERRORS)
                )
                if self.has_spread:
                    self.step_spread()
                    self.evaluate()
                if fabs(self.log_likelihood - before) < tolerance * self.total:
                    break

    def left_out(self):
        """Returns each row's mean and log spread, as if it had not been fitted."""
        cdef double[:, ::1] found = np.empty((2, self.n_rows))
        cdef Py_ssize_t i, n = self.n_fitted
        copy(&self.mean.now[0, 0], &found[0, 0], self.n_rows)
        copy(&self.log_spread.now[0, 0], &found[1, 0], self.n_rows)
        leave_out(self.run(ERRORS), self.run(LEVERAGES), n, &found[0, 0])
        if any([part.block.variance for part in self.log_spread.parts]):
            self.log_spread.gather(None)
            self.log_spread.find_leverages(self.run(SPREAD_CURVATURES), n, self.run(FREE_WEIGHTS))
            find_errors(self.run(SPREAD_GRADIENTS), self.run(SPREAD_CURVATURES), n, self.run(MEANS))
            leave_out(self.run(MEANS), self.run(FREE_WEIGHTS), n, &found[1, 0])
        for i in range(self.n_rows):
            found[1, i] = max(found[1, i], least_log_spread())
        return found.base

    cdef inline double* run(self, int which) noexcept nogil:
        return &self.runs[which, 0]

    cdef inline double* slope(self, int which) noexcept nogil:
        return &self.slopes[which, 0]

    cdef void find_slopes(self, const double* means, const double* weights) noexcept nogil:
        find_interval_slopes(
            &self.cells[0, 0], &self.cells[1, 0], means, &self.log_spread.now[0, 0], weights,
            self.n_fitted, self.slope(0), self.n_rows,
        )

    cdef void evaluate(self) noexcept nogil:
        self.find_slopes(&self.mean.now[0, 0], &self.of_rows[0])
        self.log_likelihood = dot(self.slope(LOG_DENSITY), &self.of_rows[0], self.n_fitted)

    cdef int step_spread(self) except -1 nogil:
        """As in REML, an error counts as e / sqrt(1 - h), with the weight 1 - h."""
        cdef double* means = self.run(MEANS)
        cdef double* weights = self.run(FREE_WEIGHTS)
        cdef double* gradients = self.slope(SPREAD_GRADIENT)
        cdef double* curvatures = self.slope(SPREAD_CURVATURE)
        cdef double free, common, dispersion
        cdef Py_ssize_t i, n = self.n_fitted
        for i in range(n):
            free = 1 - self.run(LEVERAGES)[i]
            means[i] = self.mean.now[0, i] - self.run(ERRORS)[i] * (1 / sqrt(free) - 1)
        for i in range(n):
            weights[i] = self.of_rows[i] * (1 - self.run(LEVERAGES)[i]) + 1e-300
        self.find_slopes(means, weights)
        # The common factor has a closed form, where Newton's steps would be short.
        common = log(max(1 + 2 * sum_of(gradients, n) / sum_of(curvatures, n), 1e-8)) / 2
        self.log_spread.shift(max(common, least_log_spread() - self.log_spread.constants[0]))
        if self.log_spread.n_blocks == 0:
            return 0
        self.find_slopes(means, weights)
        # The mean of the observed and the expected information keeps each step under 1.
        for i in range(n):
            means[i] = gradients[i] / weights[i]
            curvatures[i] *= 1 + means[i] / 2
        # Heavy tails make a row say less about its spread, as in a quasi-likelihood.
        dispersion = max(dot(gradients, means, n) / sum_of(curvatures, n), 1.0)
        for i in range(n):
            self.run(SPREAD_GRADIENTS)[i] = gradients[i] * (1 / dispersion)
            self.run(SPREAD_CURVATURES)[i] = curvatures[i] * (1 / dispersion)
        return self.log_spread.take_step(
            self.run(SPREAD_GRADIENTS), self.run(SPREAD_CURVATURES), n, sum_of(weights, n)
        )


cdef wide_void find_errors(
    const double* gradients, const double* curvatures, Py_ssize_t n, double* errors
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        errors[i] = gradients[i] / (curvatures[i] + 1e-300)


cdef wide_void leave_out(
    const double* errors, const double* leverages, Py_ssize_t n, double* values
) noexcept nogil:
    """An error e with leverage h would be e / (1 - h) without its row; see Allen (1974)."""
    cdef Py_ssize_t i
    for i in range(n):
        values[i] -= errors[i] * (leverages[i] / (1 - leverages[i]))


cdef class MultinomialRegression(Regression):
    """A row's chances are in proportion to its masses times the exponentials of its logits.

    Of two classes, the first has the logit 0.
    """

    cdef readonly Predictor logits
    cdef const double[:, ::1] counts, masses  # classes by rows
    cdef double[:, ::1] odds, gradients, curvatures  # the last two are of the logits
    cdef Py_ssize_t n_fixed  # logits

    def __init__(self, counts, weights, Predictor logits):
        """Each row's `counts` add up to its weight."""
        self.weigh(weights, logits)
        self.counts, self.logits, self.n_fixed = counts, logits, len(counts) - logits.n_outputs
        if counts.shape[1] != self.n_rows or not 0 <= self.n_fixed <= 1:
            raise ValueError("the arrays do not match")
        self.odds = np.empty((len(counts), TILE))
        self.gradients, self.curvatures = np.empty((2, logits.n_outputs, self.n_rows))

    def fit(self, masses, n_rows, Py_ssize_t most_steps, double tolerance):
        """Goes on with the first rows, until a step gains under `tolerance` nats a row.

        Returns their gain in log likelihood over the `masses`, which add up to 1 in each row.
        """
        cdef double before
        if masses.shape != (self.counts.shape[0], self.n_rows):
            raise ValueError("the arrays do not match")
        self.masses = masses
        self.begin(n_rows)
        self.logits.gather(None)
        with nogil:
            self.evaluate()
            for _ in range(most_steps):
                before = self.log_likelihood
                self.climb(self.logits, &self.gradients[0, 0], &self.curvatures[0, 0])
                if fabs(self.log_likelihood - before) < tolerance * self.total:
                    break
        return self.log_likelihood

    cdef void evaluate(self) noexcept nogil:
        cdef double[TILE] totals
        cdef Py_ssize_t tile, first, n, k, n_logits = self.logits.n_outputs
        # A step treats the logits apart. This factor gives equal chances their true curvature.
        cdef double factor = n_logits / max(n_logits - 1.0, 1.0)
        self.log_likelihood = 0
        for tile in range(n_tiles(self.n_fitted)):
            first, n = tile * TILE, tile_size(tile, self.n_fitted)
            self.find_odds(first, n, totals)
            for k in range(n_logits):
                find_logit_slopes(
                    &self.odds[self.n_fixed + k, 0], totals, &self.counts[self.n_fixed + k, first],
                    &self.of_rows[first], factor, n, &self.gradients[k, first],
                    &self.curvatures[k, first],
                )
            logs(totals, n)
            self.log_likelihood -= dot(totals, &self.of_rows[first], n)

    cdef void find_odds(self, Py_ssize_t first, Py_ssize_t n, double* totals) noexcept nogil:
        """Writes the odds of a tile and their totals, and adds the logits' part of its score."""
        cdef double[TILE] top
        cdef double* odds
        cdef Py_ssize_t k, i
        fill(&self.odds[0, 0], 0, n)
        for k in range(self.logits.n_outputs):
            copy(&self.logits.now[k, first], &self.odds[self.n_fixed + k, 0], n)
        copy(&self.odds[0, 0], top, n)
        for k in range(1, self.odds.shape[0]):
            for i in range(n):
                top[i] = max(top[i], self.odds[k, i])
        fill(totals, 0, n)
        for k in range(self.odds.shape[0]):
            odds = &self.odds[k, 0]
            for i in range(n):
                odds[i] -= top[i]
            self.log_likelihood += dot(odds, &self.counts[k, first], n)
            exps(odds, n)
            for i in range(n):
                odds[i] *= self.masses[k, first + i]
                totals[i] += odds[i]


cdef wide_void find_logit_slopes(
    const double* odds, const double* totals, const double* counts, const double* weights,
    double factor, Py_ssize_t n, double* gradients, double* curvatures,
) noexcept nogil:
    cdef double[TILE] chances
    cdef double least = 1 / LONGEST_STEP
    cdef Py_ssize_t i
    for i in range(n):
        chances[i] = odds[i] / totals[i]
        gradients[i] = counts[i] - weights[i] * chances[i]
    for i in range(n):
        curvatures[i] = max(
            factor * weights[i] * chances[i] * (1 - chances[i]), least * fabs(gradients[i])
        )
