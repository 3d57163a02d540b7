from libc.stdint cimport uint8_t, uint16_t


# A leaf is its own `left` and sends no bin to the right, so a walk may take spare steps.
cdef packed struct Node:
    uint8_t goes_right[32]  # a bit for each bin
    uint16_t feature
    uint16_t left           # the right child follows it


cdef enum:
    MOST_NODES = 511
    TILE = 256              # rows that walk down a tree together


cdef inline bint goes_right(const Node* node, uint8_t bin) noexcept nogil:
    return node.goes_right[bin >> 3] >> (bin & 7) & 1
