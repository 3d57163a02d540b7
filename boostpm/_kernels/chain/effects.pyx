"""Shrunken effects of factors' levels on a regression's errors, one factor at a time."""

import numpy as np

from libc.stdint cimport int32_t


cdef class LevelEffects:
    """Serves one thread. `values` has the effects of all factors' levels, side by side."""

    cdef readonly object values, places
    cdef const int32_t[:, ::1] cells    # each row's place among the values, factors by rows
    cdef const Py_ssize_t[::1] starts  # each factor's first place among the values, and their end
    cdef const double[::1] weights  # by row
    cdef double[:, ::1] by_level        # its weight, its sum, its effect and its leverage a weight
    cdef double prior_rows

    def __init__(self, levels, n_levels, weights, double prior_rows):
        """The prior counts as at most `prior_rows` rows for each level."""
        starts = np.cumsum([0, *n_levels], dtype=np.intp)
        if levels.shape != (len(n_levels), len(weights)) or not (
            (levels.min(axis=1, initial=0) >= 0) & (levels.max(axis=1, initial=0) < n_levels)
        ).all():
            raise ValueError("the arrays do not match")
        firsts = starts[:len(n_levels), None]
        self.cells = self.places = np.add(levels, firsts, dtype=np.int32, order="C")
        self.starts, self.weights, self.prior_rows = starts, weights, prior_rows
        self.by_level = table = np.zeros((4, starts[len(n_levels)]))
        self.values = table[2]
        cdef Py_ssize_t factor, row
        with nogil:
            for factor in range(self.cells.shape[0]):
                for row in range(self.cells.shape[1]):
                    self.by_level[0, self.cells[factor, row]] += self.weights[row]

    def leverages(self):
        """Returns factors by rows."""
        return np.asarray(self.by_level[3]).take(self.places) * self.weights

    def sweep(self, double[::1] errors not None):
        """Refits each factor's effects to what the others leave, and updates the errors."""
        cdef Py_ssize_t factor
        if errors.shape[0] != self.weights.shape[0]:
            raise ValueError("the arrays do not match")
        with nogil:
            for factor in range(self.cells.shape[0] if errors.shape[0] else 0):
                self.refit(factor, &errors[0])

    cdef void refit(self, Py_ssize_t factor, double* errors) noexcept nogil:
        cdef const int32_t* cells = &self.cells[factor, 0]
        cdef const double* sizes = &self.by_level[0, 0]
        cdef double* sums = &self.by_level[1, 0]
        cdef double* effects = &self.by_level[2, 0]
        cdef double squares = 0, total = 0, n_seen = 0, between = 0, per_weight
        cdef Py_ssize_t k, row, first = self.starts[factor], end = self.starts[factor + 1]
        for k in range(first, end):
            sums[k] = 0
        for row in range(self.cells.shape[1]):
            errors[row] += effects[cells[row]]
            sums[cells[row]] += self.weights[row] * errors[row]
            squares += self.weights[row] * errors[row] * errors[row]
        for k in range(first, end):
            total += sizes[k]
            n_seen += sizes[k] > 0
            between += sums[k] * sums[k] / max(sizes[k], 1e-300)
        cdef double within = max(squares - between, 1e-300) / max(total - n_seen, 1e-9)
        cdef double variance = max(
            (between - n_seen * within) / total, within / (self.prior_rows * n_seen)
        )
        for k in range(first, end):
            per_weight = 0
            if variance > 0 and total >= n_seen + 2:
                per_weight = 1 / (sizes[k] + max(within / variance, 1e-9))
            effects[k], self.by_level[3, k] = sums[k] * per_weight, per_weight
        for row in range(self.cells.shape[1]):
            errors[row] -= effects[cells[row]]
