"""The chain's trees, which split on binned features and hold a vector in each leaf."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memset

from .quads cimport Quad, plus, quads_for

NODE = np.dtype([("goes_right", "u1", 32), ("feature", "u2"), ("left", "u2")])

# Rows that walk down a tree together.
cdef enum:
    TILE = 512


cdef void list_edges(Test* test) noexcept nogil:
    cdef int byte, bit, changes, before = 0
    cdef const uint8_t* bits = &test.node.goes_right[0]
    test.n_edges = 0
    for byte in range(32):
        changes, before = (bits[byte] ^ (bits[byte] << 1 | before)) & 255, bits[byte] >> 7
        for bit in range(8 if changes else 0):
            if changes >> bit & 1:
                if test.n_edges == MOST_EDGES:
                    test.n_edges += 1
                    return
                test.edges[test.n_edges] = 8 * byte + bit
                test.n_edges += 1


cdef Py_ssize_t list_tests(
    const Node* nodes, Py_ssize_t size, Py_ssize_t n_features, Test* tests
) except -1:
    """Checks a tree, writes its `size // 2` tests, parents first, and returns that number."""
    cdef uint8_t labels[MOST_NODES]
    cdef Py_ssize_t i, left, n_leaves = 0, n_tests = 0
    cdef Test test
    for i in range(size):
        n_leaves += nodes[i].left == i
    if not size == 2 * n_leaves - 1 <= MOST_NODES:
        raise ValueError("the nodes do not form trees")
    for i in reversed(range(size)):
        test.node, left = nodes + i, nodes[i].left
        list_edges(&test)
        if nodes[i].feature >= n_features or not (
            test.n_edges == 0 if left == i else i < left < size - 1
        ):
            raise ValueError("the nodes do not form trees")
        if left == i:
            n_leaves -= 1
            labels[i] = n_leaves
        else:
            n_tests += 1
            labels[i] = test.label = labels[left]
            test.right_label = labels[left + 1]
            tests[size // 2 - n_tests] = test
    return n_tests


cdef inline void send_right(
    const Test* test, const uint8_t* bins, uint8_t first, Py_ssize_t n, uint8_t* labels
) noexcept nogil:
    cdef uint8_t label = test.label, change = test.label ^ test.right_label
    cdef Py_ssize_t row
    for row in range(n):
        labels[row] ^= change if (labels[row] == label) & (bins[row] >= first) else 0


cdef inline void take_test(
    const Test* test, const uint8_t* bins, Py_ssize_t n, uint8_t* labels
) noexcept nogil:
    cdef uint8_t is_right[TILE]
    cdef uint8_t edge
    cdef Py_ssize_t k, row
    if test.n_edges == 1:
        send_right(test, bins, test.edges[0], n, labels)
        return
    if test.n_edges > MOST_EDGES:
        for row in range(n):
            is_right[row] = goes_right(test.node, bins[row])
    else:
        memset(is_right, 0, n)
        for k in range(test.n_edges):
            edge = test.edges[k]
            for row in range(n):
                is_right[row] ^= 255 if bins[row] >= edge else 0
    send_right(test, is_right, 1, n, labels)


cdef void find_leaves(
    const Test* tests, Py_ssize_t n_tests, const uint8_t* bins, Py_ssize_t stride, Py_ssize_t n,
    uint8_t* leaves,
) noexcept nogil:
    """Every row takes every test. A vector holds so many bytes that this beats a descent."""
    cdef Py_ssize_t tile, first, k
    memset(leaves, tests.label if n_tests else 0, n)
    for tile in range((n + TILE - 1) // TILE):
        first = tile * TILE
        for k in range(n_tests):
            take_test(
                tests + k, bins + tests[k].node.feature * stride + first,
                min(<Py_ssize_t>TILE, n - first), leaves + first,
            )


cdef inline void add_leaves(
    const Quad* values, const uint8_t* leaves, Py_ssize_t n, const Py_ssize_t n_quads, Quad* scores
) noexcept nogil:
    cdef Py_ssize_t row, k
    cdef const Quad* leaf
    for row in range(n):
        leaf = values + leaves[row] * n_quads
        for k in range(n_quads):
            scores[k] = plus(scores[k], leaf[k])
        scores += n_quads


cdef class Forest:
    """Holds a sum of trees, checked for `predict` to trust. `values` is leaves by outputs."""

    cdef readonly object nodes, sizes, values
    cdef readonly Py_ssize_t n_features
    cdef float[:, ::1] padded
    cdef int32_t[::1] starts    # of each tree's tests; it has one more leaf than tests
    cdef bytearray tests

    def __cinit__(self, nodes, sizes, values, Py_ssize_t n_features):
        if nodes.dtype != NODE or sum(sizes) != len(nodes) or min(sizes, default=1) < 1:
            raise ValueError("the nodes do not form trees")
        # Nobody can write to bytes, so the trees stay as they were checked.
        cdef bytes frozen = nodes.tobytes()
        self.nodes, self.sizes = np.frombuffer(frozen, NODE), tuple(sizes)
        self.n_features, self.tests = n_features, bytearray(len(nodes) // 2 * sizeof(Test))
        self.starts = np.zeros(len(sizes) + 1, np.int32)
        cdef Py_ssize_t tree, start = 0
        for tree in range(len(sizes)):
            start += list_tests(
                <const Node*><const char*>frozen + 2 * start + tree, sizes[tree], n_features,
                <Test*><char*>self.tests + start,
            )
            self.starts[tree + 1] = start
        n_leaves, width = np.shape(values)
        if n_leaves != start + len(sizes) or width < 1:
            raise ValueError("the values do not match the leaves")
        self.padded = padded = np.zeros((n_leaves, 4 * quads_for(width)), np.float32)
        self.values = padded[:, :width]
        self.values[:] = values

    def __reduce__(self):
        return Forest, (self.nodes, self.sizes, self.values, self.n_features)

    def predict(self, const uint8_t[:, ::1] bins not None):
        """Takes bins, features by rows, and returns the sum of leaves, rows by outputs."""
        if bins.shape[0] != self.n_features:
            raise ValueError("the arrays do not match")
        cdef Py_ssize_t tile, first, size, tree, start
        cdef Py_ssize_t n = bins.shape[1], n_quads = self.padded.shape[1] // 4
        cdef const Test* tests = <const Test*><char*>self.tests
        cdef const Quad* values
        cdef uint8_t leaves[TILE]
        result = np.zeros((n, 4 * n_quads), np.float32)
        cdef float[:, ::1] scores = result
        with nogil:
            for tile in range((n + TILE - 1) // TILE):
                first, size = tile * TILE, min(TILE, n - tile * TILE)
                for tree in range(self.starts.shape[0] - 1):
                    start = self.starts[tree]
                    find_leaves(
                        tests + start, self.starts[tree + 1] - start, &bins[0, first], n, size,
                        leaves,
                    )
                    values = <const Quad*>&self.padded[start + tree, 0]
                    if n_quads == 1:  # spelled out, so that the inner loop vanishes
                        add_leaves(values, leaves, size, 1, <Quad*>&scores[first, 0])
                    else:
                        add_leaves(values, leaves, size, n_quads, <Quad*>&scores[first, 0])
        return result[:, :self.values.shape[1]]
