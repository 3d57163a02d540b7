from libc.stdint cimport int32_t, uint8_t, uint16_t


# A leaf is its own `left`, and sends no bin to the right.
cdef packed struct Node:
    uint8_t goes_right[32]  # a bit for each bin
    uint16_t feature
    uint16_t left           # the right child follows it


cdef enum:
    MOST_LEAVES = 256       # so that a leaf's number fits in a byte
    MOST_NODES = 511
    MOST_EDGES = 21


# A split as a walk takes it. A row is labelled with the leftmost leaf under its node.
cdef struct Test:
    const Node* node
    uint8_t label, right_label
    uint8_t n_edges             # above MOST_EDGES, they are not listed
    uint8_t edges[MOST_EDGES]   # the bins that go the other way than the one before


cdef inline bint goes_right(const Node* node, uint8_t bin) noexcept nogil:
    return node.goes_right[bin >> 3] >> (bin & 7) & 1


cdef Py_ssize_t list_tests(
    const Node* nodes, Py_ssize_t size, Py_ssize_t n_features, Test* tests
) noexcept nogil
cdef void find_leaves(
    const Test* tests, Py_ssize_t n_tests, const uint8_t** columns, Py_ssize_t first, Py_ssize_t n,
    uint8_t* leaves,
) noexcept nogil


cdef class Forest:
    cdef readonly object nodes, sizes, values
    cdef readonly Py_ssize_t n_features
    cdef Py_ssize_t n_quads
    cdef float[:, ::1] padded  # leaves by outputs, to a multiple of 4
    cdef int32_t[::1] starts    # of each tree's tests; it has one more leaf than tests
    cdef bytearray storage
    cdef Test* tests

    cdef void find_scores(self, const uint8_t** columns, Py_ssize_t n, float* scores) noexcept nogil
