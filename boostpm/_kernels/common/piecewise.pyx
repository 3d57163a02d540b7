"""Piecewise-linear CDFs on [0, 1]. Any number of trees on one variable compose into one."""

import numpy as np

from libc.math cimport log, nextafter

from .rows cimport clamp, cut_point
from .search cimport search
from .tiles cimport TILE, n_tiles, tile_size
from .tree cimport PartitionTree
from .types cimport Split


PIECE = np.dtype([("start", "f8", 2), ("log_density", "f8")])


cdef inline double slope_of(const Piece* piece, int source) noexcept nogil:
    return (
        (piece[1].start[1 - source] - piece.start[1 - source])
        / (piece[1].start[source] - piece.start[source])
    )


cdef inline double across(const Piece* piece, int source, double slope, double x) noexcept nogil:
    """Maps `x` through its piece: forwards if `source` is 0, backwards if it is 1."""
    cdef double low = piece.start[1 - source]
    return clamp(low + (x - piece.start[source]) * slope, low, piece[1].start[1 - source])


cdef inline Piece split_off(const Split* split, int n_bins, Piece* node, Piece end) noexcept nogil:
    """Turns a node into its left child, and returns the right one."""
    cdef double share = split.cut / <double>n_bins, mass = split.left_mass
    cdef Piece right
    right.start[0] = cut_point(node.start[0], end.start[0], share)
    right.start[1] = cut_point(node.start[1], end.start[1], mass)
    right.log_density = node.log_density + log((1 - mass) / (1 - share))
    node.log_density += log(mass / share)
    return right


cdef Piece* list_leaves(
    const Split* split, Py_ssize_t size, int n_bins, Piece node, Piece end, Piece* out
) noexcept nogil:
    if size == 0:
        out[0] = node
        return out + 1
    cdef Piece right = split_off(split, n_bins, &node, end)
    out = list_leaves(split + 1, split.left_size, n_bins, node, right, out)
    return list_leaves(
        split + 1 + split.left_size, size - 1 - split.left_size, n_bins, right, end, out
    )


cdef void move_sorted(
    const Split* split, Py_ssize_t size, int n_bins, Piece node, Piece end, double* values,
    Py_ssize_t n, double* log_density,
) noexcept nogil:
    cdef Piece leaf[2]
    cdef Py_ssize_t i, n_left
    cdef double slope
    if size == 0:
        leaf[0], leaf[1] = node, end
        slope = slope_of(leaf, 0)
        for i in range(n):
            values[i], log_density[i] = across(leaf, 0, slope, values[i]), node.log_density
        return
    cdef Piece right = split_off(split, n_bins, &node, end)
    cdef double above = nextafter(right.start[0], 2)
    search(values, n, &above, 1, &n_left)
    move_sorted(split + 1, split.left_size, n_bins, node, right, values, n_left, log_density)
    move_sorted(
        split + 1 + split.left_size, size - 1 - split.left_size, n_bins, right, end,
        values + n_left, n - n_left, log_density + n_left,
    )


cdef void apply_to_sorted(
    const Split* split, Py_ssize_t size, int n_bins, double* values, Py_ssize_t n,
    double* log_density,
) noexcept nogil:
    """Does what the tree's `PiecewiseCdf` does, for ascending values."""
    cdef Piece first, end
    first.start[:], first.log_density, end.start[:], end.log_density = [0, 0], 0, [1, 1], 0
    move_sorted(split, size, n_bins, first, end, values, n, log_density)


cdef Py_ssize_t merge(
    const Piece* first, Py_ssize_t n_first, const Piece* second, Py_ssize_t n_second, Piece* piece
) noexcept nogil:
    """Writes the pieces of one CDF and then another, and returns their number."""
    cdef const Piece* last_of_first = first + n_first - 1
    cdef const Piece* last_of_second = second + n_second - 1
    piece.start[:], piece.log_density = [0, 0], first.log_density + second.log_density
    # The two lists of knots are merged on the scale that they share.
    while first < last_of_first or second < last_of_second:
        piece += 1
        if second == last_of_second or (
            first < last_of_first and first[1].start[1] <= second[1].start[0]
        ):
            first += 1
            piece.start[0] = first.start[0]
            piece.start[1] = across(second, 0, slope_of(second, 0), first.start[1])
        else:
            second += 1
            piece.start[0] = across(first, 1, slope_of(first, 1), second.start[0])
            piece.start[1] = second.start[1]
        piece.log_density = first.log_density + second.log_density
    piece[1].start[:], piece[1].log_density = [1, 1], 0
    return n_first + n_second - 1


cdef Py_ssize_t compose(list trees, Py_ssize_t first, Py_ssize_t end, Piece* out, Piece* buffer):
    """Composes tree-CDFs by halves, so that each knot is handled log(n) times and not n.

    Both arrays have room for two pieces a tree and one a split.
    """
    cdef Piece origin, corner
    cdef PartitionTree tree
    cdef Py_ssize_t n_first, n_second, middle = first + (end - first) // 2
    if end - first > 1:
        n_first = compose(trees, first, middle, buffer, out)
        n_second = compose(trees, middle, end, buffer + n_first + 1, out)
        return merge(buffer, n_first, buffer + n_first + 1, n_second, out)
    origin.start[:], origin.log_density, corner.start[:], corner.log_density = [0, 0], 0, [1, 1], 0
    if end == first:
        out[0], out[1] = origin, corner
        return 1
    tree = trees[first]
    list_leaves(tree.first, tree.size, tree.n_bins, origin, corner, out)[0] = corner
    return tree.size + 1


cdef class PiecewiseCdf:
    """Applies the CDFs of some trees on one variable in turn. Without any it is uniform."""

    def __cinit__(self, trees):
        cdef list checked = [<PartitionTree?>tree for tree in trees]
        size = sum([(<PartitionTree>tree).size + 2 for tree in checked]) + 2
        cdef Piece[::1] buffer = np.empty(size, PIECE)
        self.storage = pieces = np.empty(size, PIECE)
        self.pieces = &self.storage[0]
        self.n_pieces = compose(checked, 0, len(checked), self.pieces, &buffer[0])
        self.knots = pieces["start"][:self.n_pieces + 1].T.copy()
        self.slopes = np.empty((2, self.n_pieces))
        cdef Py_ssize_t k
        for k in range(self.n_pieces):
            self.slopes[0, k] = slope_of(self.pieces + k, 0)
            self.slopes[1, k] = slope_of(self.pieces + k, 1)

    def forward(self, double[::1] values, double[::1] log_density):
        """Replaces `values` with their residuals, and writes their log densities."""
        if log_density.shape[0] != values.shape[0]:
            raise ValueError("the arrays do not match")
        if values.shape[0] > 0:
            with nogil:
                self.move(&values[0], values.shape[0], 0, &log_density[0])

    def inverse(self, double[::1] values):
        """Replaces residuals with the values that they came from."""
        if values.shape[0] > 0:
            with nogil:
                self.move(&values[0], values.shape[0], 1, NULL)

    cdef void move(
        self, double* values, Py_ssize_t n, int source, double* log_density
    ) noexcept nogil:
        """A value on a knot belongs to the piece on its left."""
        cdef Py_ssize_t found[TILE]
        cdef Py_ssize_t tile, first, size, i
        cdef const Piece* piece
        cdef const double* slopes = &self.slopes[source, 0]
        for tile in range(n_tiles(n)):
            first, size = tile * TILE, tile_size(tile, n)
            search(&self.knots[source, 1], self.n_pieces - 1, values + first, size, found)
            for i in range(first, first + size):
                piece = self.pieces + found[i - first]
                values[i] = across(piece, source, slopes[found[i - first]], values[i])
                if log_density:
                    log_density[i] = piece.log_density
