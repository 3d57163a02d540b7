"""The chain's trees, which split on binned features and hold a vector in each leaf."""

import numpy as np

from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from ..common.quads cimport Quad, plus, quads_for
from ..common.tiles cimport TILE, n_tiles, tile_size
from ..common.wide cimport wide_void

NODE = np.dtype([("goes_right", "u1", 32), ("feature", "u2"), ("left", "u2")])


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
) noexcept nogil:
    """Writes a tree's `size // 2` tests, parents first, and returns that number; -1 for no tree."""
    cdef uint8_t labels[MOST_NODES]
    cdef Py_ssize_t i, left, n_leaves = 0, n_tests = 0
    cdef Test test
    for i in range(size):
        n_leaves += nodes[i].left == i
    if not size == 2 * n_leaves - 1 <= MOST_NODES:
        return -1
    for i in reversed(range(size)):
        test.node, left = nodes + i, nodes[i].left
        list_edges(&test)
        if nodes[i].feature >= n_features or not (
            test.n_edges == 0 if left == i else i < left < size - 1
        ):
            return -1
        if left == i:
            n_leaves -= 1
            labels[i] = n_leaves
        else:
            n_tests += 1
            labels[i] = test.label = labels[left]
            test.right_label = labels[left + 1]
            tests[size // 2 - n_tests] = test
    return n_tests


cdef inline uint8_t mask_if(bint holds) noexcept nogil:
    return <uint8_t>-holds


cdef inline void send_right(
    const Test* test, const uint8_t* bins, uint8_t first, Py_ssize_t n, uint8_t* labels
) noexcept nogil:
    cdef uint8_t label = test.label, change = test.label ^ test.right_label
    cdef Py_ssize_t row
    for row in range(n):
        labels[row] ^= change & mask_if(labels[row] == label) & mask_if(bins[row] >= first)


cdef inline void take_test(
    const Test* test, const uint8_t* bins, Py_ssize_t n, uint8_t* labels
) noexcept nogil:
    cdef uint8_t is_right[TILE]
    cdef uint8_t edge
    cdef Py_ssize_t k, row
    if test.n_edges == 0:
        return
    if test.n_edges == 1:
        send_right(test, bins, test.edges[0], n, labels)
        return
    if test.n_edges > MOST_EDGES:
        for row in range(n):
            is_right[row] = goes_right(test.node, bins[row])
    else:
        edge = test.edges[0]
        for row in range(n):
            is_right[row] = mask_if(bins[row] >= edge)
        for k in range(1, test.n_edges):
            edge = test.edges[k]
            for row in range(n):
                is_right[row] ^= mask_if(bins[row] >= edge)
    send_right(test, is_right, 1, n, labels)


cdef wide_void take_tests(
    const Test* tests, Py_ssize_t n_tests, const uint8_t** columns, Py_ssize_t first, Py_ssize_t n,
    uint8_t* leaves,
) noexcept nogil:
    """Every row takes every test. A vector holds so many bytes that this beats a descent."""
    cdef uint8_t[TILE] labels
    cdef Py_ssize_t k
    memset(labels, tests.label if n_tests else 0, TILE)
    for k in range(n_tests):
        if n == TILE:  # spelled out, so that the loops unroll
            take_test(tests + k, columns[tests[k].node.feature] + first, TILE, labels)
        else:
            take_test(tests + k, columns[tests[k].node.feature] + first, n, labels)
    memcpy(leaves, labels, n)


cdef void find_leaves(
    const Test* tests, Py_ssize_t n_tests, const uint8_t** columns, Py_ssize_t first, Py_ssize_t n,
    uint8_t* leaves,
) noexcept nogil:
    """Takes `n` rows from `first` on, and at most a tile. `columns` has each feature's bins."""
    take_tests(tests, n_tests, columns, first, n, leaves)


cdef inline void add_leaves(
    const Quad** values, const uint8_t* leaves, Py_ssize_t n, const Py_ssize_t n_quads, Quad* sums
) noexcept nogil:
    """Adds four trees as if in turn, with a quarter of the loads and stores of `sums`."""
    cdef const Quad* found[4]
    cdef Quad half
    cdef Py_ssize_t row, k
    for row in range(n):
        for k in range(4):
            found[k] = values[k] + leaves[k * TILE + row] * n_quads
        for k in range(n_quads):
            half = plus(plus(sums[k], found[0][k]), found[1][k])
            sums[k] = plus(plus(half, found[2][k]), found[3][k])
        sums += n_quads


cdef class Forest:
    """Holds a sum of trees, checked for `predict` to trust. `values` is leaves by outputs."""

    def __cinit__(self, nodes, sizes, values, Py_ssize_t n_features):
        if nodes.dtype != NODE or sum(sizes) != len(nodes) or min(sizes, default=1) < 1:
            raise ValueError("the nodes do not form trees")
        # Nobody can write to bytes, so the trees stay as they were checked.
        cdef bytes frozen = nodes.tobytes()
        self.nodes, self.sizes = np.frombuffer(frozen, NODE), tuple(sizes)
        self.n_features, self.storage = n_features, bytearray(len(nodes) // 2 * sizeof(Test))
        self.tests = <Test*><char*>self.storage
        self.starts = np.zeros(len(sizes) + 1, np.int32)
        cdef Py_ssize_t tree, n_tests, start = 0
        for tree in range(len(sizes)):
            n_tests = list_tests(
                <const Node*><const char*>frozen + 2 * start + tree, sizes[tree], n_features,
                self.tests + start,
            )
            if n_tests < 0:
                raise ValueError("the nodes do not form trees")
            start += n_tests
            self.starts[tree + 1] = start
        n_leaves, width = values.shape
        if n_leaves != start + len(sizes) or width < 1:
            raise ValueError("the values do not match the leaves")
        self.n_quads = quads_for(width)
        self.padded = padded = np.zeros((n_leaves + 1, 4 * self.n_quads), np.float32)
        self.values = padded[:n_leaves, :width]
        self.values[:] = values

    def __reduce__(self):
        return Forest, (self.nodes, self.sizes, self.values, self.n_features)

    def predict(self, const uint8_t[:, ::1] bins not None):
        """Takes bins, features by rows, and returns the sum of leaves, rows by outputs."""
        if bins.shape[0] != self.n_features:
            raise ValueError("the arrays do not match")
        cdef Py_ssize_t tile, j, n = bins.shape[1]
        cdef Py_ssize_t[::1] columns = np.empty(self.n_features + 1, np.intp)
        result = np.empty((n, 4 * self.n_quads), np.float32)
        cdef float[:, ::1] scores = result
        with nogil:
            for tile in range(n_tiles(n)):
                for j in range(self.n_features):
                    columns[j] = <Py_ssize_t>&bins[j, tile * TILE]
                self.find_scores(
                    <const uint8_t**>&columns[0], tile_size(tile, n), &scores[tile * TILE, 0]
                )
        return result[:, :self.values.shape[1]]

    cdef void find_scores(
        self, const uint8_t** columns, Py_ssize_t n, float* scores
    ) noexcept nogil:
        """Writes the sum of leaves for at most a tile of rows, each as whole quads."""
        cdef uint8_t[4 * TILE] leaves
        cdef const Quad* values[4]
        cdef Py_ssize_t four, k, tree, start, n_trees = self.starts.shape[0] - 1
        memset(scores, 0, n * self.n_quads * sizeof(Quad))
        for four in range((n_trees + 3) // 4):
            for k in range(4):  # beyond the last tree comes a leaf of zeros
                tree = min(4 * four + k, n_trees)
                start = self.starts[tree]
                values[k] = <Quad*>&self.padded[start + tree, 0]
                take_tests(
                    self.tests + start, self.starts[min(tree + 1, n_trees)] - start, columns, 0, n,
                    leaves + k * TILE,
                )
            if self.n_quads == 1:  # spelled out, so that the inner loop vanishes
                add_leaves(values, leaves, n, 1, <Quad*>scores)
            else:
                add_leaves(values, leaves, n, self.n_quads, <Quad*>scores)
