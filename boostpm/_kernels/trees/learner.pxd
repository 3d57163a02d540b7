from libc.stdint cimport int32_t, uint64_t

from .bayes_factor cimport CutWeights
from .scorer cimport CutScorer
from ..common.types cimport MAX_BINS, Split


cdef struct Node:
    int32_t* rows
    Py_ssize_t n
    int depth
    double log2_volume
    uint64_t key


# What each number in a node's random stream is for.
cdef enum:
    FOR_LEFT_CHILD, FOR_RIGHT_CHILD, FOR_STOP, FOR_VARIABLE, FOR_CUT


cdef class Learner:
    cdef CutScorer scorer
    cdef readonly int n_bins
    cdef int max_depth
    cdef Py_ssize_t min_node_size
    cdef double split_prob, c0, gamma
    cdef double log2_shares[MAX_BINS]
    cdef Split* splits
    cdef Py_ssize_t n_splits, capacity

    cdef bint may_split(self, const Node* node) noexcept nogil
    cdef bint stops(self, const Node* node, double bayes_factor_sum, double log_unit) noexcept nogil
    cdef int draw_cut(self, const Node* node, const CutWeights* weights) noexcept nogil
    cdef Py_ssize_t add_split(
        self, const Node* node, int variable, int cut, Py_ssize_t n_left, Node* children
    ) except -1 nogil
    cdef Py_ssize_t append(self, Split split) except -1 nogil
    cdef object take_splits(self, Py_ssize_t first, Py_ssize_t end)


cdef inline bint is_wide_enough(double low, double high) noexcept nogil:
    """Cuts of a narrower side would be lost in rounding."""
    return high - low >= 1e-10
