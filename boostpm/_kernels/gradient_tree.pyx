"""The chain's trees, which split on binned features and hold a vector in each leaf."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t, uint16_t

NODE = np.dtype([("goes_right", "u1", 32), ("feature", "u2"), ("left", "u2")])

# A Newton step overshoots where the loss is nearly flat.
cdef double LONGEST_STEP = 3


cdef Py_ssize_t depth_of(const Node* nodes, Py_ssize_t size, Py_ssize_t n_features) noexcept nogil:
    """The most splits on a branch, or -1 if a walk could leave the tree or end outside a leaf."""
    cdef Py_ssize_t i, k, left, deepest = 0
    cdef uint16_t depths[MOST_NODES]
    if not 0 < size <= MOST_NODES:
        return -1
    for i in range(size):
        depths[i] = 0
    for i in range(size):
        left, deepest = nodes[i].left, max(deepest, depths[i])
        if nodes[i].feature >= n_features or not (left == i or i < left < size - 1):
            return -1
        if left > i:
            for k in range(left, left + 2):
                depths[k] = max(depths[k], depths[i] + 1)
        else:
            for k in range(32):
                if nodes[i].goes_right[k]:
                    return -1
    return deepest


cdef Py_ssize_t number_leaves(
    const Node* nodes, Py_ssize_t size, int32_t* leaf_of, Py_ssize_t first
) noexcept nogil:
    """Count on from `first`, and return the next number."""
    cdef Py_ssize_t i
    for i in range(size):
        leaf_of[i] = first
        first += nodes[i].left == i
    return first


cdef inline void walk(
    const Node* nodes, Py_ssize_t depth, const uint8_t* bins, Py_ssize_t stride, Py_ssize_t n,
    uint16_t* ends,
) noexcept nogil:
    """A level at a time, so that the rows' loads overlap and no branch is mispredicted."""
    cdef Py_ssize_t row, _
    cdef const Node* node
    for row in range(n):
        ends[row] = 0
    for _ in range(depth):
        for row in range(n):
            node = nodes + ends[row]
            ends[row] = node.left + goes_right(node, bins[node.feature * stride + row])


cdef inline void add_to(float* target, const float* source, Py_ssize_t n) noexcept nogil:
    """By fours, read before they are written, which compilers vectorise without any set-up."""
    cdef float four[4]
    cdef Py_ssize_t k, first = 0
    while first + 4 <= n:
        for k in range(4):
            four[k] = target[first + k] + source[first + k]
        for k in range(4):
            target[first + k] = four[k]
        first += 4
    while first < n:
        target[first] += source[first]
        first += 1


cdef inline void add_leaves(
    const float* values, const int32_t* leaf_of, const uint16_t* ends, Py_ssize_t n,
    Py_ssize_t width, float* scores,
) noexcept nogil:
    cdef Py_ssize_t row
    cdef const float* leaf
    for row in range(n):
        leaf = values + leaf_of[ends[row]] * width
        add_to(scores + row * width, leaf, width)


cdef class Forest:
    """A sum of trees, checked so that `predict` can trust it. `values` is leaves by outputs."""

    cdef readonly object nodes, sizes, values
    cdef readonly Py_ssize_t n_features
    cdef const Node* first
    cdef const float[:, ::1] leaves
    cdef int32_t[::1] starts, depths, leaf_of

    def __cinit__(self, nodes, sizes, values, Py_ssize_t n_features):
        if nodes.dtype != NODE or sum(sizes) != len(nodes) or min(sizes, default=1) < 1:
            raise ValueError("the nodes do not form trees")
        # Nobody can write to bytes, so the trees stay as they were checked.
        cdef bytes frozen = nodes.tobytes()
        self.nodes, self.sizes = np.frombuffer(frozen, NODE), tuple(sizes)
        self.first = <const Node*><const char*>frozen
        self.values = self.leaves = np.array(values, np.float32, order="C")
        self.n_features = n_features
        self.starts = np.cumsum([0, *sizes], dtype=np.int32)
        self.depths, self.leaf_of = np.empty(len(sizes), np.int32), np.empty(len(nodes), np.int32)
        cdef Py_ssize_t tree, start, size, n_leaves = 0
        for tree in range(len(sizes)):
            start, size = self.starts[tree], self.starts[tree + 1] - self.starts[tree]
            self.depths[tree] = depth_of(self.first + start, size, n_features)
            if self.depths[tree] < 0:
                raise ValueError("the nodes do not form trees")
            n_leaves = number_leaves(self.first + start, size, &self.leaf_of[start], n_leaves)
        if n_leaves != self.leaves.shape[0] or self.leaves.shape[1] < 1:
            raise ValueError("the values do not match the leaves")

    def __reduce__(self):
        return Forest, (self.nodes, self.sizes, self.values, self.n_features)

    def predict(self, const uint8_t[:, ::1] bins not None):
        """From bins, features by rows, to the sum of the leaves, rows by outputs."""
        if bins.shape[0] != self.n_features:
            raise ValueError("the arrays do not match")
        cdef Py_ssize_t tile, first, size, tree, start
        cdef Py_ssize_t n = bins.shape[1], width = self.leaves.shape[1]
        cdef uint16_t ends[TILE]
        result = np.zeros((n, width), np.float32)
        cdef float[:, ::1] scores = result
        with nogil:
            for tile in range((n + TILE - 1) // TILE):
                first, size = tile * TILE, min(TILE, n - tile * TILE)
                for tree in range(self.depths.shape[0]):
                    start = self.starts[tree]
                    walk(self.first + start, self.depths[tree], &bins[0, first], n, size, ends)
                    add_leaves(
                        &self.leaves[0, 0], &self.leaf_of[start], ends, size, width,
                        &scores[first, 0],
                    )
        return result


def newton_step(
    bytes tree not None,
    const uint8_t[:, ::1] bins not None,
    const float[:, ::1] slopes not None,
    const float[::1] penalties not None,
    double rate,
    float[:, ::1] scores not None,
):
    """Fit the leaves of `tree` to the rows that have slopes, and add them to every row's scores.

    A row of `slopes` has the gradient of each output, then the curvature of each.
    """
    cdef const Node* nodes = <const Node*><const char*>tree
    cdef Py_ssize_t size = len(tree) // sizeof(Node), n = bins.shape[1], width = scores.shape[1]
    cdef Py_ssize_t depth = depth_of(nodes, size, bins.shape[0])
    if (depth < 0 or not 0 < slopes.shape[0] <= n == scores.shape[0]
            or not 0 < 2 * width == slopes.shape[1] == 2 * penalties.shape[0]):
        raise ValueError("the arrays do not match")
    cdef int32_t leaf_of[MOST_NODES]
    cdef Py_ssize_t tile, row, leaf, k, n_leaves = number_leaves(nodes, size, leaf_of, 0)
    result = np.empty((n_leaves, width), np.float32)
    cdef float[:, ::1] values = result
    cdef float[:, ::1] totals = np.zeros((n_leaves, 2 * width), np.float32)
    cdef uint16_t[::1] ends = np.empty(n, np.uint16)
    cdef float* total
    cdef const float* own
    cdef double step
    with nogil:
        for tile in range((n + TILE - 1) // TILE):
            row = tile * TILE
            walk(nodes, depth, &bins[0, row], n, min(TILE, n - row), &ends[row])
        for row in range(slopes.shape[0]):
            total, own = &totals[leaf_of[ends[row]], 0], &slopes[row, 0]
            add_to(total, own, 2 * width)
        for leaf in range(n_leaves):
            for k in range(width):
                step = totals[leaf, k] / (totals[leaf, width + k] + penalties[k])
                values[leaf, k] = rate * min(max(step, -LONGEST_STEP), LONGEST_STEP)
        add_leaves(&values[0, 0], leaf_of, &ends[0], n, width, &scores[0, 0])
    return result
