"""Which rows each tree is grown on, and its score on the others."""

import numpy as np

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memset

from ..common.random cimport uniform


cdef class Holdout:
    """Trees count rows, so with weights `n_drawn` are drawn in proportion from those training."""

    def __cinit__(self, Py_ssize_t n_rows, Py_ssize_t n_training, Py_ssize_t n_drawn):
        if not 0 < n_drawn <= n_training <= n_rows:
            raise ValueError("there are too few rows to choose from")
        self.n_rows, self.n_training, self.n_drawn = n_rows, n_training, n_drawn
        self.is_marked = np.empty(n_rows, np.uint8)
        self.training, self.held_out, self.drawn = [
            np.zeros(size + 1, np.int32) for size in (n_training, n_rows - n_training, n_drawn)
        ]

    def draw(self, const double[::1] weights, uint64_t key):
        """Draws the rows for the next tree, ascending. The caller may reorder them."""
        cdef const double* first = self.checked(weights)
        with nogil:
            self.draw_rows(first, key)
        return np.asarray(self.training if weights is None else self.drawn)[:-1]

    def score(self, const double[::1] log_density not None, const double[::1] weights):
        """Returns the mean over the rows that the last draw held out, if there are any."""
        score = self.mean_held_out(self.checked(log_density), self.checked(weights))
        return score if self.n_training < self.n_rows else None

    cdef const double* checked(self, const double[::1] values) except? NULL:
        if values is None:
            return NULL
        if values.shape[0] != self.n_rows:
            raise ValueError("the arrays do not match")
        return &values[0]

    cdef int32_t* draw_rows(self, const double* weights, uint64_t key) noexcept nogil:
        cdef Py_ssize_t i, row, n_training = 0, n = self.n_rows
        cdef int32_t* training = &self.training[0]
        cdef int32_t* held_out = &self.held_out[0]
        cdef uint8_t* is_marked = &self.is_marked[0]
        # Mark the training rows or the others, whichever are fewer, by Floyd's algorithm.
        cdef bint marks_training = 2 * self.n_training < n
        memset(is_marked, 0, n)
        for i in range(n - self.n_training if marks_training else self.n_training, n):
            row = <Py_ssize_t>(uniform(key, i) * (i + 1))
            is_marked[i if is_marked[row] else row] = True
        for row in range(n):
            training[n_training] = held_out[row - n_training] = row
            n_training += is_marked[row] == marks_training
        if weights == NULL:
            return training

        # Systematic resampling draws each row within one of its due number of times.
        cdef double step = 0, ahead
        for i in range(n_training):
            step += weights[training[i]]
        step /= self.n_drawn
        row, ahead = 0, weights[training[0]] - step * uniform(key, n)
        for i in range(self.n_drawn):
            while ahead <= 0 and row + 1 < n_training:
                row += 1
                ahead += weights[training[row]]
            self.drawn[i] = training[row]
            ahead -= step
        return &self.drawn[0]

    cdef double mean_held_out(self, const double* values, const double* weights) noexcept nogil:
        cdef double weight, total = 0, total_weight = 0
        cdef Py_ssize_t i
        for i in range(self.n_rows - self.n_training):
            weight = weights[self.held_out[i]] if weights else 1
            total += weight * values[self.held_out[i]]
            total_weight += weight
        return total / total_weight
