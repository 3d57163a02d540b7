"""An additive predictor while it is fitted, by Newton's steps on any likelihood."""

import numpy as np

from .backfitting cimport Block, Output, backfit
from ..common.products cimport dot, sum_of
from ..common.tiles cimport kept_objects, room_for

# Conjugate gradients take at most so many steps, and end once one gains less a row.
cdef Py_ssize_t MOST_CONJUGATE_STEPS = 12
cdef double LEAST_GAIN = 5e-4
cdef double LARGEST_LEVERAGE = 0.999

cdef enum:
    STEPS, LEFT, SPARE


cdef class Predictor:
    """Has a value for each output and row. Each of its `parts` has a block."""

    def __init__(self, intercepts, n_rows, prior_rows=np.inf, design_effect=1):
        """The prior of a block that is kept counts as at most `prior_rows` rows."""
        self.parts, self.prior_rows, self.design_effect = [], prior_rows, design_effect
        self.n_outputs, self.n_rows = len(intercepts), n_rows
        if min(self.n_outputs, self.n_rows) < 1:
            raise ValueError("the arrays do not match")
        self.constants = self.intercepts = np.array(intercepts, float)
        self.now = self.values = self.intercepts[:, None].repeat(n_rows, axis=1)
        self.work = np.empty((3, self.n_outputs, n_rows))

    def step(self, gradients, curvatures, least, most_steps, tolerance, halvings=0):
        """Takes one step by some slopes, which are outputs by the first of the rows."""
        n_fitted = gradients.shape[1]
        cdef double[:, :, ::1] slopes = np.zeros((2, self.n_outputs, self.n_rows))
        if not (0 < n_fitted <= self.n_rows and len(gradients) == self.n_outputs):
            raise ValueError("the arrays do not match")
        slopes.base[:, :, :n_fitted] = gradients, curvatures
        self.gather(None)
        self.read(&slopes[0, 0, 0], &slopes[1, 0, 0], n_fitted)
        self.move(least, most_steps, tolerance)
        for _ in range(halvings):
            self.halve_step()

    def leverages(self, const double[::1] curvatures not None, list blocks=None):
        """Returns those of the first rows under some of the blocks, or under all."""
        if not 0 < curvatures.shape[0] <= self.n_rows:
            raise ValueError("the arrays do not match")
        cdef double[::1] found = np.empty(curvatures.shape[0])
        self.gather(blocks)
        self.find_leverages(&curvatures[0], curvatures.shape[0], &found[0])
        return found.base

    cdef gather(self, list blocks):
        """Lists some blocks, or those of all the parts, for the methods without the GIL."""
        cdef Block block
        blocks = blocks or [part.block for part in self.parts]
        self.store = []
        self.outputs = <Output*>room_for(self.store, self.n_outputs * sizeof(Output))
        self.blocks, self.n_blocks = kept_objects(self.store, 2 * blocks, Block), len(blocks)
        for block in blocks:
            if block.n_outputs != self.n_outputs or block.n_rows != self.n_rows:
                raise ValueError("the arrays do not match")

    cdef int take_step(
        self, const double* gradients, const double* curvatures, Py_ssize_t n_fitted, double weight
    ) except -1 nogil:
        """The slopes are laid out like the values. Those of the first rows have this weight."""
        cdef double total = 1e-300
        cdef Py_ssize_t k
        self.read(gradients, curvatures, n_fitted)
        for k in range(self.n_outputs):
            total += sum_of(self.outputs[k].curvatures, n_fitted)
        cdef double least = weight * self.n_outputs / (self.prior_rows * total)
        return self.move(least, MOST_CONJUGATE_STEPS, LEAST_GAIN * weight)

    cdef void read(
        self, const double* gradients, const double* curvatures, Py_ssize_t n_fitted
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_outputs):
            self.outputs[k] = Output(
                n_fitted, self.n_rows, gradients + k * self.n_rows, curvatures + k * self.n_rows,
                &self.work[<int>STEPS, k, 0], &self.work[<int>LEFT, k, 0], 0, 0,
            )

    cdef int move(self, double least, Py_ssize_t most_steps, double tolerance) except -1 nogil:
        cdef Py_ssize_t k, i
        backfit(
            self.blocks, self.n_blocks, self.outputs, self.n_outputs, &self.work[<int>SPARE, 0, 0],
            least, most_steps, tolerance,
        )
        for k in range(self.n_outputs):
            self.constants[k] += self.outputs[k].shift
            for i in range(self.n_rows):
                self.now[k, i] += self.outputs[k].steps[i]
        return 0

    cdef void find_promise(self, double* linear, double* quadratic) noexcept nogil:
        """Writes g's and s'Ws / 2 for the last step s, whose slopes promise their difference."""
        cdef const Output* rows
        cdef Py_ssize_t k
        linear[0] = quadratic[0] = 0
        for k in range(self.n_outputs):
            rows = self.outputs + k
            linear[0] += dot(rows.gradients, rows.steps, rows.n_fitted)
            quadratic[0] -= dot(rows.left, rows.steps, rows.n_fitted) / 2
        quadratic[0] += linear[0] / 2

    cdef void halve_step(self) noexcept nogil:
        cdef Py_ssize_t k, i
        for k in range(self.n_blocks):
            (<Block>self.blocks[k]).halve_step()
        for k in range(self.n_outputs):
            self.outputs[k].shift /= 2
            self.constants[k] -= self.outputs[k].shift
            for i in range(self.n_rows):
                self.outputs[k].steps[i] /= 2
                self.now[k, i] -= self.outputs[k].steps[i]

    cdef void shift(self, double by) noexcept nogil:
        """Moves the first output."""
        cdef Py_ssize_t i
        self.constants[0] += by
        for i in range(self.n_rows):
            self.now[0, i] += by

    cdef void find_leverages(
        self, const double* curvatures, Py_ssize_t n, double* out
    ) noexcept nogil:
        """Each block explains its share of what the intercept and the others leave of a row.

        The curvatures are those of the last step, which had one output. A row is left out with its
        cluster, which multiplies the odds h / (1 - h).
        """
        cdef double* variances = &self.work[<int>SPARE, 0, 0]
        cdef double total = sum_of(curvatures, n) + 1e-300, effect = self.design_effect
        cdef Py_ssize_t k, i
        for i in range(n):
            out[i] = curvatures[i] * (1 / total)
        for k in range(self.n_blocks):
            if (<Block>self.blocks[k]).variance:
                (<Block>self.blocks[k]).find_variances(total, n, variances)
                for i in range(n):
                    out[i] += (1 - out[i]) * min(variances[i] * curvatures[i], 1.0)
        for i in range(n):
            out[i] = min(out[i], LARGEST_LEVERAGE)
        for i in range(n if effect != 1 else 0):
            out[i] = effect * out[i] / (1 + (effect - 1) * out[i])
