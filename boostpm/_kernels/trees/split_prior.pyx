"""The prior on a node's split variable D(A): uniform, or learned from earlier trees.

Variables that paid off below one another before are likely to do so again. A
symmetric table holds that evidence; a node's prior is the mean of its normalised
rows over the splits above the node.
"""

import numpy as np

from libc.math cimport floor

from ..common.types cimport MAX_DEPTH

cdef double UNIFORM_SHARE = 0.01
cdef double MOST_EVIDENCE = 10.0
# Multiples of this add up exactly, so it does not matter which thread notes what.
cdef double QUANTUM = 2.0 ** -20


cdef class SplitPrior:
    def __cinit__(self, Py_ssize_t n_variables, bint learns, SplitPrior shared=None):
        """Each thread has its own place in the tree, and the evidence of one `shared` prior."""
        self.n_variables = n_variables
        self.learns = learns
        self.path = np.zeros(MAX_DEPTH, np.int32)
        if not learns:
            return
        self.along_path = np.zeros((MAX_DEPTH + 1, n_variables))
        self.noted = np.zeros((n_variables, n_variables))
        self.has_notes = np.zeros(n_variables, np.uint8)
        if shared is None:
            self.evidence = np.zeros((n_variables, n_variables))
            self.row_totals = np.zeros(n_variables)
        else:
            self.evidence, self.row_totals = shared.evidence, shared.row_totals

    cdef void follow(self, const int32_t* path, int depth) noexcept nogil:
        """Goes to the node below the splits on `path`."""
        cdef int above
        for above in range(depth):
            self.descend(above, path[above])

    cdef void descend(self, int depth, int variable) noexcept nogil:
        """Prepares for the children of a node at `depth` that splits on `variable`."""
        if not self.learns:
            return
        cdef Py_ssize_t j
        cdef double scale = 1 / (self.row_totals[variable] + self.n_variables)
        self.path[depth] = variable
        for j in range(self.n_variables):
            self.along_path[depth + 1, j] = (
                self.along_path[depth, j] + (self.evidence[variable, j] + 1) * scale
            )

    cdef void multiply(self, int depth, double* weights) noexcept nogil:
        """Multiplies each variable's weight by its prior at the current node."""
        cdef Py_ssize_t j
        cdef double flat = 1.0 / self.n_variables, learned
        if not self.learns or depth == 0:
            for j in range(self.n_variables):
                weights[j] *= flat
            return
        learned = (1 - UNIFORM_SHARE) / depth
        for j in range(self.n_variables):
            weights[j] *= UNIFORM_SHARE * flat + learned * self.along_path[depth, j]

    cdef void observe(self, int depth, int variable, double surplus) noexcept nogil:
        """Notes a split whose log Bayes factor is `surplus` above what chance would give."""
        cdef int above
        if not (self.learns and depth > 0 and surplus > 0):
            return
        cdef double amount = floor(min(surplus, MOST_EVIDENCE) / depth / QUANTUM) * QUANTUM
        self.has_notes[variable] = True
        for above in range(depth):
            self.noted[variable, self.path[above]] += amount

    def update(self):
        """Enters what was noted. Call it between trees, so that every node sees one prior."""
        cdef Py_ssize_t i, j
        cdef double amount
        for i in range(self.n_variables if self.learns else 0):
            for j in range(self.n_variables if self.has_notes[i] else 0):
                amount, self.noted[i, j] = self.noted[i, j], 0
                if amount > 0:
                    self.evidence[i, j] += amount
                    self.evidence[j, i] += amount
                    self.row_totals[i] += amount
                    self.row_totals[j] += amount
            self.has_notes[i] = False
