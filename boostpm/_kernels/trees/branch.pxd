from libc.stdint cimport int32_t

from .learner cimport Node
from ..common.types cimport MAX_DEPTH


# A subtree that one grower hands to another, with all that it takes to grow on from there.
cdef struct Branch:
    Node node
    int32_t path[MAX_DEPTH]     # the variables of the splits above it
    int variable                # of the last of them; its bins are still the parent's
    double* low
    double* high
    int32_t* counts             # NULL for a small node
    void* giver
    void* taker
    Py_ssize_t first, size      # of its splits among the taker's
