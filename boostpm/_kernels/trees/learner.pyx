"""The rules of the top-down learner (Appendix C) that its two growers share."""

import numpy as np

from libc.math cimport exp, log2, pow
from libc.stdlib cimport free, realloc

from .bayes_factor cimport CutWeights
from ..common.random cimport derive, uniform
from ..common.rows cimport clamp
from .scorer cimport CutScorer
from ..common.types cimport MAX_DEPTH, Split

from ..common.tree import SPLIT

# At c0 = 1 an empty child would get no mass, and the tree-CDF no inverse.
cdef double LEAST_MASS = 1e-6


cdef class Learner:
    def __init__(
        self, CutScorer scorer not None, *, int max_depth, Py_ssize_t min_node_size,
        double split_prob, double c0, double gamma,
    ):
        if not 0 <= max_depth <= MAX_DEPTH or min_node_size < 1:
            raise ValueError("max_depth or min_node_size is out of range")
        self.scorer = scorer
        self.n_bins = scorer.grid.n_bins
        self.max_depth = max_depth
        self.min_node_size = min_node_size
        self.split_prob = split_prob
        self.c0 = c0
        self.gamma = gamma
        for cut in range(1, self.n_bins):
            self.log2_shares[cut] = log2(cut / <double>self.n_bins)

    def __dealloc__(self):
        free(self.splits)

    cdef bint may_split(self, const Node* node) noexcept nogil:
        return node.n >= self.min_node_size and node.depth < self.max_depth

    cdef bint stops(
        self, const Node* node, double bayes_factor_sum, double log_unit
    ) noexcept nogil:
        """Draws the stopping variable S(A).

        The Bayes factors come summed over the cuts and averaged over the prior on
        the variable, in units of exp(log_unit).
        """
        cdef double stop = (1 - self.split_prob) * exp(-log_unit)
        cdef double split = self.split_prob * bayes_factor_sum / (self.n_bins - 1)
        return split <= 0 or uniform(node.key, FOR_STOP) * (stop + split) < stop

    cdef int draw_cut(self, const Node* node, const CutWeights* weights) noexcept nogil:
        """Draws the location L(A), as the number of bins to its left."""
        cdef long remaining = <long>(uniform(node.key, FOR_CUT) * weights.total)
        cdef int cut
        for cut in range(1, self.n_bins - 1):
            remaining -= weights.of_cut[cut - 1]
            if remaining < 0:
                return cut
        return self.n_bins - 1

    cdef Py_ssize_t add_split(
        self, const Node* node, int variable, int cut, Py_ssize_t n_left, Node* children
    ) except -1 nogil:
        """Records a split with its shrunken mass, describes its children and returns its index."""
        cdef double share = cut / <double>self.n_bins
        cdef double rate = self.c0 * pow(1 - node.log2_volume, -self.gamma)  # c(A)
        cdef double mass = (1 - rate) * share + rate * n_left / node.n
        children[0] = Node(
            node.rows, n_left, node.depth + 1,
            node.log2_volume + self.log2_shares[cut], derive(node.key, FOR_LEFT_CHILD),
        )
        children[1] = Node(
            node.rows + n_left, node.n - n_left, node.depth + 1,
            node.log2_volume + self.log2_shares[self.n_bins - cut],
            derive(node.key, FOR_RIGHT_CHILD),
        )
        return self.append(Split(clamp(mass, LEAST_MASS, 1 - LEAST_MASS), 0, variable, cut))

    cdef Py_ssize_t append(self, Split split) except -1 nogil:
        cdef Split* larger
        if self.n_splits == self.capacity:
            larger = <Split*>realloc(self.splits, (2 * self.capacity + 256) * sizeof(Split))
            if larger == NULL:
                with gil:
                    raise MemoryError
            self.splits, self.capacity = larger, 2 * self.capacity + 256
        self.splits[self.n_splits] = split
        self.n_splits += 1
        return self.n_splits - 1

    cdef object take_splits(self, Py_ssize_t first, Py_ssize_t end):
        """Copies a tree that was just grown."""
        return np.frombuffer(
            (<char*>self.splits)[first * sizeof(Split):end * sizeof(Split)], dtype=SPLIT
        )
