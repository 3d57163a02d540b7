"""Which rows each tree is grown on, and its score on the others."""

import numpy as np

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memset

from ..common.random cimport uniform


cdef class Holdout:
    """Trains on `n_training` of the units, which are the rows or else their `clusters`.

    Trees count rows, so with weights or clusters `n_drawn` rows are drawn from those units.
    """

    def __cinit__(
        self, Py_ssize_t n_units, Py_ssize_t n_training, Py_ssize_t n_drawn, clusters=None
    ):
        self.has_clusters = clusters is not None
        self.n_rows = len(clusters) if self.has_clusters else n_units
        most_training = self.n_rows if self.has_clusters else n_training
        if not (0 < n_training <= n_units and 0 < n_drawn <= most_training):
            raise ValueError("there are too few rows to choose from")
        if self.has_clusters:
            if len(sizes := np.bincount(clusters)) != n_units or not sizes.all():
                raise ValueError("the arrays do not match")
            self.clusters = clusters
        self.n_units, self.n_training, self.n_drawn = n_units, n_training, n_drawn
        self.is_marked = np.empty(n_units, np.uint8)
        sizes = most_training, self.n_rows - n_training, n_drawn
        self.training, self.held_out, self.drawn = [np.zeros(n + 1, np.int32) for n in sizes]

    def draw(self, const double[::1] weights, uint64_t key):
        """Draws the rows for the next tree, ascending. The caller may reorder them."""
        cdef const double* first = self.checked(weights)
        with nogil:
            self.draw_rows(first, key)
        rows = np.asarray(self.drawn if self.resamples(first) else self.training)
        return rows[:len(rows) - 1]

    def score(self, const double[::1] log_density not None, const double[::1] weights):
        """Returns the mean over the rows that the last draw held out, if there are any."""
        score = self.mean_held_out(self.checked(log_density), self.checked(weights))
        return score if self.n_training < self.n_units else None

    cdef const double* checked(self, const double[::1] values) except? NULL:
        if values is None:
            return NULL
        if values.shape[0] != self.n_rows:
            raise ValueError("the arrays do not match")
        return &values[0]

    cdef bint resamples(self, const double* weights) noexcept nogil:
        return weights != NULL or self.has_clusters

    cdef int32_t* draw_rows(self, const double* weights, uint64_t key) noexcept nogil:
        cdef Py_ssize_t i, row, n_training = 0, n = self.n_units
        cdef int32_t* training = &self.training[0]
        cdef int32_t* held_out = &self.held_out[0]
        cdef uint8_t* is_marked = &self.is_marked[0]
        cdef const Py_ssize_t* clusters = &self.clusters[0] if self.has_clusters else NULL
        # Mark the training units or the others, whichever are fewer, by Floyd's algorithm.
        cdef bint marks_training = 2 * self.n_training < n
        memset(is_marked, 0, n)
        for i in range(n - self.n_training if marks_training else self.n_training, n):
            row = <Py_ssize_t>(uniform(key, i) * (i + 1))
            is_marked[i if is_marked[row] else row] = True
        for row in range(self.n_rows):
            training[n_training] = held_out[row - n_training] = row
            n_training += is_marked[clusters[row] if clusters else row] == marks_training
        self.n_held_out = self.n_rows - n_training
        if not self.resamples(weights):
            return training

        # Systematic resampling draws each row within one of its due number of times. Its stride
        # might match the size of the clusters, so with those each draw has an offset of its own.
        cdef double step = 0, offset = 0, last, ahead = weights[training[0]] if weights else 1
        for i in range(n_training):
            step += weights[training[i]] if weights else 1
        step, row = step / self.n_drawn, 0
        for i in range(self.n_drawn):
            if i == 0 or clusters:
                last, offset = offset, uniform(key, n + i)
                ahead -= step * (offset - last)
            while ahead <= 0 and row + 1 < n_training:
                row += 1
                ahead += weights[training[row]] if weights else 1
            self.drawn[i] = training[row]
            ahead -= step
        return &self.drawn[0]

    cdef double mean_held_out(self, const double* values, const double* weights) noexcept nogil:
        cdef double weight, total = 0, total_weight = 0
        cdef Py_ssize_t i
        for i in range(self.n_held_out):
            weight = weights[self.held_out[i]] if weights else 1
            total += weight * values[self.held_out[i]]
            total_weight += weight
        return total / total_weight
